/* The life of a trajectory, as every kernel books it: start, samples, fates, stages and end. */
#ifndef SWITCHSIM_COMMON_BOOKKEEPING_H
#define SWITCHSIM_COMMON_BOOKKEEPING_H

#include "common/task.h"
#include "common/random.h"

static inline void fill_with(double *values, int64_t count, double value)
{
    for (int64_t i = 0; i < count; i++)
        values[i] = value;
}

/* Put the next trajectory in an empty slot, if one is left. The kernel then sets its state. */
static inline int claim_trajectory(const Plan *plan, const Tally *tally, Trajectory *trajectory)
{
    if (__atomic_load_n(plan->cursor, __ATOMIC_RELAXED) >= plan->rows)
        return 0;
    int64_t row = __atomic_fetch_add(plan->cursor, 1, __ATOMIC_RELAXED);
    if (row >= plan->rows)
        return 0;
    int64_t changes = plan->stages - 1, path = plan->samples * plan->species;
    *trajectory = (Trajectory){.row = row, .fate = -1};
    tally->trajectory[row] = plan->first + row * plan->stride;
    seed_generator(&trajectory->generator, plan->pool, (uint32_t)tally->trajectory[row]);
    if (changes)
        fill_with(tally->entry_state + row * changes * plan->species, changes * plan->species, NAN);
    if (row < plan->kept) {
        fill_with(tally->path + row * path, path, NAN);
        fill_with(tally->path_time + row * plan->samples, plan->samples, NAN);
    } else if (!plan->timed) {
        trajectory->sample = plan->samples; /* nothing would use its samples */
    }
    if (plan->fates) {
        tally->first_fate[row] = -1;
        tally->first_fate_time[row] = tally->first_switch_time[row] = NAN;
        for (int64_t change = 0; change < changes; change++)
            tally->entry_fate[row * changes + change] = -1;
    }
    return 1;
}

INLINE void add_to_course(const Plan *plan, const Tally *tally, const Trajectory *trajectory,
                          const double *x, int64_t species)
{
    int64_t sample = trajectory->sample;
    double *restrict anchor = tally->course_anchor + sample * species;
    double *restrict sum = tally->course_shift + sample * species;
    double *restrict square = tally->course_shift_square + sample * species;
    /* Summing about the first state to come keeps the digits of a large count's spread. */
    if (RARELY(tally->course_count[sample] == 0))
        memcpy(anchor, x, (size_t)species * sizeof *x);
    tally->course_count[sample] += 1;
    for (int64_t i = 0; i < species; i++) {
        double shift = x[i] - anchor[i];
        sum[i] += shift;
        square[i] += shift * shift;
    }
    if (trajectory->fate >= 0)
        tally->course_fate[sample * plan->fates + trajectory->fate] += 1;
}

/* `species` repeats plan->species, so that a kernel can make it a constant. */
INLINE void take_sample(const Plan *plan, const Tally *tally, Trajectory *trajectory,
                        const double *x, int64_t species, double time)
{
    if (plan->timed)
        add_to_course(plan, tally, trajectory, x, species);
    if (trajectory->row < plan->kept) {
        int64_t at = trajectory->row * plan->samples + trajectory->sample;
        tally->path_time[at] = time;
        memcpy(tally->path + at * species, x, (size_t)species * sizeof *x);
    }
    trajectory->sample++;
}

/* State x holds until, but not at, the time `until`. */
INLINE void sample_until(const Plan *plan, const Tally *tally, Trajectory *trajectory,
                         const double *x, int64_t species, double until)
{
    while (plan->sample_time[trajectory->sample] < until)
        take_sample(plan, tally, trajectory, x, species, plan->sample_time[trajectory->sample]);
}

/* State x arose at `time`, from event number `events`. */
INLINE void sample_after(const Plan *plan, const Tally *tally, Trajectory *trajectory,
                         const double *x, int64_t events, double time)
{
    while (trajectory->sample < plan->samples && plan->sample_event[trajectory->sample] <= events)
        take_sample(plan, tally, trajectory, x, plan->species, time);
}

