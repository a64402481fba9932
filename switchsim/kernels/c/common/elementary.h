/* Elementary functions that give the same bits on every machine, which libm's do not.
 * They are built from operations that IEEE 754 defines exactly, and are good to a few ulp. */
#ifndef SWITCHSIM_COMMON_ELEMENTARY_H
#define SWITCHSIM_COMMON_ELEMENTARY_H

#include <float.h>

#include "common/random.h"

#define HALF_PI 1.5707963267948966
#define MAX_MULTIPLIED_POWER 64

/* For |x| < 2^51. */
INLINE double nearest_whole(double x) { return x + 0x1.8p52 - 0x1.8p52; }

INLINE double power_of_two(int64_t k) { return as_double((uint64_t)(k + 1023) << 52); }

/* exp(x) - 1 for |x| <= 0.35, by Taylor's series. */
static inline double small_expm1(double x)
{
    static const double series[] = {1. / 6227020800, 1. / 479001600, 1. / 39916800, 1. / 3628800,
                                    1. / 362880,     1. / 40320,     1. / 5040,     1. / 720,
                                    1. / 120,        1. / 24,        1. / 6,        1. / 2};
    double sum = 0;
    for (int i = 0; i < 12; i++)
        sum = (sum + series[i]) * x;
    return x + x * sum;
}

static inline double own_exp(double x)
{
    if (!(fabs(x) < 750))
        return x < 0 ? 0 : x * INFINITY;
    /* The first part of log(2) is short enough for its product with k to be exact. */
    double k = nearest_whole(x * 1.4426950408889634);
    double rest = x - k * 0x1.62e42feep-1 - k * 0x1.a39ef35793c76p-33;
    int64_t half = (int64_t)k / 2;
    return (1 + small_expm1(rest)) * power_of_two(half) * power_of_two((int64_t)k - half);
}

static inline double own_log(double x)
{
    if (x >= DBL_MIN)
        return x <= DBL_MAX ? logarithm(x) : x;
    if (x > 0)
        return logarithm(x * 0x1p64) - 64 * 0.6931471805599453;
    return x == 0 ? -INFINITY : NAN;
}

/* Off by about |y log x| ulp, unless y is a small whole number. */
static inline double own_power(double x, double y)
{
    if (fabs(y) <= MAX_MULTIPLIED_POWER && y == (int)y) {
        double product = 1, factor = x;
        for (int bits = (int)fabs(y); bits; bits >>= 1, factor *= factor)
            product *= bits & 1 ? factor : 1;
        return y < 0 ? 1 / product : product;
    }
    int whole = y == floor(y);
    double size = fabs(x) == 1 ? 1 : own_exp(y * own_log(fabs(x)));
    if (x < 0 && !whole)
        return x == -INFINITY ? size : NAN;
    return whole && fabs(fmod(y, 2)) == 1 ? copysign(size, x) : size;
}

/* Exact at powers of ten, where floor() would show any error. */
static inline double own_log10(double x)
{
    double value = own_log(x) * 0.4342944819032518, whole = nearest_whole(value);
    return fabs(whole) <= 22 && own_power(10, whole) == x ? whole : value;
}

/* sin(x + quarters * pi / 2). Past 2^20 the error is that of rounding x. */
static inline double own_sin(double x, int quarters)
{
    if (!(fabs(x) <= DBL_MAX))
        return NAN;
    if (fabs(x) > 0x1p20)
        x = fmod(x, 4 * HALF_PI);
    double k = nearest_whole(x / HALF_PI), sum = 1;
    double rest = x - k * 0x1.921fb544p0 - k * 0x1.0b4611a6p-34 - k * 0x1.3198a2e037073p-69;
    int64_t quadrant = (int64_t)k + quarters;
    for (int n = quadrant & 1 ? 16 : 17; n > 1; n -= 2)
        sum = 1 - sum * (rest * rest / (n * (n - 1)));
    sum = quadrant & 1 ? sum : sum * rest;
    return quadrant & 2 ? -sum : sum;
}

static inline double own_atan(double x)
{
    double t = fabs(x) > 1 ? 1 / x : x, sum = 0;
    t /= 1 + sqrt(1 + t * t); /* halves the angle */
    for (int n = 41; n > 0; n -= 2)
        sum = 1. / n - sum * (t * t);
    return fabs(x) > 1 ? copysign(HALF_PI, x) - 2 * t * sum : 2 * t * sum;
}

static inline double own_tanh(double x)
{
    double twice = -2 * fabs(x), less = twice > -0.35 ? small_expm1(twice) : own_exp(twice) - 1;
    return copysign(less / (2 + less), x);
}

static inline double own_factorial(double x)
{
    double product = x >= 0 && x == floor(x) ? 1 : NAN;
    for (int n = 2; n <= x && n <= 171; n++)
        product *= n;
    return product;
}

#endif
