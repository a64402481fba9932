/* The histograms of blocks. A species that is in a pair gets its marginal from that pair's
 * histogram, once the chunk is over. */
#ifndef SWITCHSIM_COMMON_BLOCK_HISTOGRAMS_H
#define SWITCHSIM_COMMON_BLOCK_HISTOGRAMS_H

#include "common/block/moments.h"

#define ALL_LANES ((1u << LANES) - 1)

typedef int32_t Indices __attribute__((vector_size(4 * LANES)));

/* How values fall into the bins that a worker has now. */
typedef struct {
    double lower, scale, first, bins;
    double start; /* the index of its histogram among others */
} Axis;

INLINE Axis axis_of(const Task *task, const Arrays *arrays, int64_t i)
{
    const Bins *bins = arrays->bins + i;
    double scale = scale_at(task, i, bins->level);
    return (Axis){task->lower[i], scale, (double)bins->first, (double)task->bins, 0};
}

INLINE Reals position_on(Axis axis, Reals x) { return (x - axis.lower) * axis.scale; }

/* Of the bin with this number. The last is for all that is out of range, NaN included. */
INLINE Reals index_of(Axis axis, Reals number)
{
    const Reals outside = all_lanes(axis.bins), index = number - axis.first;
    return choose(below(index, all_lanes(0)), outside, least(index, outside));
}

INLINE Reals bins_of(Axis axis, Reals x) { return index_of(axis, floors(position_on(axis, x))); }

INLINE Indices as_indices(Reals bin) { return __builtin_convertvector(bin, Indices); }

/* Make the bins cover all that is measured. Values beyond the last that they cover are rare. */
INLINE void cover_ranges(Shape shape, const Task *task, const Arrays *arrays, const Ranges *ranges,
                         Mask measured)
{
    for (int i = 0; i < shape.species; i++) {
        const Bins *bins = arrays->bins + i;
        Axis axis = axis_of(task, arrays, i);
        Reals low = position_on(axis, ranges->least[i]), high = position_on(axis, ranges->most[i]);
        Mask is_beyond = below(low, all_lanes((double)bins->low)) |
                         at_most(all_lanes((double)bins->end), high);
        EACH_LANE (lane, lanes_in(measured & is_beyond)) {
            cover(task, arrays, i, ranges->least[i][lane]);
            cover(task, arrays, i, ranges->most[i][lane]);
        }
    }
}

INLINE int is_in_pair(const Task *task, int64_t i)
{
    return task->pair_start[i] < task->pair_start[i + 1];
}

/* Lane beside lane, since one lane's steps mostly fall in one bin and would wait for each other. */
INLINE void add_waits(const Block *block, const Indices index[STEPS], unsigned measured,
                      double *const histogram[LANES])
{
    for (int k = 0; k < STEPS; k++)
        if (measured == ALL_LANES)
            EACH(lane, LANES) histogram[lane][index[k][lane]] += block->wait[k][lane];
        else
            EACH_LANE (lane, measured)
                histogram[lane][index[k][lane]] += block->wait[k][lane];
}

INLINE void add_to_joints(Shape shape, const Task *task, const Arrays *arrays, const Block *block,
                          unsigned measured)
{
    const double side = (double)task->bins + 1;
    Indices index[STEPS];
    for (int64_t pair = 0; pair < task->pairs; pair++) {
        int64_t i = task->pair[2 * pair], j = task->pair[2 * pair + 1];
        const Axis row = axis_of(task, arrays, i), column = axis_of(task, arrays, j);
        for (int k = 0; k < STEPS; k++) {
            const Reals *x = logged(shape, block, k);
            index[k] = as_indices(bins_of(row, x[i]) * side + bins_of(column, x[j]));
        }
        double *joint[LANES] = {0};
        EACH_LANE (lane, measured)
            joint[lane] = joint_of(task, arrays, block->trajectory[lane]->stage, pair);
        add_waits(block, index, measured, joint);
    }
}

/* Each step's wait goes to its own bin. */
INLINE void add_by_step(Shape shape, const Block *block, int i, Axis axis, unsigned measured,
                        double *const marginal[LANES])
{
    Indices index[STEPS];
    for (int k = 0; k < STEPS; k++)
        index[k] = as_indices(axis.start + bins_of(axis, logged(shape, block, k)[i]));
    add_waits(block, index, measured, marginal);
}

#endif
