/* A circuit's Langevin equation. */
#ifndef SWITCHSIM_CONTINUOUS_LANGEVIN_H
#define SWITCHSIM_CONTINUOUS_LANGEVIN_H

#include "continuous/step.h"

#define OPENING_GROWTH 0.1 /* of a step, for each unit of time since its stage began */
#define MAX_LANGEVIN_VALUE 1e100

/* The fields of model/mean_field.py, for one stage. */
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
    if (s->amplitude >= 0)
        return fabs(x);
    return x < 0 ? 0 : x;
}

/* Heun's method for the drift. The noise is sized at the start of the step, as Ito's is.
 * `work` has room for 4 n + 1 values. */
static inline int simulate_langevin(const Langevin *s, double *work, Recorder *r)
{
    Trajectory *trajectory = r->trajectory;
    int64_t n = r->task->species;
    double *x = r->x, *made = work, *drift = work + n, *next = work + 2 * n, *kick = work + 3 * n;
    double start = trajectory->stage ? r->task->stage_end[trajectory->stage - 1] : 0;
    while (trajectory->time < r->horizon) {
        double opening = s->first_step + OPENING_GROWTH * (trajectory->time - start);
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
            if (RARELY(!(next[i] <= MAX_LANGEVIN_VALUE)))
                return DIVERGED;
        }
        int reason = move_to(r, end, next, n);
        if (reason)
            return reason;
    }
    return TIME_UP;
}

#endif
