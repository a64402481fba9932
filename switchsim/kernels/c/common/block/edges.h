/* The marginal histograms of blocks.
 *
 * A whole number mostly keeps to a few bins. Then vectors add up the time above each of their
 * edges, and the bins get the differences. All such sums have the same order, so a bin that was not
 * visited gets exactly 0. The edges of all species go in one list, whose loops seldom mispredict.
 */
#ifndef SWITCHSIM_COMMON_BLOCK_EDGES_H
#define SWITCHSIM_COMMON_BLOCK_EDGES_H

#include "common/block/histograms.h"

#define MAX_EDGES 12 /* of one species; with more, add_by_step is the quicker */
#define EDGES 4      /* that one pass over a block compares with */

/* The lower edge of a bin, which each lane has its own of. */
typedef struct {
    Reals least;    /* the first whole number in the bin */
    Reals time;     /* spent in it or higher; and later, in it alone */
    Indices index;  /* of the bin */
    const Reals *x; /* the species in the log; NULL for its lowest bin, which needs no comparing */
} Edge;

/* Working memory: each species' edges, upwards, and those of them that must be compared. */
typedef struct {
    Edge *edge, **crossed;
    int64_t edges, crossings;
} EdgeList;

static inline void lay_out_edges(Shape shape, EdgeList *list, Arena *arena)
{
    list->edge = reserve(arena, shape.species * (MAX_EDGES + 1) + 1, sizeof(Edge));
    list->crossed = reserve(arena, shape.species * MAX_EDGES + EDGES, sizeof(Edge *));
}

/* `width` is rounded, so the whole number nearest to the edge is put to the test. */
INLINE Reals least_in_bin(Axis axis, double width, Reals number)
{
    Reals nearest = floors(number * width + (axis.lower + 0.5));
    return add_where(below(position_on(axis, nearest), number), nearest, all_lanes(1));
}

/* Those of the bins from `number` up, until every lane has reached its `highest`. */
INLINE void list_edges(const Reals *x, Axis axis, Reals number, Reals highest,
                       const BlockSums *sums, EdgeList *list)
{
    const double width = 1 / axis.scale;
    Edge *edge = list->edge + list->edges++;
    edge->time = sums->weight;
    edge->index = as_indices(axis.start + index_of(axis, number));
    edge->x = NULL;
    for (int e = 0; e < MAX_EDGES && lanes_in(sums->measured & below(number, highest)); e++) {
        number += 1;
        edge = list->edge + list->edges++;
        edge->least = least_in_bin(axis, width, number);
        edge->index = as_indices(axis.start + index_of(axis, number));
        edge->x = x;
        list->crossed[list->crossings++] = edge;
    }
}

INLINE void time_above(Shape shape, const Block *block, Edge *const edge[EDGES])
{
    Reals least[EDGES], sum[EDGES] = {0};
    const Reals *x[EDGES];
    EACH(e, EDGES) {
        least[e] = edge[e]->least;
        x[e] = edge[e]->x;
    }
    for (int64_t k = 0; k < STEPS; k++)
        EACH(e, EDGES)
            sum[e] = add_where(at_most(least[e], x[e][k * shape.columns]), sum[e], block->wait[k]);
    EACH(e, EDGES) edge[e]->time = sum[e];
}

/* A lane that is not measured adds 0, which is quicker than passing over it. */
INLINE void add_by_edge(Shape shape, const Block *block, Mask measured, EdgeList list,
                        double *const marginal[LANES])
{
    for (int64_t at = list.crossings; at % EDGES; at++)
        list.crossed[at] = list.crossed[0];
    for (int64_t at = 0; at < list.crossings; at += EDGES)
        time_above(shape, block, list.crossed + at);

    Edge *const end = list.edge + list.edges;
    end->x = NULL;
    for (Edge *edge = list.edge; edge < end; edge++)
        edge->time = only(measured, edge[1].x ? edge->time - edge[1].time : edge->time);
    const unsigned lanes = lanes_in(measured);
    const int first = __builtin_ctz(lanes), is_alone = lanes == 1u << first;
    for (const Edge *edge = list.edge; edge < end; edge++)
        if (is_alone)
            marginal[first][edge->index[first]] += edge->time[first];
        else
            EACH(lane, LANES) marginal[lane][edge->index[lane]] += edge->time[lane];
}

INLINE void add_to_marginals(Shape shape, const Task *task, const Arrays *arrays,
                             const Block *block, const Ranges *ranges, const BlockSums *sums,
                             EdgeList list)
{
    const Mask measured = sums->measured;
    double *marginal[LANES];
    EACH(lane, LANES) marginal[lane] = arrays->marginal;
    EACH_LANE (lane, lanes_in(measured))
        marginal[lane] = marginal_of(task, arrays, block->trajectory[lane]->stage, 0);
    list.edges = 0;
    list.crossings = 0;
    for (int i = 0; i < shape.species; i++) {
        if (is_in_pair(task, i))
            continue;
        Axis axis = axis_of(task, arrays, i);
        axis.start = (double)(i * (task->bins + 1));
        const Reals lowest = floors(position_on(axis, ranges->least[i]));
        const Reals highest = floors(position_on(axis, ranges->most[i]));
        const Mask is_narrow = at_most(highest - lowest, all_lanes(MAX_EDGES));
        if (ranges->is_whole[i] && !lanes_in(measured & (Mask)~is_narrow))
            list_edges(block->x + i, axis, lowest, highest, sums, &list);
        else
            add_by_step(shape, block, i, axis, lanes_in(measured), marginal);
    }
    add_by_edge(shape, block, measured, list, marginal);
}

#endif
