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

/* As `logarithm`, for positive normal numbers. */
INLINE Reals logarithms(Reals x)
{
    /* Biased, since only AVX-512 shifts signed words and turns them into doubles. */
    Words biased = ((Words)x + (BITS_OF_ONE - as_bits(ROOT_HALF))) >> 52;
    Reals exponent = (Reals)(biased | as_bits(TWO_TO_52)) - (TWO_TO_52 + 1023);
    Reals m = (Reals)((Words)x - (biased << 52) + BITS_OF_ONE);
    Reals s = (m - 1) / (m + 1), square = s * s, sum = LOG_SERIES[0] * square;
    EACH(i, LOG_TERMS - 1) sum = (sum + LOG_SERIES[i + 1]) * square;
    return exponent * LOG_TWO + (2 * s + s * sum);
}

#endif
