/* The histograms of blocks. A species that is in a pair gets its marginal from that pair's
 * histogram, once the chunk is over. */
#ifndef SWITCHSIM_COMMON_BLOCK_HISTOGRAMS_H
#define SWITCHSIM_COMMON_BLOCK_HISTOGRAMS_H

#include "common/block/moments.h"

typedef int32_t Indices __attribute__((vector_size(4 * LANES)));

/* How values fall into the bins that a worker has now. */
typedef struct {
    double lower, scale, first, bins;
} Axis;

INLINE Axis axis_of(const Task *task, const Arrays *arrays, int64_t i)
{
    const Bins *bins = arrays->bins + i;
    double scale = scale_at(task, i, bins->level);
    return (Axis){task->lower[i], scale, (double)bins->first, (double)task->bins};
}

/* The last bin is for all that is out of range, NaN included. */
INLINE Reals bins_of(Axis axis, Reals x)
{
    const Reals outside = all_lanes(axis.bins);
    Reals bin = floors((x - axis.lower) * axis.scale) - axis.first;
    return choose(below(bin, all_lanes(0)), outside, least(bin, outside));
}

INLINE Indices as_indices(Reals bin) { return __builtin_convertvector(bin, Indices); }

/* Make the bins cover all that is measured. Values beyond the last that they cover are rare. */
INLINE void cover_ranges(Shape shape, const Task *task, const Arrays *arrays, const Ranges *ranges,
                         Mask measured)
{
    for (int i = 0; i < shape.species; i++) {
        const Bins *bins = arrays->bins + i;
        Axis axis = axis_of(task, arrays, i);
        Reals low = (ranges->least[i] - axis.lower) * axis.scale;
        Reals high = (ranges->most[i] - axis.lower) * axis.scale;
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
        double *joint[LANES];
        EACH_LANE (lane, measured)
            joint[lane] = joint_of(task, arrays, block->trajectory[lane]->stage, pair);
        /* Lane beside lane, since one lane's steps mostly fall in one bin and wait for each other. */
        if (measured == (1u << LANES) - 1) {
            for (int k = 0; k < STEPS; k++)
                EACH(lane, LANES) joint[lane][index[k][lane]] += block->wait[k][lane];
        } else {
            EACH_LANE (lane, measured)
                for (int k = 0; k < STEPS; k++)
                    joint[lane][index[k][lane]] += block->wait[k][lane];
        }
    }
}

#define GROUP 6 /* of histograms that take each step in turn */

INLINE void add_to_group(Shape shape, const Task *task, const Arrays *arrays, const Block *block,
                         const int *species, const int count, unsigned measured)
{
    Indices index[STEPS][GROUP];
    EACH(g, count) {
        const Axis axis = axis_of(task, arrays, species[g]);
        const int32_t start = (int32_t)(species[g] * (task->bins + 1));
        for (int k = 0; k < STEPS; k++)
            index[k][g] = as_indices(bins_of(axis, logged(shape, block, k)[species[g]])) + start;
    }
    EACH_LANE (lane, measured) {
        double *marginals = marginal_of(task, arrays, block->trajectory[lane]->stage, 0);
        for (int k = 0; k < STEPS; k++) {
            double wait = block->wait[k][lane];
            EACH(g, count) marginals[index[k][g][lane]] += wait;
        }
    }
}

/* The marginals of the species that take more than two values, before those are shifted.
 * `dense` has room for a list of them. */
INLINE void add_to_marginals(Shape shape, const Task *task, const Arrays *arrays,
                             const Block *block, const Ranges *ranges, Mask measured,
                             int *dense)
{
    int left = 0;
    for (int i = 0; i < shape.species; i++)
        if (!is_in_pair(task, i) && !stays_within(ranges, i, 1, measured))
            dense[left++] = i;
    for (int groups = (left + GROUP - 1) / GROUP; groups > 0; groups--) {
        int count = left / groups;
        EACH(size, GROUP) if (count == size + 1)
            add_to_group(shape, task, arrays, block, dense, size + 1, lanes_in(measured));
        dense += count;
        left -= count;
    }
}

/* Those of the rest, such as promoter states. Their shifted integrals are their times at the top. */
INLINE void add_two_valued(Shape shape, const Task *task, const Arrays *arrays, const Block *block,
                           const Ranges *ranges, const BlockSums *sums)
{
    for (int i = 0; i < shape.species; i++) {
        if (is_in_pair(task, i) || !stays_within(ranges, i, 1, sums->measured))
            continue;
        const Axis axis = axis_of(task, arrays, i);
        Indices low = as_indices(bins_of(axis, ranges->least[i]));
        Indices high = as_indices(bins_of(axis, ranges->most[i]));
        Reals at_bottom = greatest(sums->weight - sums->sum[i], all_lanes(0));
        EACH_LANE (lane, lanes_in(sums->measured)) {
            double *marginal = marginal_of(task, arrays, block->trajectory[lane]->stage, i);
            marginal[low[lane]] += at_bottom[lane];
            marginal[high[lane]] += sums->sum[i][lane];
        }
    }
}

#endif
