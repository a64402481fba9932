/* The life of a trajectory, as every kernel records it: start, samples, fates, stages and end. */
#ifndef SWITCHSIM_COMMON_BOOKKEEPING_H
#define SWITCHSIM_COMMON_BOOKKEEPING_H

#include "common/arrays.h"
#include "common/fates.h"
#include "common/random.h"
#include "common/vector.h"

static inline void fill_with(double *values, int64_t count, double value)
{
    for (int64_t i = 0; i < count; i++)
        values[i] = value;
}

/* What starting a trajectory takes from a budget of events, so that a chunk of trajectories that
 * have no events still ends. */
INLINE int64_t start_cost(const Task *task)
{
    enum { START_COST = 100 };
    return START_COST + (task->timed ? task->samples : 0) + task->snapshots;
}

/* Put the next trajectory in an empty slot, if one is left. The kernel then sets its state. */
static inline int claim_trajectory(const Task *task, const Arrays *arrays, Trajectory *trajectory)
{
    if (__atomic_load_n(task->cursor, __ATOMIC_RELAXED) >= task->rows)
        return 0;
    int64_t row = __atomic_fetch_add(task->cursor, 1, __ATOMIC_RELAXED);
    if (row >= task->rows)
        return 0;
    int64_t changes = task->stages - 1, path = task->samples * task->species;
    *trajectory = (Trajectory){.row = row, .fate = -1};
    arrays->trajectory[row] = task->first + row * task->stride;
    seed_generator(&trajectory->generator, task->pool, (uint32_t)arrays->trajectory[row]);
    if (changes)
        fill_with(arrays->entry_state + row * changes * task->species, changes * task->species,
                  NAN);
    if (row < task->kept) {
        fill_with(arrays->path + row * path, path, NAN);
        fill_with(arrays->path_time + row * task->samples, task->samples, NAN);
    } else if (!task->timed) {
        trajectory->sample = (int32_t)task->samples; /* nothing would use its samples */
    }
    for (int64_t at = row * task->snapshots; at < (row + 1) * task->snapshots; at++) {
        fill_with(arrays->snapshot_state + at * task->species, task->species, NAN);
        if (task->fates)
            arrays->snapshot_fate[at] = -1;
    }
    if (task->fates) {
        arrays->first_fate[row] = -1;
        arrays->first_fate_time[row] = arrays->first_switch_time[row] = NAN;
        for (int64_t change = 0; change < changes; change++)
            arrays->entry_fate[row * changes + change] = -1;
    }
    return 1;
}

/* Give a copy of a paused trajectory the next row and its stream. False if no row is left. */
static inline int adopt_trajectory(const Task *task, const Arrays *arrays, Trajectory *trajectory)
{
    Trajectory fresh;
    if (!claim_trajectory(task, arrays, &fresh))
        return 0;
    trajectory->row = fresh.row;
    trajectory->generator = fresh.generator;
    trajectory->fate_since = trajectory->time;
    if (fresh.sample > trajectory->sample)
        trajectory->sample = fresh.sample;
    if (task->fates)
        arrays->fate_since[fresh.row] = trajectory->time;
    return 1;
}

/* Whether the pause comes before the end of the trajectory's stage. */
INLINE int pauses_in_stage(const Task *task, const Trajectory *trajectory)
{
    return task->pause < task->stage_end[trajectory->stage];
}

/* The time that no wait may pass. Waiting has no memory, so one that would is simply dropped. */
INLINE double horizon_of(const Task *task, const Trajectory *trajectory)
{
    return pauses_in_stage(task, trajectory) ? task->pause : task->stage_end[trajectory->stage];
}

INLINE int is_paused(const Task *task, const Trajectory *trajectory)
{
    return trajectory->time >= task->pause && pauses_in_stage(task, trajectory);
}

/* The species of state x are `stride` apart. */
INLINE void add_to_course(const Task *task, const Arrays *arrays, const Trajectory *trajectory,
                          const double *x, int64_t stride, int64_t species)
{
    int64_t sample = trajectory->sample;
    double *restrict anchor = arrays->course_anchor + sample * species;
    double *restrict sum = arrays->course_shift + sample * species;
    double *restrict square = arrays->course_shift_square + sample * species;
    /* Summing about the first state to come keeps the digits of a large count's spread. */
    if (RARELY(arrays->course_count[sample] == 0))
        for (int64_t i = 0; i < species; i++)
            anchor[i] = x[i * stride];
    arrays->course_count[sample] += 1;
    for (int64_t i = 0; i < species; i++) {
        double shift = x[i * stride] - anchor[i];
        sum[i] += shift;
        square[i] += shift * shift;
    }
    if (trajectory->fate >= 0)
        arrays->course_fate[sample * task->fates + trajectory->fate] += 1;
}

