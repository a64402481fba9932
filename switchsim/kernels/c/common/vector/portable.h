/* The operations of vector.h for any processor. */

INLINE Mask kept_whole(Mask mask)
{
#if defined(__x86_64__) && !defined(__clang__)
    __asm__("" : "+x"(mask)); /* or GCC, lacking a 64-bit select in SSE2, goes lane by lane */
#endif
    return mask;
}

INLINE Mask below(Reals a, Reals b) { return kept_whole((Mask)(a < b)); }
INLINE Mask at_most(Reals a, Reals b) { return kept_whole((Mask)(a <= b)); }
INLINE Mask equal(Reals a, Reals b) { return kept_whole((Mask)(a == b)); }

INLINE Reals choose(Mask mask, Reals a, Reals b)
{
    return (Reals)((mask & (Words)a) | (~mask & (Words)b));
}

INLINE Reals least(Reals a, Reals b) { return choose(below(a, b), a, b); }
INLINE Reals greatest(Reals a, Reals b) { return choose(below(b, a), a, b); }
INLINE unsigned lanes_in(Mask mask) { return (unsigned)((mask[0] & 1) | (mask[1] & 2)); }
INLINE Words rotate_24(Words x) { return x << 24 | x >> 40; }
INLINE Reals if_negative(Reals x, Reals a, Reals b) { return choose(below(x, all_lanes(0)), a, b); }
INLINE Reals round_down(Reals x) { return x - 0.5 + 1.5 * TWO_TO_52 - 1.5 * TWO_TO_52; }
INLINE Reals square_root(Reals x) { return (Reals){sqrt(x[0]), sqrt(x[1])}; }

INLINE Reals gather(const double *table, Words indices)
{
    Reals values = {0};
    EACH(lane, LANES) values[lane] = table[indices[lane]];
    return values;
}

INLINE void gather_pairs(const void *table, const uint64_t *offsets, Reals *first, Reals *second)
{
    Pair even = pair_at(table, offsets[0]), odd = pair_at(table, offsets[1]);
    *first = (Reals){even[0], odd[0]};
    *second = (Reals){even[1], odd[1]};
}
