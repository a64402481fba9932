/* Processes that advance in steps: a circuit's Langevin equation, and the appendix's systems.
 * A state holds for its step, and a step counts as an event. */
#ifndef SWITCHSIM_CONTINUOUS_H
#define SWITCHSIM_CONTINUOUS_H

#include "expression.h"
#include "recorder.h"

/* Two independent standard normals, by Marsaglia's polar method. IEEE 754 defines sqrt exactly. */
INLINE void draw_normals(Generator *generator, double normal[2])
{
    double u, v, square;
    do {
        u = 2 * draw_uniform(generator) - 1;
        v = 2 * draw_uniform(generator) - 1;
        square = u * u + v * v;
    } while (square >= 1);
    double scale = sqrt(-2 * logarithm(square) / square);
    normal[0] = u * scale, normal[1] = v * scale;
}

/* The end of the next step, if equal ones of at most `longest` lead to a sample or stage end. */
INLINE double end_of_step(const Recorder *r, double longest)
{
    const double *sample = r->plan->sample_time + r->trajectory->sample;
    double time = r->trajectory->time;
    while (*sample <= time)
        sample++;
    double stop = *sample < r->horizon ? *sample : r->horizon;
    double steps = (stop - time) / longest + (1 - 1e-6); /* rounding must not add a step */
    if (steps > 1e9)
        return time + longest;
    return steps < 2 ? stop : time + (stop - time) / (double)(int64_t)steps;
}

/* Unlike a reaction, a step that ends just as its stage does still takes effect. */
INLINE int move_to(Recorder *r, double time, const double *x, int64_t species)
{
    recorder_wait(r, time);
    for (int64_t i = 0; i < species; i++)
        recorder_set(r, i, x[i]);
    return recorder_event(r);
}

/* The fields of meanfield/equations.py, for one stage. */
typedef struct {
    const double *basal, *activation, *alpha, *own;
    const double *cross; /* K by [protein][promoter] without its diagonal, or NULL for gamma */
    double gamma;
    double first_step, step; /* a stage begins with the first, and lengthens it to the second */
    double amplitude; /* of additive noise; negative for intrinsic noise */
} Langevin;

INLINE void production(const Langevin *s, int64_t n, const double *x, double *restrict made)
{
    double total = 0;
    for (int64_t i = 0; i < n; i++)
        total += x[i];
    for (int64_t i = 0; i < n; i++)
        made[i] = 1 + s->own[i] * x[i] + s->gamma * (total - x[i]);
    for (int64_t i = 0; s->cross && i < n; i++)
        add_multiple(made, x[i], s->cross + i * n, n);
    for (int64_t i = 0; i < n; i++)
        made[i] = (s->basal[i] + s->activation[i] * x[i]) / made[i];
}

/* Additive noise is reflected at 0. Intrinsic noise stops there, so that a gene can die out. */
INLINE double non_negative(const Langevin *s, double x)
{
    return s->amplitude >= 0 ? fabs(x) : x < 0 ? 0 : x;
}

/* Heun's method for the drift. The noise is sized at the start of the step, as Ito's is.
 * `work` has room for 4 n + 1 values. */
static inline int simulate_langevin(const Langevin *s, double *work, Recorder *r)
{
    Trajectory *trajectory = r->trajectory;
    int64_t n = r->plan->species;
    double *x = r->x, *made = work, *drift = work + n, *next = work + 2 * n, *kick = work + 3 * n;
    double start = trajectory->stage ? r->plan->stage_end[trajectory->stage - 1] : 0;
    while (trajectory->time < r->horizon) {
        double opening = s->first_step + 0.1 * (trajectory->time - start);
        double end = end_of_step(r, opening < s->step ? opening : s->step);
        double h = end - trajectory->time;
        for (int64_t i = 0; i < n; i += 2)
            draw_normals(&trajectory->generator, kick + i);
        production(s, n, x, made);
        for (int64_t i = 0; i < n; i++) {
            double decayed = s->alpha[i] * x[i];
            kick[i] *=
                sqrt(h * (s->amplitude < 0 ? made[i] + decayed : s->amplitude * s->amplitude));
            drift[i] = made[i] - decayed;
            next[i] = non_negative(s, x[i] + h * drift[i] + kick[i]);
        }
        production(s, n, next, made);
        for (int64_t i = 0; i < n; i++) {
            double mean_drift = (drift[i] + made[i] - s->alpha[i] * next[i]) / 2;
            next[i] = non_negative(s, x[i] + h * mean_drift + kick[i]);
            if (RARELY(!(next[i] <= 1e100)))
                return DIVERGED;
        }
        int reason = move_to(r, end, next, n);
        if (reason)
            return reason;
    }
    return TIME_UP;
}

