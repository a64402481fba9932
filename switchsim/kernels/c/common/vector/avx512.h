/* The operations of vector.h with AVX-512, whose masks have registers of their own. */

INLINE Mask below(Reals a, Reals b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
INLINE Mask at_most(Reals a, Reals b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
INLINE Mask equal(Reals a, Reals b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
INLINE Reals choose(Mask mask, Reals a, Reals b) { return _mm512_mask_blend_pd(mask, b, a); }
INLINE Reals least(Reals a, Reals b) { return _mm512_min_pd(a, b); }
INLINE Reals greatest(Reals a, Reals b) { return _mm512_max_pd(a, b); }
INLINE Reals round_down(Reals x) { return _mm512_floor_pd(x); }
INLINE Reals square_root(Reals x) { return _mm512_sqrt_pd(x); }
INLINE unsigned lanes_in(Mask mask) { return mask; }
INLINE Words rotate_24(Words x) { return (Words)_mm512_rol_epi64((__m512i)x, 24); }

INLINE Reals if_negative(Reals x, Reals a, Reals b)
{
    return choose(_mm512_movepi64_mask((__m512i)x), a, b);
}

INLINE Reals gather(const double *table, Words indices)
{
    return _mm512_i64gather_pd((__m512i)indices, table, sizeof *table);
}

INLINE Reals only(Mask mask, Reals x) { return _mm512_maskz_mov_pd(mask, x); }
INLINE Reals add_where(Mask mask, Reals x, Reals y) { return _mm512_mask_add_pd(x, mask, x, y); }

/* It rounds once, where the other builds round twice. So it is only for sums over trajectories. */
INLINE Reals multiply_add(Reals a, Reals b, Reals c) { return _mm512_fmadd_pd(a, b, c); }

INLINE Words count_up(Mask mask, Words counts)
{
    const __m512i one = _mm512_set1_epi64(1);
    return (Words)_mm512_mask_add_epi64((__m512i)counts, mask, (__m512i)counts, one);
}

INLINE Words count_down(Mask mask, Words counts)
{
    const __m512i one = _mm512_set1_epi64(1);
    return (Words)_mm512_mask_sub_epi64((__m512i)counts, mask, (__m512i)counts, one);
}

INLINE void set_in_lane(Mask *mask, int lane, int truth)
{
    const Mask own = (Mask)(1 << lane);
    *mask = truth ? *mask | own : *mask & (Mask)~own;
}

INLINE Flags flip_where(Mask mask, Flags flags)
{
    const __m512i ones = _mm512_set1_epi64(-1);
    return (Flags)_mm512_mask_xor_epi64((__m512i)flags, mask, (__m512i)flags, ones);
}

INLINE Reals choose_by(Flags flags, Reals a, Reals b)
{
    enum { FIRST_CHOOSES = 0xca }; /* the truth table of flags ? a : b */
    return (Reals)_mm512_ternarylogic_epi64((__m512i)flags, (__m512i)a, (__m512i)b, FIRST_CHOOSES);
}

INLINE void gather_pairs(const void *table, const uint64_t *offsets, Reals *first, Reals *second)
{
    __m256d half[2][2];
    EACH(odd, 2) EACH(i, 2) {
        const uint64_t *at = offsets + 4 * i + odd;
        half[odd][i] = _mm256_insertf128_pd(_mm256_castpd128_pd256(pair_at(table, at[0])),
                                            pair_at(table, at[2]), 1);
    }
    Reals even = _mm512_insertf64x4(_mm512_castpd256_pd512(half[0][0]), half[0][1], 1);
    Reals odd = _mm512_insertf64x4(_mm512_castpd256_pd512(half[1][0]), half[1][1], 1);
    *first = _mm512_unpacklo_pd(even, odd);
    *second = _mm512_unpackhi_pd(even, odd);
}