/* The fate to which state x is committed, or -1. */
static inline int64_t fate_at(const Plan *plan, const double *x)
{
    int64_t leader = -1;
    for (int64_t fate = 0; fate < plan->fates; fate++)
        if (x[plan->fate_species[fate]] > plan->low[fate]) {
            if (leader >= 0)
                return -1;
            leader = fate;
        }
    return leader >= 0 && x[plan->fate_species[leader]] >= plan->high[leader] ? leader : -1;
}

static inline void credit_dwell(const Plan *plan, const Tally *tally, Trajectory *trajectory,
                                double time)
{
    if (trajectory->fate >= 0)
        tally->dwell[trajectory->stage * plan->fates + trajectory->fate] +=
            time - trajectory->fate_since;
    trajectory->fate_since = time;
}

/* A row gets a stay in a fate only once it is over, so that it cannot depend on chunks. */
static inline void end_stay(const Plan *plan, const Tally *tally, Trajectory *trajectory,
                            double time)
{
    int64_t row = trajectory->row, at = row * plan->stages + trajectory->stage;
    if (trajectory->fate >= 0)
        tally->fate_time[at * plan->fates + trajectory->fate] += time - tally->fate_since[row];
    if (plan->fates)
        tally->fate_since[row] = time;
}

/* Book that the state at `time` is committed to `fate`, or to none. True if that ends the run. */
static inline int commit(const Plan *plan, const Tally *tally, Trajectory *trajectory,
                         int64_t fate, double time)
{
    int64_t row = trajectory->row, former = trajectory->fate;
    if (fate < 0 || fate == former)
        return 0;
    credit_dwell(plan, tally, trajectory, time);
    end_stay(plan, tally, trajectory, time);
    trajectory->fate = fate;
    if (former < 0) {
        tally->first_fate[row] = (int32_t)fate;
        tally->first_fate_time[row] = time;
        return plan->stop == FIRST_FATE;
    }
    tally->transitions[(trajectory->stage * plan->fates + former) * plan->fates + fate] += 1;
    tally->fate_exits[(row * plan->stages + trajectory->stage) * plan->fates + former] += 1;
    if (tally->switches[row]++ == 0)
        tally->first_switch_time[row] = time;
    return plan->stop == FIRST_SWITCH;
}

/* Book the initial state. True if the trajectory ends there. */
static inline int book_start(const Plan *plan, const Tally *tally, Trajectory *trajectory)
{
    sample_after(plan, tally, trajectory, state_of(trajectory), 0, 0);
    return commit(plan, tally, trajectory, fate_at(plan, state_of(trajectory)), 0);
}

static inline void enter_next_stage(const Plan *plan, const Tally *tally, Trajectory *trajectory)
{
    int64_t at = trajectory->row * (plan->stages - 1) + trajectory->stage;
    memcpy(tally->entry_state + at * plan->species, state_of(trajectory),
           (size_t)plan->species * sizeof(double));
    if (plan->fates)
        tally->entry_fate[at] = (int32_t)trajectory->fate;
    credit_dwell(plan, tally, trajectory, trajectory->time);
    end_stay(plan, tally, trajectory, trajectory->time);
    trajectory->stage++;
}

/* Write a trajectory's row. Any status but RUNNING also ends it and empties its slot. */
static inline void book_status(const Plan *plan, const Tally *tally, Trajectory *trajectory,
                               int status)
{
    int64_t row = trajectory->row, species = plan->species;
    const double *x = state_of(trajectory);
    tally->status[row] = (int8_t)status;
    tally->events[row] = trajectory->events;
    tally->end_time[row] = trajectory->time;
    memcpy(tally->final_state + row * species, x, (size_t)species * sizeof *x);
    if (plan->fates)
        tally->final_fate[row] = (int32_t)trajectory->fate;
    credit_dwell(plan, tally, trajectory, trajectory->time);
    if (status == RUNNING)
        return;
    end_stay(plan, tally, trajectory, trajectory->time);
    if (status == TIME_UP)
        sample_until(plan, tally, trajectory, x, species, INFINITY);
    if (status == ABSORBED)
        sample_after(plan, tally, trajectory, x, plan->events, trajectory->time);
    /* A cell stopped at its fate stays in the time course as it was; dropping it would bias it. */
    if (status == FATE_REACHED && plan->timed)
        for (; trajectory->sample < plan->samples; trajectory->sample++)
            add_to_course(plan, tally, trajectory, x, species);
    trajectory->row = -1;
}

#endif
