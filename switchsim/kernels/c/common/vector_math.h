/* Functions of vectors, which give each lane the bits of the function for one number. */
#ifndef SWITCHSIM_COMMON_VECTOR_MATH_H
#define SWITCHSIM_COMMON_VECTOR_MATH_H

#include "common/vector.h"

#define SIGN_BIT 0x8000000000000000

INLINE Reals magnitudes(Reals x) { return (Reals)((Words)x & ~SIGN_BIT); }

INLINE Mask is_undefined(Reals x) { return (Mask)~equal(x, x); }

INLINE Reals floors(Reals x)
{
#if LANES > 2
    return round_down(x);
#else
    Words sign = (Words)x & SIGN_BIT;
    Reals size = magnitudes(x), nearest = (Reals)((Words)(size + TWO_TO_52 - TWO_TO_52) | sign);
    Reals whole = nearest - only(below(x, nearest), all_lanes(1));
    return choose(below(size, all_lanes(TWO_TO_52)), whole, x);
#endif
}

#define MAX_LOGARITHMS 4

/* As `logarithm`, in place, for positive normal numbers. Each is one long chain of operations, so
 * a few vectors go side by side. */
INLINE void take_logarithms(Reals *x, const int count)
{
    Reals exponent[MAX_LOGARITHMS], s[MAX_LOGARITHMS], square[MAX_LOGARITHMS], sum[MAX_LOGARITHMS];
    EACH(i, count) {
        /* Biased, since only AVX-512 shifts signed words and turns them into doubles. */
        Words biased = ((Words)x[i] + (BITS_OF_ONE - as_bits(ROOT_HALF))) >> 52;
        Reals m = (Reals)((Words)x[i] - (biased << 52) + BITS_OF_ONE);
        exponent[i] = (Reals)(biased | as_bits(TWO_TO_52)) - (TWO_TO_52 + 1023);
        s[i] = (m - 1) / (m + 1);
    }
    EACH(i, count) square[i] = s[i] * s[i];
    EACH(i, count) sum[i] = LOG_SERIES[0] * square[i];
    EACH(term, LOG_TERMS - 1) EACH(i, count) {
        sum[i] = (sum[i] + LOG_SERIES[term + 1]) * square[i];
        HOLD_ORDER(sum[i]);
    }
    EACH(i, count) x[i] = exponent[i] * LOG_TWO + (2 * s[i] + s[i] * sum[i]);
}

#endif
