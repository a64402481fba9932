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
INLINE Mask choose_mask(Mask mask, Mask a, Mask b) { return (mask & a) | (~mask & b); }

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
    *mask = choose_mask((Mask)(1 << lane), truth ? ALL : NONE, *mask);
}
