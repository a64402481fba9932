/* The operations of vector.h with AVX2. */

INLINE Mask below(Reals a, Reals b) { return (Mask)_mm256_cmp_pd(a, b, _CMP_LT_OQ); }
INLINE Mask at_most(Reals a, Reals b) { return (Mask)_mm256_cmp_pd(a, b, _CMP_LE_OQ); }
INLINE Mask equal(Reals a, Reals b) { return (Mask)_mm256_cmp_pd(a, b, _CMP_EQ_OQ); }

/* In assembly, since GCC would add a needless test of the mask's sign to the intrinsic. */
INLINE Reals choose(Mask mask, Reals a, Reals b)
{
    Reals chosen;
    __asm__("vblendvpd %3, %1, %2, %0" : "=x"(chosen) : "xm"(a), "x"(b), "x"(mask));
    return chosen;
}

INLINE Reals least(Reals a, Reals b) { return _mm256_min_pd(a, b); }
INLINE Reals greatest(Reals a, Reals b) { return _mm256_max_pd(a, b); }
INLINE Reals round_down(Reals x) { return _mm256_floor_pd(x); }
INLINE Reals square_root(Reals x) { return _mm256_sqrt_pd(x); }
INLINE Reals if_negative(Reals x, Reals a, Reals b) { return choose((Mask)x, a, b); }
INLINE unsigned lanes_in(Mask mask) { return (unsigned)_mm256_movemask_pd((Reals)mask); }

INLINE Words rotate_24(Words x)
{
    const Words order = {0x0403020100070605, 0x0c0b0a09080f0e0d, 0x0403020100070605,
                         0x0c0b0a09080f0e0d};
    return (Words)_mm256_shuffle_epi8((__m256i)x, (__m256i)order);
}

INLINE Reals gather(const double *table, Words indices)
{
    Reals values = {0};
    EACH(lane, LANES) values[lane] = table[indices[lane]];
    return values;
}

INLINE void gather_pairs(const void *table, const uint64_t *offsets, Reals *first, Reals *second)
{
    Reals pairs[2]; /* of the even lanes, and of the odd */
    EACH(i, 2) pairs[i] = _mm256_insertf128_pd(_mm256_castpd128_pd256(pair_at(table, offsets[i])),
                                               pair_at(table, offsets[i + 2]), 1);
    *first = _mm256_unpacklo_pd(pairs[0], pairs[1]);
    *second = _mm256_unpackhi_pd(pairs[0], pairs[1]);
}
