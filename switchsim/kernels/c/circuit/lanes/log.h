/* Following one lane through a block in which it met a sample, a fate or the end of something. */
#ifndef SWITCHSIM_CIRCUIT_LANES_LOG_H
#define SWITCHSIM_CIRCUIT_LANES_LOG_H

#include "circuit/lanes/pack.h"

INLINE void logged_state(const int genes, const Block *block, int k, int lane, double *x)
{
    EACH(n, genes) x[n] = block->x[k * genes + n][lane];
}

/* Walk through a lane's log, and leave in it only the time that is to be measured. Returns GO_ON,
 * or why the lane must stop, with the number of steps that count in `taken`. */
INLINE int follow_lane(const int genes, Pack *p, int lane, int watch_fates, int *taken)
{
    const Plan *plan = p->plan;
    const Tally *tally = p->tally;
    Block *block = &p->block;
    Trajectory *trajectory = p->trajectory[lane];
    const double start = trajectory->time, horizon = plan->stage_end[trajectory->stage];
    const double burn_in = plan->burn_in;
    double x[GENES], elapsed = 0, now = start, alarm = -INFINITY;
    int64_t alarm_step = 0;
    int k = 0, measured = 0, reason = GO_ON;
    while (k < STEPS && !reason) {
        double then = start + (elapsed += block->wait[k][lane]);
        if (then >= alarm) {
            if (then >= horizon) {
                reason = TIME_UP;
                then = horizon < INFINITY ? horizon : now;
                block->wait[k][lane] = then - now;
            }
            if (now < burn_in)
                block->wait[k][lane] = then > burn_in ? then - burn_in : 0;
            logged_state(genes, block, k, lane, x);
            sample_until(plan, tally, trajectory, x, genes, then);
            alarm = plan->sample_time[trajectory->sample];
            alarm = then < burn_in ? -INFINITY : alarm < horizon ? alarm : horizon;
        }
        now = then, measured = k + 1;
        if (!reason && ++k >= alarm_step) {
            int64_t events = trajectory->events + k;
            logged_state(genes, block, k, lane, x);
            sample_after(plan, tally, trajectory, x, events, now);
            if (watch_fates && commit(plan, tally, trajectory, fate_at(plan, x), now))
                reason = FATE_REACHED;
            else if (events == plan->events)
                reason = EVENTS_UP;
            if (!watch_fates)
                alarm_step = earlier(plan->sample_event[trajectory->sample], plan->events) -
                             trajectory->events;
        }
    }
    trajectory->time = now;
    trajectory->events += *taken = k;
    if (watch_fates)
        note_fate(p, lane);
    if (reason)
        logged_state(genes, block, k, lane, state_of(trajectory));
    /* Steps beyond an absorbing state are nonsense, and must not pick a bin. */
    for (; measured < STEPS; measured++) {
        block->wait[measured][lane] = 0;
        EACH(n, genes) block->x[measured * genes + n][lane] = 0;
    }
    return reason;
}

/* `rate` is samples per unit time, which finds the nearest; the table then decides. */
INLINE int64_t samples_before(const Plan *plan, double rate, double time)
{
    int64_t nearest = (int64_t)(time * rate + 0.5);
    return nearest + (plan->sample_time[nearest] < time);
}

/* Take a block's samples, up to time `until`, with no branch that depends on the waits. Where
 * samples are about as frequent as events, that is several times quicker than follow_lane. */
INLINE void sample_densely(const int genes, Pack *p, int lane, double until)
{
    enum { FEWEST = 8, MOST = 1024 };
    const Plan plan = *p->plan;
    const Tally tally = *p->tally;
    Trajectory local = *p->trajectory[lane];
    const double rate = (double)(plan.samples - 1) / plan.sample_time[plan.samples - 1];
    const int64_t first = local.sample, count = samples_before(&plan, rate, until) - first;
    if (count < FEWEST || count > MOST)
        return;
    uint8_t step[MOST + 1]; /* the step whose state takes over at each sample, or 0 */
    double elapsed = 0, x[GENES];
    memset(step, 0, (size_t)count);
    for (int k = 1; k < STEPS; k++) {
        double then = local.time + (elapsed += p->block.wait[k - 1][lane]);
        step[samples_before(&plan, rate, then < until ? then : until) - first] = (uint8_t)k;
    }
    for (int64_t i = 0, k = 0; i < count; i++) {
        k = step[i] > k ? step[i] : k;
        logged_state(genes, &p->block, (int)k, lane, x);
        take_sample(&plan, &tally, &local, x, genes, plan.sample_time[local.sample]);
    }
    p->trajectory[lane]->sample = local.sample;
}

/* As follow_lane, which most blocks do not need. */
INLINE int pass_lane(const int genes, Pack *p, int lane, int watch_fates, int *taken)
{
    const Plan *plan = p->plan;
    Trajectory *trajectory = p->trajectory[lane];
    *taken = 0;
    if (trajectory) {
        double then = trajectory->time + p->block.elapsed[lane];
        int64_t events = trajectory->events + STEPS;
        double horizon = plan->stage_end[trajectory->stage];
        int measured = trajectory->time >= plan->burn_in;
        if (then > plan->sample_time[trajectory->sample] && !watch_fates)
            sample_densely(genes, p, lane, then < horizon ? then : horizon);
        if (watch_fates || then >= horizon ||
            then > plan->sample_time[trajectory->sample] || (!measured && then > plan->burn_in) ||
            events >= earlier(plan->sample_event[trajectory->sample], plan->events))
            return follow_lane(genes, p, lane, watch_fates, taken);
        trajectory->time = then, trajectory->events = events, *taken = STEPS;
        if (measured)
            return GO_ON;
    }
    for (int k = 0; k < STEPS; k++)
        p->block.wait[k][lane] = 0;
    return GO_ON;
}

#endif
