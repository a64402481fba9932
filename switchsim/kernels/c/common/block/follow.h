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

/* Walk through a lane's log, and bring its time and events up to date. Returns GO_ON, or why the
 * lane must stop, and then its slot has its state. `taken` is the number of steps that count. */
INLINE int follow_lane(Shape shape, const Follower *f, Block *block, int lane, Course course,
                       int *taken)
{
    const Task *task = f->task;
    Trajectory *trajectory = block->trajectory[lane];
    const double start = trajectory->time;
    double *x = f->state, elapsed = 0, now = start;
    double alarm = lesser(next_sampling(task, trajectory), course.until);
    int exit = course.near_fate ? next_exit(shape, block, lane, 1) : NO_STEP;
    int k = 0, alarm_step = 0, reason = course.halt == 0 ? HALTED : GO_ON;
    while (k < STEPS && !reason) {
        elapsed += block->wait[k][lane];
        double then = start + elapsed;
        if (then >= alarm) {
            if (then >= course.until) {
                reason = TIME_UP;
                then = course.until < INFINITY ? course.until : now;
            }
            copy_logged_state(shape, block, k, lane, x);
            sample_until(task, f->arrays, trajectory, x, shape.species, then);
            alarm = lesser(next_sampling(task, trajectory), course.until);
        }
        now = then;
        if (reason || ++k < alarm_step)
            continue;
        if (k == course.halt) {
            reason = HALTED;
            break;
        }

        int64_t events = trajectory->events + events_before(block, k, lane);
        if (k == exit || events >= task->sample_event[trajectory->sample]) {
            copy_logged_state(shape, block, k, lane, x);
            sample_after(task, f->arrays, trajectory, x, events, now);
        }
        if (k == exit && judge_state(task, f->arrays, trajectory, x, now, f->screen)) {
            reason = FATE_REACHED;
        } else if (events == task->events) {
            reason = EVENTS_UP;
        } else if (k == exit) {
            set_lane_screen(shape, block, lane, f->screen);
            exit = next_exit(shape, block, lane, k + 1);
        }
        int64_t events_left = earlier(task->sample_event[trajectory->sample], task->events) - events;
        alarm_step = (int)earlier(k + earlier(events_left, STEPS), earlier(exit, course.halt));
    }
    trajectory->time = now;
    trajectory->events += events_before(block, k, lane);
    *taken = k;
    if (reason)
        copy_logged_state(shape, block, k, lane, state_of(trajectory));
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
INLINE void sample_densely(Shape shape, const Follower *f, const Block *block, int lane,
                           double until)
{
    enum { MIN_SAMPLES = STEPS / 8, MAX_SAMPLES = 1024 };
    const double rate = (double)(f->task->samples - 1) / f->task->sample_time[f->task->samples - 1];
    const int64_t first = block->trajectory[lane]->sample;
    const int64_t count = samples_before(f->task, rate, until) - first;
    if (count < MIN_SAMPLES || count > MAX_SAMPLES)
        return;
    const Task task = *f->task;
    const Arrays arrays = *f->arrays;
    Trajectory local = *block->trajectory[lane];
    uint8_t step[MAX_SAMPLES + 1]; /* the step whose state takes over at each sample, or 0 */
    double elapsed = 0;
    memset(step, 0, (size_t)count);
    for (int k = 1; k < STEPS; k++) {
        elapsed += block->wait[k - 1][lane];
        step[samples_before(&task, rate, lesser(local.time + elapsed, until)) - first] = (uint8_t)k;
    }
    for (int64_t i = 0, k = 0; i < count; i++) {
        k = step[i] > k ? step[i] : k;
        copy_logged_state(shape, block, (int)k, lane, f->state);
        take_sample(&task, &arrays, &local, f->state, shape.species, task.sample_time[local.sample]);
    }
    block->trajectory[lane]->sample = local.sample;
}

/* As follow_lane, which most blocks do not need. */
INLINE int pass_lane(Shape shape, const Follower *f, Block *block, int lane, Course course,
                     int *taken)
{
    const Task *task = f->task;
    Trajectory *trajectory = block->trajectory[lane];
    double then = trajectory->time + block->elapsed[lane];
    int64_t events = trajectory->events + events_before(block, STEPS, lane);
    int is_plain = !course.near_fate && course.halt == NO_STEP;
    if (is_plain && then > task->sample_time[trajectory->sample])
        sample_densely(shape, f, block, lane, lesser(then, course.until));
    if (!is_plain || then >= course.until || then > next_sampling(task, trajectory) ||
        events >= earlier(task->sample_event[trajectory->sample], task->events))
        return follow_lane(shape, f, block, lane, course, taken);
    trajectory->time = then;
    trajectory->events = events;
    *taken = STEPS;
    return GO_ON;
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
    Reals start = {0}, end = {0}, waits = {0};
    int64_t events = 0;
    Mask stopped = NONE;
    for (int lane = 0; lane < LANES; lane++) {
        Trajectory *trajectory = block->trajectory[lane];
        passage->reason[lane] = GO_ON;
        if (!trajectory)
            continue;
        start[lane] = trajectory->time;
        passage->events[lane] = trajectory->events;
        int reason = pass_lane(shape, f, block, lane, course[lane], passage->taken + lane);
        passage->reason[lane] = reason;
        end[lane] = trajectory->time;
        waits[lane] = passage->taken[lane] + (reason == TIME_UP);
        events += trajectory->events - passage->events[lane];
        if (reason)
            set_in_lane(&stopped, lane, 1);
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
    Reals elapsed = zero, now = passage->start, step = zero;
    for (int k = 0; k < STEPS; k++, step += 1) {
        Reals wait = block->wait[k];
        elapsed += wait;
        Reals then = passage->start + elapsed;
        Reals within = greatest(least(then, passage->end) - greatest(now, burn_in), zero);
        Reals trimmed = choose(below(now, burn_in) | below(passage->end, then), within, wait);
        block->wait[k] = choose(passage->partial, only(below(step, passage->waits), trimmed), wait);
        now = then;
    }
}

#endif
