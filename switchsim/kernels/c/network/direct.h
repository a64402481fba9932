/* The direct method for a network: its slot, and its loop over an epoch. */
#ifndef SWITCHSIM_NETWORK_DIRECT_H
#define SWITCHSIM_NETWORK_DIRECT_H

#include "network/crossings.h"
#include "network/usual_events.h"

/* A slot holds, after the recorded species, the variables and then each trigger's last value. */
INLINE int64_t state_size(const Network *n) { return n->counted + n->outputs + n->variables; }

INLINE int8_t *triggers_of(const Network *n, Trajectory *trajectory)
{
    return (int8_t *)(state_of(trajectory) + state_size(n));
}

/* Where a trigger has crossings, the next whole word holds how far they have been settled. */
INLINE double *settled_of(const Network *n, Trajectory *trajectory)
{
    return state_of(trajectory) + state_size(n) + (n->events + 7) / 8;
}

/* Fire what is due at the trajectory's time. No crossing lies at the time of a reaction. */
static inline int64_t fire_due(const Network *n, const Stage *s, Trajectory *trajectory,
                               int after_reaction)
{
    int8_t *held = triggers_of(n, trajectory);
    *clock_of(n, s) = trajectory->time;
    if (!s->signals.crossings)
        return fire_events(n, s, held, &trajectory->generator);
    double *settled = settled_of(n, trajectory);
    s->value[s->signals.settled] = *settled;
    if (after_reaction || trajectory->time < *settled)
        return fire_events(n, s, held, &trajectory->generator);
    int64_t fired = fire_at_crossings(n, s, held, &trajectory->generator);
    *settled = s->value[s->signals.settled];
    return fired;
}

/* Bring all up to date with the registers, from scratch. Without a recorder, just the slot. */
static inline int refresh_state(const Network *n, const Stage *s, Trajectory *trajectory,
                                Recorder *r)
{
    double *x = state_of(trajectory);
    for (int64_t k = 0; k < n->outputs; k++)
        if (refresh_output(n, s, k))
            return FAULT;
    for (int64_t i = 0; i < state_size(n); i++)
        if (r && i < n->counted + n->outputs && x[i] != s->value[i])
            network_set(n, r, i, s->value[i]);
        else
            x[i] = s->value[i];
    refresh_all(n, s);
    return GO_ON;
}

/* Returns how many events fired, or -1 after a fault. */
OUT_OF_LINE int64_t run_events(const Network *n, const Stage *s, Trajectory *trajectory,
                               Recorder *r, double *moment, int after_reaction)
{
    int64_t fired = fire_due(n, s, trajectory, after_reaction);
    *moment = next_moment(n, s);
    if (follows_time(&s->signals))
        look_again(&s->signals, n->ahead, trajectory->time, fired > 0);
    return fired > 0 && refresh_state(n, s, trajectory, r) ? -1 : fired;
}

/* Take up a slot. A new stage may move a trigger or an output, as may the start. */
static inline int load_slot(const Network *n, const Stage *s, Trajectory *trajectory, Recorder *r)
{
    memcpy(s->value, state_of(trajectory), (size_t)state_size(n) * sizeof(double));
    if (fire_due(n, s, trajectory, 0) < 0)
        return FAULT;
    return refresh_state(n, s, trajectory, r);
}

/* The outputs and events that follow what a reaction changed. */
OUT_OF_LINE int refresh_dependents(const Network *n, const Stage *s, int64_t j, int followed,
                                   Trajectory *trajectory, Recorder *r, double *moment)
{
    *clock_of(n, s) = trajectory->time;
    int64_t fired = followed & BY_EVENTS ? run_events(n, s, trajectory, r, moment, 1) : 0;
    if (fired)
        return fired < 0 ? FAULT : GO_ON;
    for (int64_t c = s->change_start[j]; c < s->change_start[j + 1]; c++)
        LISTED (k, s->output_of, s->change[c].species) {
            int64_t i = s->output[*k].to;
            if (refresh_output(n, s, *k))
                return FAULT;
            if (r && r->x[i] != s->value[i])
                network_set(n, r, i, s->value[i]);
        }
    return GO_ON;
}

INLINE int apply_change(const Network *n, const Stage *s, int64_t j, int64_t species, double amount,
                        Trajectory *trajectory, Recorder *r)
{
    double count = s->value[species] + amount;
    if (RARELY(count > MAX_COUNT)) {
        *clock_of(n, s) = trajectory->time;
        return fail(n, s, OVERFLOWED, j, (double)species);
    }
    s->value[species] = count;
    if (r)
        network_set(n, r, species, count);
    return GO_ON;
}

