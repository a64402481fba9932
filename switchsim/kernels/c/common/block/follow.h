/* Following one lane through a block in which it met a sample, a fate or the end of something. */
#ifndef SWITCHSIM_COMMON_BLOCK_FOLLOW_H
#define SWITCHSIM_COMMON_BLOCK_FOLLOW_H

#include "common/block/log.h"

/* A further reason to stop: the lane has come to the state at which its kernel wants it back. */
enum { HALTED = FAULT + 1 };

typedef struct {
    const Task *task;
    const Arrays *arrays;
    double *state;    /* working memory, by column */
    Interval *screen; /* and by species */
} Follower;

/* What is known of a lane's log before it is followed. */
typedef struct {
    double until;   /* no wait may pass this: the horizon, or any earlier time */
    int halt;       /* the state that is neither sampled nor judged nor left, or NO_STEP */
    int near_fate;  /* whether it may have left its screen */
} Course;

/* The first state from number k on that is outside the lane's screen, or NO_STEP. */
INLINE int next_exit(Shape shape, const Block *block, int lane, int k)
{
    int first = NO_STEP;
    for (int i = 0; i < shape.species; i++) {
        Interval screen = {block->from[i][lane], block->to[i][lane]};
        if (screen.from == -INFINITY && screen.to == INFINITY)
            continue;
        int at = k;
        while (at < first && is_within(screen, logged(shape, block, at)[i][lane]))
            at++;
        first = at;
    }
    return first;
}

/* The last state but the final one that arose before this time, or also `at` it; else the first.
 * It is found by bisection, with no branch that depends on the waits. */
INLINE int last_state(const Block *block, int lane, double time, const int at)
{
    const double *arose = (const double *)block->time + lane;
    size_t k = 0;
    for (size_t half = STEPS / 2; half > 0; half /= 2) {
        double then = arose[(k + half) * LANES];
        k += half * (size_t)(at ? then <= time : then < time);
    }
    return (int)k;
}

/* Take a lane's samples and snapshots up to, but not at, the time `until`. */
INLINE void sample_lane(Shape shape, const Follower *f, const Block *block, int lane, double until)
{
    const Task *task = f->task;
    Trajectory *trajectory = block->trajectory[lane];
    for (double time; (time = task->sample_time[trajectory->sample]) < until;) {
        const Reals *x = logged(shape, block, last_state(block, lane, time, 1));
        take_strided_sample(task, f->arrays, trajectory, (const double *)x + lane, LANES,
                            shape.species, time);
    }
    for (double time; RARELY((time = task->snapshot_time[trajectory->snapshot]) < until);) {
        copy_logged_state(shape, block, last_state(block, lane, time, 1), lane, f->state);
        take_snapshot(task, f->arrays, trajectory, f->state);
    }
}

/* `rate` is samples per unit time, which finds the nearest; the table then decides. */
INLINE int64_t samples_before(const Task *task, double rate, double time)
{
    int64_t nearest = (int64_t)(time * rate + 0.5);
    return nearest + (task->sample_time[nearest] < time);
}

/* Take a lane's samples up to `until`, if they are about as frequent as its events. Then it is
 * quicker to find each state's first sample than each sample's state. */
INLINE void sample_densely(Shape shape, const Follower *f, const Block *block, int lane,
                           double until)
{
    enum { MIN_SAMPLES = STEPS / 4, MAX_SAMPLES = 1024 };
    const double rate = (double)(f->task->samples - 1) / f->task->sample_time[f->task->samples - 1];
    const int64_t first = block->trajectory[lane]->sample;
    const int64_t count = samples_before(f->task, rate, until) - first;
    if (count < MIN_SAMPLES || count > MAX_SAMPLES)
        return;
    const Task task = *f->task; /* copies, which no store to the arrays can change */
    const Arrays arrays = *f->arrays;
    Trajectory local = *block->trajectory[lane];
    uint8_t state[MAX_SAMPLES + 1]; /* the one that takes over at each sample, or 0 */
    memset(state, 0, (size_t)count);
    for (int k = 1; k < STEPS; k++) {
        double arose = block->time[k][lane];
        state[samples_before(&task, rate, arose < until ? arose : until) - first] = (uint8_t)k;
    }
    for (int i = 0, k = 0; i < count; i++) {
        k = state[i] > k ? state[i] : k;
        take_strided_sample(&task, &arrays, &local, (const double *)logged(shape, block, k) + lane,
                            LANES, shape.species, task.sample_time[local.sample]);
    }
    block->trajectory[lane]->sample = local.sample;
}

/* The number of events at which a sample is due, or the trajectory ends. */
INLINE int64_t next_counted(const Task *task, const Trajectory *trajectory)
{
    return earlier(task->sample_event[trajectory->sample], task->events);
}

/* Go through a lane's log, from each state that matters to the next, and bring its time and events
 * up to date. Returns GO_ON, or why the lane must stop, and then its slot has its state. `taken`
 * is the number of steps that count. */
