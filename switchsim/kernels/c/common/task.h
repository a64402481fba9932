/* What every kernel is told, what it fills in, and the part of a trajectory that all share. */
#ifndef SWITCHSIM_COMMON_TASK_H
#define SWITCHSIM_COMMON_TASK_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define RARELY(condition) __builtin_expect(!!(condition), 0)

/* Why a kernel returned. From TIME_UP to DIVERGED, also the Status of results/arrays.py. */
enum { GO_ON, RUNNING, TIME_UP, EVENTS_UP, ABSORBED, FATE_REACHED, DIVERGED, FAULT };
enum { NEVER, FIRST_FATE, FIRST_SWITCH };
enum { NO_COVARIANCE, SAMPLED_COVARIANCE, EXACT_COVARIANCE };
enum { FIXED_BINS, FIXED_LOWER, FREE_BINS };
enum { FREE, OWN, OTHER, PROMOTER_STATES };

typedef struct {
    int64_t species, stages, samples, bins, pairs, fates;
    int64_t promoters, covariance, stop, binning;
    int64_t large_counts;     /* too large for the lane kernel to centre their raw integrals */
    int64_t timed;            /* limited by time, not by events */
    int64_t events;           /* the limit, or INT64_MAX */
    double burn_in;
    const double *stage_end;  /* infinite for the last stage of a run limited by events */
    const double *sample_time;   /* samples + 1 entries, the last never reached */
    const int64_t *sample_event; /* likewise */
    const double *lower, *scale; /* bin = (x - lower) * scale, before any doubling */
    const int64_t *pair;                 /* [pairs][2] */
    const int64_t *pair_start, *pair_of; /* the pairs of each species */
    const int64_t *fate_species, *fate_of;
    const double *high, *low; /* by fate */
    const uint32_t *pool;     /* of SeedSequence(seed, spawn_key=(point,)) */
    int64_t rows, kept, first, stride; /* row r is trajectory first + r * stride */
    int64_t *cursor;                   /* the next row to start, shared between workers */
} Task;

/* Where a species' bins stand in one worker's histograms. All 0 where the bins are fixed. */
typedef struct {
    int64_t level;    /* how often their width has doubled */
    int64_t first;    /* the number of the bin with which the histograms begin */
    int64_t low, end; /* the bins from low up to, but not at, end hold all that was measured */
} Bins;

/* The rows of results/arrays.py, which workers share, and the sums of simulate/worker_sums.py. */
typedef struct {
    int64_t *trajectory, *events, *switches, *fate_exits;
    int8_t *status;
    int32_t *first_fate, *final_fate, *entry_fate;
    double *end_time, *final_state, *entry_state, *first_fate_time, *first_switch_time;
    double *weight, *integral, *square_integral, *product_integral, *occupancy;
    double *centre, *centred_square, *centred_product, *fate_time, *fate_since;
    double *path, *path_time;
    double *marginal, *joint, *transitions, *dwell;
    double *stage_weight, *stage_centre, *stage_matrix;
    double *course_count, *course_anchor, *course_shift, *course_shift_square, *course_fate;
    Bins *bins;
    double *spare; /* room for one line of a histogram */
} Arrays;

typedef struct {
    uint64_t a, b, c, counter;
} Generator;

/* The start of a slot. The recorded species follow as doubles, then the kernel's own state. */
typedef struct {
    int64_t row; /* -1 in an empty slot */
    double time;
    int64_t events, stage, sample, fate;
    double fate_since;
    Generator generator;
} Trajectory;

INLINE double *state_of(Trajectory *trajectory) { return (double *)(trajectory + 1); }

INLINE double *marginal_of(const Task *task, const Arrays *arrays, int64_t stage, int64_t species)
{
    return arrays->marginal + (stage * task->species + species) * (task->bins + 1);
}

INLINE double *joint_of(const Task *task, const Arrays *arrays, int64_t stage, int64_t pair)
{
    return arrays->joint + (stage * task->pairs + pair) * (task->bins + 1) * (task->bins + 1);
}

#endif
