/* A network with real amounts: its laws, and the times and states at which something may jump.
 * Events, outputs and draws are those of the exact kernel, on a `Network` that has no reactions. */
#ifndef SWITCHSIM_CONTINUOUS_EQUATIONS_H
#define SWITCHSIM_CONTINUOUS_EQUATIONS_H

#include "network/direct.h"

#define MAX_JUMP_TRIALS 4096 /* after which a search gives the time that it has got to */

/* Kinds of fault, as in kernels/compile/equation_faults.py. */
enum { BAD_LAW = 200, BAD_AMOUNT };

/* A comparison of amounts in a trigger or law, as the routine for its left side less its right. */
typedef struct {
    int32_t difference, follows_time;
    int32_t side_at_0; /* the one on which an inequality is as true as at 0; or 0, a side apart */
    int32_t passed; /* for an equality, the variable that says that it has just held; else -1 */
} Threshold;

/* One stage. kernels/compile/equations.py makes the arrays. */
typedef struct {
    RangedRegisters registers;
    double *value; /* laid out as those of a `Stage`, up to the time */
    int64_t clock; /* the register of the time */
    int64_t reactions, timed_laws, jumps, thresholds;
    const int32_t *law, *timed_law; /* routines */
    const int32_t *jump;            /* routines: comparisons and roundings of time, and no amount */
    const Threshold *threshold;
    const int32_t *change_start;
    const Change *change;
    Lists reads; /* the amounts in each law, and then in each threshold */
} Equations;

INLINE double value_of(const Equations *e, int32_t routine)
{
    return evaluate(e->registers.code + routine, e->value);
}

INLINE Range bound_between(const Equations *e, int32_t routine, double first, double last)
{
    e->registers.range[e->clock] = (Range){first, last};
    return bound(&e->registers, routine, 0);
}

/* -1, 0 or 1. */
INLINE int8_t side_of(const Equations *e, int64_t k)
{
    double difference = value_of(e, e->threshold[k].difference);
    return (int8_t)(difference > 0 ? 1 : difference < 0 ? -1 : e->threshold[k].side_at_0);
}

static inline void note_sides(const Equations *e, int8_t *side)
{
    for (int64_t k = 0; k < e->thresholds; k++)
        side[k] = side_of(e, k);
}

/* Real amounts pass a value without ever being equal to it, so that is noted among the `state`. */
static inline void note_passages(const Equations *e, const int8_t *side_before, double *state)
{
    for (int64_t k = 0; k < e->thresholds; k++)
        if (e->threshold[k].passed >= 0 && side_before[k] * side_of(e, k) < 0)
            state[e->threshold[k].passed] = 1;
}

static inline int may_jump_between(const Equations *e, double first, double last)
{
    for (int64_t k = 0; k < e->jumps; k++) {
        Range range = bound_between(e, e->jump[k], first, last);
        if (range.least < range.most)
            return 1;
    }
    return 0;
}

/* The first time at which a signal or a trigger may have jumped, or else the limit. What lies
 * within the resolution of `time` counts as past, as it does for the crossings of triggers. */
static inline double next_jump(const Equations *e, double time, double limit)
{
    double clear = time + resolution(time), length = limit - clear;
    for (int64_t trials = 0; e->jumps && clear < limit; trials++) {
        double to = lesser(greater(clear + length, just_after(clear)), limit);
        if (trials > MAX_JUMP_TRIALS)
            return clear;
        if (!may_jump_between(e, clear, to)) {
            clear = to;
            length *= 2;
        } else if (to == just_after(clear)) {
            return to;
        } else {
            length = (to - clear) / 2;
        }
    }
    return limit;
}

/* How far one may go with nothing to see to but the state. The stage's registers must be current. */
INLINE double next_stop(const Network *n, const Stage *s, const Equations *e, double limit)
{
    return next_jump(e, *clock_of(n, s), lesser(next_moment(n, s), limit));
}

/* Fire what is due in the stage's registers, unless the next stage is to, and bring all up to date
 * with them. Without a recorder, just the slot. */
static inline int settle(const Network *n, const Stage *s, const Equations *e,
                         Trajectory *trajectory, Recorder *r, int fires)
{
    s->value[e->clock] = trajectory->time;
    s->value[e->clock - 1] = trajectory->time; /* the variable that thresholds read for it */
    for (int again = fires && n->events; again;) {
        if (fire_due(n, s, trajectory, 0) < 0)
            return FAULT;
        again = 0;
        for (int64_t k = 0; k < e->thresholds; k++) {
            int32_t passed = e->threshold[k].passed;
            if (passed >= 0 && s->value[passed]) {
                s->value[passed] = 0;
                again = 1;
            }
        }
    }
    memcpy(e->value, s->value, (size_t)(e->clock + 1) * sizeof(double));
    return refresh_state(n, s, trajectory, r);
}

/* Take up a slot, as `load_slot` does. */
static inline int settle_slot(const Network *n, const Equations *by_stage, Trajectory *trajectory,
                              Recorder *r)
{
    const Stage *s = n->stage + trajectory->stage;
    memcpy(s->value, state_of(trajectory), (size_t)state_size(n) * sizeof(double));
    return settle(n, s, by_stage + s->index, trajectory, r, 1);
}

/* As in the exact kernel, what is due just as a stage ends is for the next one. */
INLINE int is_between_stages(const Recorder *r)
{
    const Trajectory *trajectory = r->trajectory;
    return trajectory->stage + 1 < r->task->stages &&
           trajectory->time >= r->task->stage_end[trajectory->stage];
}

OUT_OF_LINE int fail_in_equations(const Network *n, const Stage *s, const Equations *e, int kind,
                                  int64_t culprit, double value)
{
    memcpy(s->value, e->value, (size_t)(e->clock + 1) * sizeof(double));
    return fail(n, s, kind, culprit, value);
}

/* A solver may overshoot to below 0, where a root is undefined. `spare` has room for the amounts. */
OUT_OF_LINE double law_at_no_less_than_0(const Network *n, const Equations *e, int64_t j,
                                         double *spare)
{
    memcpy(spare, e->value, (size_t)n->counted * sizeof *spare);
    for (int64_t i = 0; i < n->counted; i++)
        e->value[i] = greater(e->value[i], 0);
    double rate = value_of(e, e->law[j]);
    memcpy(e->value, spare, (size_t)n->counted * sizeof *spare);
    return rate;
}

/* Every law, in the state that the registers of the equations hold. */
static inline int evaluate_laws(const Network *n, const Stage *s, const Equations *e, double *rate,
                                double *spare)
{
    for (int64_t j = 0; j < e->reactions; j++) {
        rate[j] = value_of(e, e->law[j]);
        if (RARELY(!isfinite(rate[j])))
            rate[j] = law_at_no_less_than_0(n, e, j, spare);
        if (RARELY(!isfinite(rate[j])))
            return fail_in_equations(n, s, e, BAD_LAW, j, rate[j]);
    }
    return GO_ON;
}

#define EACH_CHANGE(one, e, j)                                                                     \
    for (const Change *one = (e)->change + (e)->change_start[j];                                   \
         one < (e)->change + (e)->change_start[(j) + 1]; one++)

/* Add what the reactions do to the amounts, if each goes so far. */
static inline void add_changes(const Equations *e, const double *extent, double *amounts)
{
    for (int64_t j = 0; j < e->reactions; j++)
        EACH_CHANGE (change, e, j)
            amounts[change->species] += change->amount * extent[j];
}

#endif