/* `species` repeats task->species, so that a kernel can make it a constant. */
INLINE void take_strided_sample(const Task *task, const Arrays *arrays, Trajectory *trajectory,
                                const double *x, int64_t stride, int64_t species, double time)
{
    if (task->timed)
        add_to_course(task, arrays, trajectory, x, stride, species);
    if (trajectory->row < task->kept) {
        int64_t at = trajectory->row * task->samples + trajectory->sample;
        arrays->path_time[at] = time;
        for (int64_t i = 0; i < species; i++)
            arrays->path[at * species + i] = x[i * stride];
    }
    trajectory->sample++;
}

INLINE void take_sample(const Task *task, const Arrays *arrays, Trajectory *trajectory,
                        const double *x, int64_t species, double time)
{
    take_strided_sample(task, arrays, trajectory, x, 1, species, time);
}

OUT_OF_LINE void take_snapshot(const Task *task, const Arrays *arrays, Trajectory *trajectory,
                               const double *x)
{
    int64_t at = trajectory->row * task->snapshots + trajectory->snapshot++;
    memcpy(arrays->snapshot_state + at * task->species, x, (size_t)task->species * sizeof *x);
    if (task->fates)
        arrays->snapshot_fate[at] = (int32_t)trajectory->fate;
}

/* The time of the next sample or snapshot. A wait that passes it must call `sample_until`. */
INLINE double next_sampling(const Task *task, const Trajectory *trajectory)
{
    double sample = task->sample_time[trajectory->sample];
    double snapshot = task->snapshot_time[trajectory->snapshot];
    return sample < snapshot ? sample : snapshot;
}

/* Take the samples and snapshots of state x, which holds until, but not at, the time `until`. */
INLINE void sample_until(const Task *task, const Arrays *arrays, Trajectory *trajectory,
                         const double *x, int64_t species, double until)
{
    while (task->sample_time[trajectory->sample] < until)
        take_sample(task, arrays, trajectory, x, species, task->sample_time[trajectory->sample]);
    while (RARELY(task->snapshot_time[trajectory->snapshot] < until))
        take_snapshot(task, arrays, trajectory, x);
}

/* State x arose at `time`, from event number `events`. */
INLINE void sample_after(const Task *task, const Arrays *arrays, Trajectory *trajectory,
                         const double *x, int64_t events, double time)
{
    while (trajectory->sample < task->samples && task->sample_event[trajectory->sample] <= events)
        take_sample(task, arrays, trajectory, x, task->species, time);
}

static inline void credit_dwell(const Task *task, const Arrays *arrays, Trajectory *trajectory,
                                double time)
{
    if (trajectory->fate >= 0)
        arrays->dwell[trajectory->stage * task->fates + trajectory->fate] +=
            time - trajectory->fate_since;
    trajectory->fate_since = time;
}

/* A row gets a stay in a fate only once it is over, so that it cannot depend on chunks. */
static inline void end_stay(const Task *task, const Arrays *arrays, Trajectory *trajectory,
                            double time)
{
    int64_t row = trajectory->row, at = row * task->stages + trajectory->stage;
    if (trajectory->fate >= 0)
        arrays->fate_time[at * task->fates + trajectory->fate] += time - arrays->fate_since[row];
    if (task->fates)
        arrays->fate_since[row] = time;
}

/* Record that the state at `time` is committed to `fate`, or to none. True if that ends the run. */
static inline int commit(const Task *task, const Arrays *arrays, Trajectory *trajectory,
                         int64_t fate, double time)
{
    int64_t row = trajectory->row, former = trajectory->fate;
    if (fate < 0 || fate == former)
        return 0;
    credit_dwell(task, arrays, trajectory, time);
    end_stay(task, arrays, trajectory, time);
    trajectory->fate = fate;
    if (former < 0) {
        arrays->first_fate[row] = (int32_t)fate;
        arrays->first_fate_time[row] = time;
        return task->stop == FIRST_FATE;
    }
    arrays->transitions[(trajectory->stage * task->fates + former) * task->fates + fate] += 1;
    arrays->fate_exits[(row * task->stages + trajectory->stage) * task->fates + former] += 1;
    if (arrays->switches[row]++ == 0)
        arrays->first_switch_time[row] = time;
    return task->stop == FIRST_SWITCH;
}

