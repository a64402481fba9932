/* The laws that a formula may draw from. Each method is exact for all arguments, and uses only our
 * own elementary functions, so a seed gives the same values on every machine. */
#ifndef SWITCHSIM_COMMON_SAMPLERS_H
#define SWITCHSIM_COMMON_SAMPLERS_H

#include "common/elementary.h"

/* In the order of LAWS in expressions/laws.py. */
enum { UNIFORM, NORMAL, LOGNORMAL, GAMMA, POISSON, BINOMIAL };

#define MAX_COUNTED_MEAN 16 /* up to here, arrivals or successes are counted one by one */
#define MAX_SERIES_ARGUMENT 0.03125

/* Marsaglia's polar method. The second value is dropped, so that a slot need not hold it. */
static inline double draw_normal(Generator *g)
{
    for (;;) {
        double x = 2 * draw_uniform(g) - 1, y = 2 * draw_uniform(g) - 1; /* never 0 */
        double square = x * x + y * y;
        if (square < 1)
            return x * sqrt(-2 * logarithm(square) / square);
    }
}

/* log(1 + t) less the first three terms of its series, without the loss of digits near 0. */
static inline double log_beyond_cube(double t)
{
    if (fabs(t) > MAX_SERIES_ARGUMENT)
        return own_log(1 + t) - t + t * t / 2 - t * t * t / 3;
    double sum = 0;
    for (int n = 15; n >= 4; n--)
        sum = 1. / n - t * sum;
    return -(t * t) * (t * t) * sum;
}

/* For a shape of 1 or more, by Marsaglia and Tsang (ACM TOMS 26:363, 2000). Their test is
 * rearranged, since as published it cancels to noise at a huge shape. */
static inline double gamma_from_one(Generator *g, double shape)
{
    double d = shape - 1. / 3, c = 1 / (3 * sqrt(d));
    for (;;) {
        double t = c * draw_normal(g);
        if (t <= -1 || draw_exponential(g) <= -3 * (d * log_beyond_cube(t)))
            continue;
        if (fabs(t) > MAX_SERIES_ARGUMENT)
            return d * ((1 + t) * (1 + t) * (1 + t));
        return d + d * (t * (3 + t * (3 + t))); /* 1 + t would lose the last digits of t */
    }
}

static inline double draw_gamma(Generator *g, double shape)
{
    if (shape >= 1)
        return gamma_from_one(g, shape);
    double larger = gamma_from_one(g, shape + 1);
    return larger * own_exp(-draw_exponential(g) / shape);
}

/* -log(1 - p) for 0 < p <= 1/2. The quotient makes up for the rounding of 1 - p. */
INLINE double hazard_of(double p)
{
    double rest = 1 - p;
    return rest == 1 ? p : -logarithm(rest) * (p / (1 - rest));
}

/* Steps from each success to the next, over a geometric number of failures. */
static inline double count_successes(Generator *g, double trials, double p)
{
    if (!(p > 0))
        return 0;
    double hazard = hazard_of(p), used = 0;
    for (double successes = 0;; successes++) {
        used += floor(draw_exponential(g) / hazard) + 1;
        if (used > trials)
            return successes;
    }
}

/* How many of so many uniforms lie below p. The one of about the expected rank has a beta law, and
 * splits off all but about the square root of the problem (Devroye, Non-Uniform Random Variate
 * Generation, section X.4.3). So it takes a few steps at any size, and no factorial. */
static inline double draw_binomial(Generator *g, double trials, double p)
{
    if (p > 0.5)
        return trials - draw_binomial(g, trials, 1 - p);
    if (trials * p <= MAX_COUNTED_MEAN)
        return count_successes(g, trials, p);
    double rank = floor(trials * p);
    double below = gamma_from_one(g, rank);
    double above = gamma_from_one(g, trials + 1 - rank);
    double split = below / (below + above);
    if (split <= p)
        return rank + draw_binomial(g, trials - rank, (p - split) / (1 - split));
    return rank - 1 - draw_binomial(g, rank - 1, (split - p) / split);
}

/* The arrivals of a process of rate 1 by the time `mean`, split likewise at the expected one. */
static inline double draw_poisson(Generator *g, double mean)
{
    double arrivals = 0;
    while (mean > MAX_COUNTED_MEAN) {
        double rank = floor(mean), time = gamma_from_one(g, rank);
        if (time > mean)
            return arrivals + (rank - 1 - draw_binomial(g, rank - 1, (time - mean) / time));
        arrivals += rank;
        mean -= time;
    }
    double last = 0;
    for (double time = draw_exponential(g); time <= mean; time += draw_exponential(g))
        last++;
    return arrivals + last;
}

/* Whether it stands for a count. Rounding errors are forgiven as in config/network.py. */
INLINE int is_nearly_whole(double value)
{
    double whole = round(value), error = fabs(value - whole);
    return whole >= 0 && error <= 0.01 && error <= 1e-6 * whole;
}

enum { ARGUMENTS_FIT = -1, FIRST_ARGUMENT, SECOND_ARGUMENT };
#define MAX_ARGUMENT 1e100

/* Which argument is out of its range, if any. expressions/laws.py has the same ranges. */
static inline int unfit_argument(int law, double a, double b)
{
    int first_fits = fabs(a) <= MAX_ARGUMENT;
    int second_fits = fabs(b) <= MAX_ARGUMENT && b >= (law == UNIFORM ? a : 0);
    if (law == GAMMA || law == POISSON)
        first_fits &= a >= 0;
    if (law == BINOMIAL) {
        first_fits &= is_nearly_whole(a);
        second_fits &= b <= 1;
    }
    if (!first_fits)
        return FIRST_ARGUMENT;
    return second_fits ? ARGUMENTS_FIT : SECOND_ARGUMENT;
}

/* For arguments that fit. */
OUT_OF_LINE double draw_from(Generator *g, int law, double a, double b)
{
    switch (law) {
    case UNIFORM: return a + (b - a) * draw_uniform(g);
    case NORMAL: return a + b * draw_normal(g);
    case LOGNORMAL: return own_exp(a + b * draw_normal(g));
    case GAMMA: return b * draw_gamma(g, fabs(a));
    case POISSON: return draw_poisson(g, a);
    default: return draw_binomial(g, fabs(round(a)), b);
    }
}

#endif
