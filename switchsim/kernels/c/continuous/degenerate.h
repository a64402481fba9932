/* The degenerate systems: a map, and a stochastic differential equation. */
#ifndef SWITCHSIM_CONTINUOUS_DEGENERATE_H
#define SWITCHSIM_CONTINUOUS_DEGENERATE_H

#include "common/expression.h"
#include "continuous/step.h"

/* The fields of model/degenerate.py, for one stage. */
typedef struct {
    const Instruction *phi, *factor[2]; /* the factors are f and g */
    double *registers;
    double rate[2], center[2], noise[2];
    double escape;
    double step;      /* the longest */
    int64_t adaptive; /* whether to shorten it where the drift is steep */
    /* With signals: routines for the noise, or NULL; and the times that no step may pass over. */
    const Instruction *timed_noise[2];
    int64_t edges;
    const double *edge; /* ascending; the last is the end of the stage */
    const int8_t *jumps; /* whether a signal may jump there */
} Degenerate;

enum { TIME_REGISTER = 2 };

/* Signals keep their values of this time for a whole step. */
INLINE void hold_signals(const Degenerate *s, double time, double noise[2])
{
    s->registers[TIME_REGISTER] = time;
    for (int i = 0; i < 2; i++)
        noise[i] = s->timed_noise[i] ? evaluate(s->timed_noise[i], s->registers) : s->noise[i];
}

INLINE int64_t first_edge_after(const Degenerate *s, double time)
{
    int64_t low = 0, high = s->edges - 1;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        if (s->edge[middle] > time)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

INLINE void degenerate_drift(const Degenerate *s, const double x[2], double drift[2])
{
    s->registers[0] = x[0];
    s->registers[1] = x[1];
    double phi = evaluate(s->phi, s->registers);
    for (int i = 0; i < 2; i++)
        drift[i] = s->rate[i] * (s->center[i] - x[i]) * evaluate(s->factor[i], s->registers) * phi;
}

/* True for a NaN too. */
INLINE int escaped(const Degenerate *s, const double x[2])
{
    return !(fabs(x[0] - s->center[0]) <= s->escape && fabs(x[1] - s->center[1]) <= s->escape);
}

static inline int simulate_map(const Degenerate *s, Recorder *r)
{
    Trajectory *trajectory = r->trajectory;
    while (trajectory->time < r->horizon) {
        double drift[2], normal[2], next[2], noise[2];
        hold_signals(s, trajectory->time, noise);
        degenerate_drift(s, r->x, drift);
        draw_normals(&trajectory->generator, normal);
        for (int i = 0; i < 2; i++)
            next[i] = r->x[i] + drift[i] + noise[i] * normal[i];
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
} StepControl;

/* Heun's method. An adaptive step follows the slope of the drift over the step before, and is
 * never taken back: choosing a step by its own noise would bias the noise. */
static inline int simulate_sde(const Degenerate *s, Recorder *r)
{
    Trajectory *trajectory = r->trajectory;
    double *x = r->x;
    StepControl *control = (StepControl *)(x + 2);
    const StepControl first = {s->adaptive ? FIRST_STEP * s->step : s->step, FIRST_GROWTH};
    if (control->growth == 0)
        *control = first;
    while (trajectory->time < r->horizon) {
        double end = end_of_step(r, control->length), noise[2];
        int meets_jump = 0;
        if (s->edges) {
            int64_t k = first_edge_after(s, trajectory->time);
            meets_jump = s->edge[k] <= end && s->jumps[k];
            end = s->edge[k] < end ? s->edge[k] : end;
        }
        double h = end - trajectory->time, root = sqrt(h);
        hold_signals(s, trajectory->time + h / 2, noise);
        double before[2], after[2], kick[2], guess[2], next[2], moved = 0, changed = 0;
        draw_normals(&trajectory->generator, kick);
        degenerate_drift(s, x, before);
        for (int i = 0; i < 2; i++) {
            kick[i] *= noise[i] * root;
            guess[i] = x[i] + h * before[i] + kick[i];
        }
        degenerate_drift(s, guess, after);
        for (int i = 0; i < 2; i++) {
            next[i] = x[i] + h * (before[i] + after[i]) / 2 + kick[i];
            moved += fabs(guess[i] - x[i]);
            changed += fabs(after[i] - before[i]);
        }
        /* Steps that shrink to nothing are following a pole or a blow-up. */
        if (RARELY(escaped(s, next) || h == 0 || control->length < MIN_STEP * s->step))
            return DIVERGED;
        if (s->adaptive) {
            double longer = control->length * control->growth;
            control->length = longer < s->step ? longer : s->step;
            if (control->length * changed > STEEPNESS * moved)
                *control = (StepControl){STEEPNESS * moved / changed, LATER_GROWTH};
        }
        if (meets_jump) /* the drift may be far steeper from here on */
            *control = first;
        int reason = move_to(r, end, next, 2);
        if (reason)
            return reason;
    }
    if (!pauses_in_stage(r->task, trajectory))
        control->growth = 0;
    return TIME_UP;
}

#endif