/* Judge state x, which arose at `time`, and set the screen about it. True if that ends the run. */
static inline int judge_state(const Task *task, const Arrays *arrays, Trajectory *trajectory,
                              const double *x, double time, Interval *screen)
{
    if (commit(task, arrays, trajectory, fate_at(task, trajectory->stage, x), time))
        return 1;
    set_screen(task, trajectory->stage, x, trajectory->fate, screen);
    return 0;
}

/* Record the initial state. True if the trajectory ends there. */
static inline int record_start(const Task *task, const Arrays *arrays, Trajectory *trajectory)
{
    sample_after(task, arrays, trajectory, state_of(trajectory), 0, 0);
    return commit(task, arrays, trajectory, fate_at(task, 0, state_of(trajectory)), 0);
}

static inline void enter_next_stage(const Task *task, const Arrays *arrays, Trajectory *trajectory)
{
    int64_t at = trajectory->row * (task->stages - 1) + trajectory->stage;
    memcpy(arrays->entry_state + at * task->species, state_of(trajectory),
           (size_t)task->species * sizeof(double));
    if (task->fates)
        arrays->entry_fate[at] = (int32_t)trajectory->fate;
    credit_dwell(task, arrays, trajectory, trajectory->time);
    end_stay(task, arrays, trajectory, trajectory->time);
    trajectory->stage++;
}

/* The status of a trajectory that has reached its horizon, and may here enter its next stage. */
static inline int pass_horizon(const Task *task, const Arrays *arrays, Trajectory *trajectory)
{
    if (pauses_in_stage(task, trajectory))
        return RUNNING;
    if (trajectory->stage + 1 == task->stages)
        return task->timed ? TIME_UP : ABSORBED;
    enter_next_stage(task, arrays, trajectory);
    return RUNNING;
}

/* The last state is known at the time of the end, and for ever if nothing can change it. As in the
 * time course, a cell that was stopped at its fate keeps that fate. */
static inline void end_snapshots(const Task *task, const Arrays *arrays, Trajectory *trajectory,
                                 int status)
{
    while (trajectory->snapshot < task->snapshots &&
           (status == ABSORBED || task->snapshot_time[trajectory->snapshot] <= trajectory->time))
        take_snapshot(task, arrays, trajectory, state_of(trajectory));
    if (status == FATE_REACHED)
        for (int64_t later = trajectory->snapshot; later < task->snapshots; later++)
            arrays->snapshot_fate[trajectory->row * task->snapshots + later] =
                (int32_t)trajectory->fate;
}

/* Write a trajectory's row. Any status but RUNNING also ends it and empties its slot. */
static inline void record_status(const Task *task, const Arrays *arrays, Trajectory *trajectory,
                                 int status)
{
    int64_t row = trajectory->row, species = task->species;
    const double *x = state_of(trajectory);
    arrays->status[row] = (int8_t)status;
    arrays->events[row] = trajectory->events;
    arrays->end_time[row] = trajectory->time;
    memcpy(arrays->final_state + row * species, x, (size_t)species * sizeof *x);
    for (int64_t k = 0; k < task->drawn; k++)
        arrays->drawn[row * task->drawn + k] = x[task->drawn_at + k];
    if (task->fates)
        arrays->final_fate[row] = (int32_t)trajectory->fate;
    credit_dwell(task, arrays, trajectory, trajectory->time);
    if (status == RUNNING)
        return;
    end_stay(task, arrays, trajectory, trajectory->time);
    end_snapshots(task, arrays, trajectory, status);
    if (status == TIME_UP)
        sample_until(task, arrays, trajectory, x, species, INFINITY);
    if (status == ABSORBED)
        sample_after(task, arrays, trajectory, x, task->events, trajectory->time);
    /* A cell stopped at its fate stays in the time course as it was; dropping it would bias it. */
    if (status == FATE_REACHED && task->timed)
        for (; trajectory->sample < task->samples; trajectory->sample++)
            add_to_course(task, arrays, trajectory, x, 1, species);
    trajectory->row = -1;
}

#endif
