/* The histograms of blocks. A species that is in a pair gets its marginal from that pair's
 * histogram, once the chunk is over. */
#ifndef SWITCHSIM_COMMON_BLOCK_HISTOGRAMS_H
#define SWITCHSIM_COMMON_BLOCK_HISTOGRAMS_H

#include "common/block/moments.h"

#define MAX_EDGES 12 /* up to which add_by_edge is the quicker */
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

INLINE void add_in_lanes(const Indices *index, const Reals *time, unsigned measured,
                         double *const histogram[LANES])
{
    if (measured == ALL_LANES)
        EACH(lane, LANES) histogram[lane][(*index)[lane]] += (*time)[lane];
    else
        EACH_LANE (lane, measured)
            histogram[lane][(*index)[lane]] += (*time)[lane];
}

/* Lane beside lane, since one lane's steps mostly fall in one bin and would wait for each other. */
INLINE void add_waits(const Block *block, const Indices index[STEPS], unsigned measured,
                      double *const histogram[LANES])
{
    for (int k = 0; k < STEPS; k++)
        add_in_lanes(index + k, block->wait + k, measured, histogram);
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

#define EDGES 4 /* that one pass over a block compares with */

/* The time that a species spends above each of so many edges, from the top of bin `lowest`. */
INLINE void time_above(Shape shape, const Block *block, int i, Axis axis, Reals lowest,
                       const int edges, Reals *above)
{
    Reals edge[EDGES], sum[EDGES] = {0};
    EACH(e, edges) edge[e] = lowest + (double)(e + 1);
    for (int k = 0; k < STEPS; k++) {
        Reals position = position_on(axis, logged(shape, block, k)[i]);
        EACH(e, edges) sum[e] = add_where(at_most(edge[e], position), sum[e], block->wait[k]);
    }
    EACH(e, edges) above[e] = sum[e];
}

/* The most edges of bins that any of these lanes crosses, up to one more than MAX_EDGES. */
INLINE int edges_crossed(Reals lowest, Reals highest, Mask measured)
{
    const Reals crossed = only(measured, highest - lowest);
    int edges = 0;
    for (int e = 0; e <= MAX_EDGES; e++)
        edges += lanes_in((Mask)~at_most(crossed, all_lanes(e))) != 0;
    return edges;
}

/* For a species that keeps to a few bins from the `lowest`: vectors add up the time above each of
 * their edges, and the bins get the differences. All such sums have the same order, so a bin that
 * was not visited gets exactly 0. */
INLINE void add_by_edge(Shape shape, const Block *block, const BlockSums *sums, int i, Axis axis,
                        Reals lowest, int edges, double *const marginal[LANES])
{
    Reals above[MAX_EDGES + 2];
    above[0] = sums->weight;
    for (int first = 0; first < edges; first += EDGES)
        EACH(e, EDGES) if (earlier(edges - first, EDGES) == e + 1)
            time_above(shape, block, i, axis, lowest + (double)first, e + 1, above + first + 1);
    above[edges + 1] = all_lanes(0);
    for (int e = 0; e <= edges; e++) {
        const Indices index = as_indices(axis.start + index_of(axis, lowest + (double)e));
        const Reals time = above[e] - above[e + 1];
        add_in_lanes(&index, &time, lanes_in(sums->measured), marginal);
    }
}

INLINE void add_to_marginals(Shape shape, const Task *task, const Arrays *arrays,
                             const Block *block, const Ranges *ranges, const BlockSums *sums)
{
    const unsigned measured = lanes_in(sums->measured);
    const int has_nan = lanes_in(ranges->undefined & sums->measured) != 0;
    double *marginal[LANES] = {0};
    EACH_LANE (lane, measured)
        marginal[lane] = marginal_of(task, arrays, block->trajectory[lane]->stage, 0);
    for (int i = 0; i < shape.species; i++) {
        if (is_in_pair(task, i))
            continue;
        Axis axis = axis_of(task, arrays, i);
        axis.start = (double)(i * (task->bins + 1));
        Reals lowest = floors(position_on(axis, ranges->least[i]));
        Reals highest = floors(position_on(axis, ranges->most[i]));
        int edges = edges_crossed(lowest, highest, sums->measured);
        if (edges > MAX_EDGES || (has_nan && !ranges->is_whole[i]))
            add_by_step(shape, block, i, axis, measured, marginal);
        else
            add_by_edge(shape, block, sums, i, axis, lowest, edges, marginal);
    }
}

#endif
