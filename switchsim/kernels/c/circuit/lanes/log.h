/* Following one lane through a block in which it met a sample, a fate or the end of something. */
#ifndef SWITCHSIM_CIRCUIT_LANES_LOG_H
#define SWITCHSIM_CIRCUIT_LANES_LOG_H

#include "circuit/lanes/pack.h"

INLINE void logged_state(const int genes, const Block *block, int k, int lane, double *x)
{
    EACH(n, genes) x[n] = block->x[k * genes + n][lane];
}

/* Judge a logged state, unless it is within the lane's screen. True if that ends the run. */
INLINE int ends_at_fate(const int genes, Pack *p, int lane, const double *x, double time)
{
    int within = 1;
    EACH(n, genes) within &= (x[n] >= p->screen.from[n][lane]) & (x[n] < p->screen.to[n][lane]);
    if (within)
        return 0;
    Interval screen[GENES];
    if (judge_state(p->task, p->arrays, p->trajectory[lane], x, time, screen))
        return 1;
    store_screen(p, lane, screen);
    return 0;
}

/* Walk through a lane's log, and leave in it only the time that is to be measured. Returns GO_ON,
 * or why the lane must stop, with the number of steps that count in `taken`. */
INLINE int follow_lane(const int genes, Pack *p, int lane, int check_fates, int *taken)
{
    const Task *task = p->task;
    const Arrays *arrays = p->arrays;
    Block *block = &p->block;
    Trajectory *trajectory = p->trajectory[lane];
    const double start = trajectory->time, horizon = horizon_of(task, trajectory);
    const double burn_in = task->burn_in;
    double x[GENES], elapsed = 0, now = start, alarm = -INFINITY;
    int64_t alarm_step = 0;
    int k = 0, measured = 0, reason = GO_ON;
    while (k < STEPS && !reason) {
        elapsed += block->wait[k][lane];
        double then = start + elapsed;
        if (then >= alarm) {
            if (then >= horizon) {
                reason = TIME_UP;
                then = horizon < INFINITY ? horizon : now;
                block->wait[k][lane] = then - now;
            }
            if (now < burn_in)
                block->wait[k][lane] = then > burn_in ? then - burn_in : 0;
            logged_state(genes, block, k, lane, x);
            sample_until(task, arrays, trajectory, x, genes, then);
            alarm = next_sampling(task, trajectory);
            alarm = alarm < horizon ? alarm : horizon;
            if (then < burn_in)
                alarm = -INFINITY;
        }
        now = then;
        measured = k + 1;
        if (!reason && ++k >= alarm_step) {
            int64_t events = trajectory->events + k;
            logged_state(genes, block, k, lane, x);
            sample_after(task, arrays, trajectory, x, events, now);
            if (check_fates && ends_at_fate(genes, p, lane, x, now))
                reason = FATE_REACHED;
            else if (events == task->events)
                reason = EVENTS_UP;
            if (!check_fates)
                alarm_step = earlier(task->sample_event[trajectory->sample], task->events) -
                             trajectory->events;
        }
    }
    trajectory->time = now;
    trajectory->events += k;
    *taken = k;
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
INLINE int64_t samples_before(const Task *task, double rate, double time)
{
    int64_t nearest = (int64_t)(time * rate + 0.5);
    return nearest + (task->sample_time[nearest] < time);
}

/* Take a block's samples, up to time `until`, with no branch that depends on the waits. Where
 * samples are about as frequent as events, that is several times quicker than follow_lane. */
INLINE void sample_densely(const int genes, Pack *p, int lane, double until)
{
    enum { MIN_SAMPLES = 8, MAX_SAMPLES = 1024 };
    const Task task = *p->task;
    const Arrays arrays = *p->arrays;
    Trajectory local = *p->trajectory[lane];
    const double rate = (double)(task.samples - 1) / task.sample_time[task.samples - 1];
    const int64_t first = local.sample, count = samples_before(&task, rate, until) - first;
    if (count < MIN_SAMPLES || count > MAX_SAMPLES)
        return;
    uint8_t step[MAX_SAMPLES + 1]; /* the step whose state takes over at each sample, or 0 */
    double elapsed = 0, x[GENES];
    memset(step, 0, (size_t)count);
    for (int k = 1; k < STEPS; k++) {
        elapsed += p->block.wait[k - 1][lane];
        double then = local.time + elapsed;
        step[samples_before(&task, rate, then < until ? then : until) - first] = (uint8_t)k;
    }
    for (int64_t i = 0, k = 0; i < count; i++) {
        k = step[i] > k ? step[i] : k;
        logged_state(genes, &p->block, (int)k, lane, x);
        take_sample(&task, &arrays, &local, x, genes, task.sample_time[local.sample]);
    }
    p->trajectory[lane]->sample = local.sample;
}

/* As follow_lane, which most blocks do not need. */
INLINE int pass_lane(const int genes, Pack *p, int lane, int check_fates, int *taken)
{
    const Task *task = p->task;
    Trajectory *trajectory = p->trajectory[lane];
    *taken = 0;
    if (trajectory) {
        double then = trajectory->time + p->block.elapsed[lane];
        int64_t events = trajectory->events + STEPS;
        double horizon = horizon_of(task, trajectory);
        int measured = trajectory->time >= task->burn_in;
        if (then > task->sample_time[trajectory->sample] && !check_fates)
            sample_densely(genes, p, lane, then < horizon ? then : horizon);
        if (check_fates || then >= horizon ||
            then > next_sampling(task, trajectory) || (!measured && then > task->burn_in) ||
            events >= earlier(task->sample_event[trajectory->sample], task->events))
            return follow_lane(genes, p, lane, check_fates, taken);
        trajectory->time = then;
        trajectory->events = events;
        *taken = STEPS;
        if (measured)
            return GO_ON;
    }
    for (int k = 0; k < STEPS; k++)
        p->block.wait[k][lane] = 0;
    return GO_ON;
}

#endif
