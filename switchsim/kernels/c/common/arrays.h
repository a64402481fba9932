/* The arrays that a kernel fills. */
#ifndef SWITCHSIM_COMMON_ARRAYS_H
#define SWITCHSIM_COMMON_ARRAYS_H

#include <stddef.h>

#include "common/task.h"

/* Where a species' bins stand in one worker's histograms. All 0 where the bins are fixed. */
typedef struct {
    int64_t level;    /* how often their width has doubled */
    int64_t first;    /* the number of the bin with which the histograms begin */
    int64_t low, end; /* the bins from low up to, but not at, end hold all that was measured */
} Bins;

/* results/arrays.py gives the shape and meaning of each, and simulate/worker_sums.py those of the
 * last seven. A kernel refuses arrays whose names or types differ from this list. */
#define RECORDED_ARRAYS(X)         \
    X(int64_t, trajectory)         \
    X(int8_t, status)              \
    X(int64_t, events)             \
    X(double, end_time)            \
    X(double, final_state)         \
    X(double, entry_state)         \
    X(double, weight)              \
    X(double, integral)            \
    X(double, square_integral)     \
    X(double, product_integral)    \
    X(double, centre)              \
    X(double, centred_square)      \
    X(double, centred_product)     \
    X(double, occupancy)           \
    X(int32_t, first_fate)         \
    X(double, first_fate_time)     \
    X(double, first_switch_time)   \
    X(int32_t, final_fate)         \
    X(int64_t, switches)           \
    X(int32_t, entry_fate)         \
    X(double, fate_time)           \
    X(int64_t, fate_exits)         \
    X(double, fate_since)          \
    X(double, snapshot_state)      \
    X(int32_t, snapshot_fate)      \
    X(double, drawn)               \
    X(double, path)                \
    X(double, path_time)           \
    X(double, marginal)            \
    X(double, joint)               \
    X(double, course_count)        \
    X(double, course_fate)         \
    X(double, transitions)         \
    X(double, dwell)               \
    X(double, stage_weight)        \
    X(double, stage_centre)        \
    X(double, stage_matrix)        \
    X(double, course_anchor)       \
    X(double, course_shift)        \
    X(double, course_shift_square) \
    X(Bins, bins)

#define AS_POINTER(type, name) type *name;

/* Workers share the rows, and each has sums of its own. */
typedef struct {
    RECORDED_ARRAYS(AS_POINTER)
    double *spare; /* room for one line of a histogram */
} Arrays;

typedef struct {
    const char *name, *type;
    size_t offset; /* of its pointer in Arrays */
} ArrayEntry;

#define AS_ENTRY(type, name) {#name, #type, offsetof(Arrays, name)},

/* The same list, by which _base.pyx sets the pointers. */
__attribute__((unused)) static const ArrayEntry ARRAY_ENTRIES[] = {RECORDED_ARRAYS(AS_ENTRY)};
enum { ARRAY_COUNT = sizeof ARRAY_ENTRIES / sizeof *ARRAY_ENTRIES };

INLINE double *marginal_of(const Task *task, const Arrays *arrays, int64_t stage, int64_t species)
{
    return arrays->marginal + (stage * task->species + species) * (task->bins + 1);
}

INLINE double *joint_of(const Task *task, const Arrays *arrays, int64_t stage, int64_t pair)
{
    return arrays->joint + (stage * task->pairs + pair) * (task->bins + 1) * (task->bins + 1);
}

#endif