INLINE int fire_in_scan(const Network *n, const Stage *s, int64_t j, Trajectory *trajectory,
                        Recorder *r, int *followed)
{
    const Change *change = s->change + s->change_start[j];
    const Change *end = s->change + s->change_start[j + 1];
    for (; change < end; change++) {
        if (apply_change(n, s, j, change->species, change->amount, trajectory, r))
            return FAULT;
        refresh_factors(n, s, change->species);
        *followed |= change->followed;
    }
    return GO_ON;
}

INLINE int fire_in_tree(const Network *n, const Stage *s, int64_t j, Trajectory *trajectory,
                        Recorder *r, int *followed)
{
    const Update *update = update_of(s, j), *row = update + 1;
    for (const Update *end = row + update->count.changes; row < end; row++) {
        if (apply_change(n, s, j, row->change.species, row->change.amount, trajectory, r))
            return FAULT;
        if (RARELY(row->change.followed & WIDELY_READ))
            refresh_factors(n, s, row->change.species);
        *followed |= row->change.followed;
    }
    for (const Update *end = row + update->count.factors; row < end; row++)
        refresh_listed_factor(n, s, s->value, row);
    refresh_listed(n, s, update);
    if (RARELY(*followed & WIDELY_READ))
        refresh_unlisted(n, s, update);
    return GO_ON;
}

INLINE int fire(const Network *n, const Stage *s, int64_t j, Trajectory *trajectory, Recorder *r,
                double *moment, int flat)
{
    int followed = 0;
    if (flat ? fire_in_scan(n, s, j, trajectory, r, &followed)
             : fire_in_tree(n, s, j, trajectory, r, &followed))
        return FAULT;
    if (followed & (BY_OUTPUTS | BY_EVENTS))
        return refresh_dependents(n, s, j, followed, trajectory, r, moment);
    return GO_ON;
}

/* When the next reaction after `time` is due, or NaN after a fault. */
INLINE double next_reaction(const Network *n, const Stage *s, double time, Generator *generator,
                            double total)
{
    if (RARELY(!(total >= DBL_MIN && total <= DBL_MAX))) {
        if (total < DBL_MIN)
            return INFINITY;
        *clock_of(n, s) = time;
        fail_on_propensity(n, s);
        return NAN;
    }
    return time + draw_exponential(generator) / total;
}

/* No reaction comes before `*moment`: go there, or to the horizon if that is sooner.
 * Waiting has no memory, so the draw that overshot can be dropped. */
OUT_OF_LINE int pass_moment(const Network *n, const Stage *s, Recorder *r, double *moment)
{
    int arrived = recorder_wait(r, *moment);
    /* A moment just at the horizon is for the next stage, if one begins there. */
    int stage_follows = s->index + 1 < r->task->stages && !pauses_in_stage(r->task, r->trajectory);
    if (!arrived && (stage_follows || *moment != r->trajectory->time))
        return TIME_UP;
    int64_t fired = run_events(n, s, r->trajectory, r, moment, 0);
    if (fired < 0)
        return FAULT;
    int reason = fired ? recorder_event(r) : GO_ON;
    return arrived || reason == FATE_REACHED ? reason : TIME_UP;
}

INLINE int run_epoch(const Network *n, const Stage *s, Recorder *r, int flat)
{
    Trajectory *trajectory = r->trajectory;
    double moment = next_moment(n, s);
    int reason = recorder_check_fate(r);
    Backoff backoff = {0};
    while (!reason) {
        if (!flat && trajectory->events >= backoff.next_try) {
            reason = run_usual_events(n, s, r, moment, &backoff);
            if (reason)
                break;
        }
        double total = total_propensity(n, s, flat);
        int64_t j = flat ? REJECTED : choose_ahead(n, s, &trajectory->generator);
        double due = next_reaction(n, s, trajectory->time, &trajectory->generator, total);
        if (RARELY(!(due < moment))) {
            reason = isnan(due) ? FAULT : pass_moment(n, s, r, &moment);
            continue;
        }
        if (!recorder_wait(r, due))
            return TIME_UP;
        if (flat)
            j = choose_by_scan(n, &trajectory->generator, total);
        else if (RARELY(j == REJECTED))
            continue;
        reason = fire(n, s, j, trajectory, r, &moment, flat) ? FAULT : recorder_event(r);
    }
    return reason;
}

#endif