INLINE int follow_lane(Shape shape, const Follower *f, Block *block, int lane, Course course,
                       int *taken)
{
    const Task *task = f->task;
    Trajectory *trajectory = block->trajectory[lane];
    const int is_cut = !(block->time[STEPS][lane] < course.until);
    const int last = is_cut ? last_state(block, lane, course.until, 0) : STEPS;
    int exit = course.near_fate ? next_exit(shape, block, lane, 1) : NO_STEP;
    int k = 0, reason = GO_ON;
    int64_t events = trajectory->events;
    if (task->timed && exit == NO_STEP && course.halt == NO_STEP)
        sample_densely(shape, f, block, lane, is_cut ? course.until : block->time[STEPS][lane]);
    do {
        k += (int)earlier(next_counted(task, trajectory) - events, last - k);
        k = (int)earlier(k, earlier(exit, course.halt));
        const double now = block->time[k][lane];
        events = trajectory->events + events_before(block, k, lane);
        sample_lane(shape, f, block, lane, now);
        if (k == course.halt) {
            reason = HALTED;
        } else if (k == exit || events >= next_counted(task, trajectory)) {
            copy_logged_state(shape, block, k, lane, f->state);
            sample_after(task, f->arrays, trajectory, f->state, events, now);
            if (k == exit && judge_state(task, f->arrays, trajectory, f->state, now, f->screen)) {
                reason = FATE_REACHED;
            } else if (events >= task->events) {
                reason = EVENTS_UP;
            } else if (k == exit) {
                set_lane_screen(shape, block, lane, f->screen);
                exit = next_exit(shape, block, lane, k + 1);
            }
        }
    } while (k < last && !reason);

    trajectory->time = block->time[k][lane];
    if (is_cut && !reason) {
        reason = TIME_UP;
        if (course.until < INFINITY) { /* or it is absorbed, and ends at its last event */
            sample_lane(shape, f, block, lane, course.until);
            trajectory->time = course.until;
        }
    }
    trajectory->events = events;
    *taken = k;
    if (reason)
        copy_logged_state(shape, block, k, lane, state_of(trajectory));
    return reason;
}

/* Most blocks need no following. If this lane's does not, take it to the block's end. */
INLINE int passes_plainly(const Task *task, Block *block, int lane, Course course)
{
    Trajectory *trajectory = block->trajectory[lane];
    double then = trajectory->time + block->elapsed[lane];
    int64_t events = trajectory->events + events_before(block, STEPS, lane);
    if (course.near_fate || course.halt != NO_STEP || then >= course.until ||
        then > next_sampling(task, trajectory) || events >= next_counted(task, trajectory))
        return 0;
    trajectory->time = then;
    trajectory->events = events;
    return 1;
}

INLINE void log_times(Block *block, Reals start)
{
    Reals elapsed = {0};
    block->time[0] = start;
    for (int k = 0; k < STEPS; k++) {
        elapsed += block->wait[k];
        block->time[k + 1] = start + elapsed;
    }
}

/* What following made of the lanes of a block. */
typedef struct {
    Reals start, end; /* times */
    Reals waits;      /* how many count */
    Mask measured;    /* whether any time may lie beyond the burn-in */
    Mask partial;     /* whether only some of it counts */
    int64_t events[LANES]; /* of the trajectory at the start */
    int reason[LANES], taken[LANES];
} Passage;

/* Follow every lane that is not idle, and return the number of their events. */
INLINE int64_t pass_block(Shape shape, const Follower *f, Block *block, const Course course[LANES],
                          Passage *passage)
{
    const Reals burn_in = all_lanes(f->task->burn_in);
    Reals start = {0}, waits = {0};
    int64_t events = 0;
    Mask stopped = NONE;
    unsigned followed = 0;
    for (int lane = 0; lane < LANES; lane++) {
        Trajectory *trajectory = block->trajectory[lane];
        passage->reason[lane] = GO_ON;
        if (!trajectory)
            continue;
        start[lane] = trajectory->time;
        passage->events[lane] = trajectory->events;
        passage->taken[lane] = STEPS;
        waits[lane] = STEPS;
        followed |= (unsigned)!passes_plainly(f->task, block, lane, course[lane]) << lane;
        events += trajectory->events - passage->events[lane];
    }
    Reals end = start + block->elapsed;
    if (followed)
        log_times(block, start);
    EACH_LANE (lane, followed) {
        int reason = follow_lane(shape, f, block, (int)lane, course[lane], passage->taken + lane);
        events += block->trajectory[lane]->events - passage->events[lane];
        if (RARELY(reason)) {
            passage->reason[lane] = reason;
            end[lane] = block->trajectory[lane]->time;
            waits[lane] = passage->taken[lane] + (reason == TIME_UP);
            set_in_lane(&stopped, (int)lane, 1);
        }
    }
    Mask begins_early = below(start, burn_in);
    passage->start = start;
    passage->end = end;
    passage->waits = waits;
    passage->measured = below(all_lanes(0), waits) & (Mask)(~begins_early | below(burn_in, end));
    passage->partial = passage->measured & (stopped | begins_early);
    return events;
}

/* Leave in the waits of partial lanes only the time that is to be measured. */
INLINE void trim_waits(const Task *task, Block *block, const Passage *passage)
{
    const Reals zero = {0}, burn_in = all_lanes(task->burn_in);
    Reals elapsed = zero, now = passage->start, step = zero, kept = zero;
    for (int k = 0; k < STEPS; k++, step += 1) {
        Reals wait = block->wait[k];
        elapsed += wait;
        Reals then = passage->start + elapsed;
        Reals within = greatest(least(then, passage->end) - greatest(now, burn_in), zero);
        Reals trimmed = choose(below(now, burn_in) | below(passage->end, then), within, wait);
        block->wait[k] = choose(passage->partial, only(below(step, passage->waits), trimmed), wait);
        kept += block->wait[k];
        now = then;
    }
    block->elapsed = kept;
}

#endif