/* The fields of model/degenerate.py, for one stage. */
typedef struct {
    const Instruction *phi, *factor[2]; /* the factors are f and g */
    double *registers;
    double rate[2], center[2], noise[2];
    double escape;
    double step;      /* the longest */
    int64_t adaptive; /* whether to shorten it where the drift is steep */
} Appendix;

INLINE void appendix_drift(const Appendix *s, const double x[2], double drift[2])
{
    s->registers[0] = x[0], s->registers[1] = x[1];
    double phi = evaluate(s->phi, s->registers);
    for (int i = 0; i < 2; i++)
        drift[i] = s->rate[i] * (s->center[i] - x[i]) * evaluate(s->factor[i], s->registers) * phi;
}

/* True for a NaN too. */
INLINE int escaped(const Appendix *s, const double x[2])
{
    return !(fabs(x[0] - s->center[0]) <= s->escape && fabs(x[1] - s->center[1]) <= s->escape);
}

static inline int simulate_map(const Appendix *s, Recorder *r)
{
    Trajectory *trajectory = r->trajectory;
    while (trajectory->time < r->horizon) {
        double drift[2], normal[2], next[2];
        appendix_drift(s, r->x, drift);
        draw_normals(&trajectory->generator, normal);
        for (int i = 0; i < 2; i++)
            next[i] = r->x[i] + drift[i] + s->noise[i] * normal[i];
        int reason = escaped(s, next) ? DIVERGED : move_to(r, trajectory->time + 1, next, 2);
        if (reason)
            return reason;
    }
    return TIME_UP;
}

#define STEEPNESS 0.1   /* the longest adaptive step, in units of the drift's own time scale */
#define FIRST_STEP 1e-9 /* these two are shares of the longest step */
#define MIN_STEP 1e-13
#define FIRST_GROWTH 1.25
#define LATER_GROWTH 1.001 /* a step that followed the state closely would bias time averages */

/* In the slot, after x and y. All 0 at the start of a stage. */
typedef struct {
    double length, growth;
} Pace;

/* Heun's method. An adaptive step follows the slope of the drift over the step before, and is
 * never taken back: choosing a step by its own noise would bias the noise. */
static inline int simulate_sde(const Appendix *s, Recorder *r)
{
    Trajectory *trajectory = r->trajectory;
    double *x = r->x;
    Pace *pace = (Pace *)(x + 2);
    if (pace->growth == 0)
        *pace = (Pace){s->adaptive ? FIRST_STEP * s->step : s->step, FIRST_GROWTH};
    while (trajectory->time < r->horizon) {
        double end = end_of_step(r, pace->length), h = end - trajectory->time, root = sqrt(h);
        double before[2], after[2], kick[2], guess[2], next[2], moved = 0, changed = 0;
        draw_normals(&trajectory->generator, kick);
        appendix_drift(s, x, before);
        for (int i = 0; i < 2; i++) {
            kick[i] *= s->noise[i] * root;
            guess[i] = x[i] + h * before[i] + kick[i];
        }
        appendix_drift(s, guess, after);
        for (int i = 0; i < 2; i++) {
            next[i] = x[i] + h * (before[i] + after[i]) / 2 + kick[i];
            moved += fabs(guess[i] - x[i]);
            changed += fabs(after[i] - before[i]);
        }
        /* Steps that shrink to nothing are following a pole or a blow-up. */
        if (RARELY(escaped(s, next) || h == 0 || pace->length < MIN_STEP * s->step))
            return DIVERGED;
        if (s->adaptive) {
            double longer = pace->length * pace->growth;
            pace->length = longer < s->step ? longer : s->step;
            if (pace->length * changed > STEEPNESS * moved)
                *pace = (Pace){STEEPNESS * moved / changed, LATER_GROWTH};
        }
        int reason = move_to(r, end, next, 2);
        if (reason)
            return reason;
    }
    pace->growth = 0;
    return TIME_UP;
}

#endif
