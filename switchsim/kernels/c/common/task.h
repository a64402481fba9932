/* What every kernel is told, and the part of a trajectory that all share. */
#ifndef SWITCHSIM_COMMON_TASK_H
#define SWITCHSIM_COMMON_TASK_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define OUT_OF_LINE __attribute__((noinline, unused)) static /* keeps a rare path out of a loop */
#define RARELY(condition) __builtin_expect(!!(condition), 0)

/* Why a kernel returned. From TIME_UP to DIVERGED, also the Status of results/arrays.py. */
enum { GO_ON, RUNNING, TIME_UP, EVENTS_UP, ABSORBED, FATE_REACHED, DIVERGED, FAULT };
enum { NEVER, FIRST_FATE, FIRST_SWITCH };
enum { NO_COVARIANCE, SAMPLED_COVARIANCE, EXACT_COVARIANCE };
enum { FIXED_BINS, FIXED_LOWER, FREE_BINS };
enum { FREE, OWN, OTHER, PROMOTER_STATES };

typedef struct {
    int64_t species, stages, samples, snapshots, bins, pairs, fates;
    int64_t promoters, covariance, stop, binning;
    int64_t large_counts;     /* too large for the lane kernel to centre their raw integrals */
    int64_t drawn, drawn_at;  /* how many values a cell drew, and where its state holds them */
    int64_t timed;            /* limited by time, not by events */
    int64_t events;           /* the limit, or INT64_MAX */
    double burn_in;
    double pause;             /* the time at which trajectories wait in their slots, or infinite */
    const double *stage_end;  /* infinite for the last stage of a run limited by events */
    const double *sample_time;   /* samples + 1 entries, the last never reached */
    const int64_t *sample_event; /* likewise */
    const double *snapshot_time; /* snapshots + 1 entries, ascending; the last is infinite */
    const double *lower, *scale; /* bin = (x - lower) * scale, before any doubling */
    const int64_t *pair;                 /* [pairs][2] */
    const int64_t *pair_start, *pair_of; /* the pairs of each species */
    const struct FateRule *fate_rule;
    const uint32_t *pool;     /* of SeedSequence(seed, spawn_key=(point,)) */
    int64_t rows, kept, first, stride; /* row r is trajectory first + r * stride */
    int64_t *cursor;                   /* the next row to start, shared between workers */
} Task;

typedef struct {
    uint64_t a, b, c, counter;
} Generator;

/* The start of a slot. The recorded species follow as doubles, then the kernel's own state. */
typedef struct {
    int64_t row; /* -1 in an empty slot */
    double time;
    int64_t events, stage;
    int32_t sample, snapshot; /* the next of each; older checkpoints have `sample` in this word */
    int64_t fate;
    double fate_since;
    Generator generator;
} Trajectory;

INLINE double *state_of(Trajectory *trajectory) { return (double *)(trajectory + 1); }

#endif
