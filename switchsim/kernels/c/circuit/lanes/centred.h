/* The lane kernel's centred moments, and its bins where they follow the counts.
 *
 * Small counts lose nothing in the raw integrals, so those are centred once, when they are stored.
 * Large counts are summed again in each block, about the block's first state.
 */
#ifndef SWITCHSIM_CIRCUIT_LANES_CENTRED_H
#define SWITCHSIM_CIRCUIT_LANES_CENTRED_H

#include "circuit/lanes/sums.h"

#define ROUNDING 1e-12 /* the share of a raw integral that its rounding errors can reach */

typedef struct {
    double anchor[GENES], offset[GENES], gap[GENES];
    double square[GENES], product[MAX_HISTOGRAMS], matrix[GENES * GENES];
} SegmentStorage;

INLINE int at_product(int genes, int64_t n, int64_t m)
{
    return (int)(m <= n ? AT_PRODUCT(genes, n, m) : AT_PRODUCT(genes, m, n));
}

/* `sum` holds the integrals of the counts less `a->anchor`, over a time that is not 0. */
INLINE Segment segment_of(const int genes, const Task *task, const double *sum, SegmentStorage *a)
{
    int varies[GENES];
    for (int n = 0; n < genes; n++) {
        double square = sum[AT_PRODUCT(genes, n, n)], mean = sum[AT_X(n)] / sum[AT_TIME];
        varies[n] = square - mean * sum[AT_X(n)] > ROUNDING * square;
        a->offset[n] = varies[n] ? mean : mean + 1.5 * TWO_TO_52 - 1.5 * TWO_TO_52;
    }
    for (int n = 0; n < genes; n++) {
        for (int m = 0; m < genes; m++) {
            double centred = sum[at_product(genes, n, m)] - a->offset[n] * sum[AT_X(m)];
            a->matrix[n * genes + m] = varies[n] && varies[m] ? centred : 0;
        }
        a->square[n] = a->matrix[n * genes + n];
    }
    for (int64_t pair = 0; pair < task->pairs; pair++)
        a->product[pair] = a->matrix[task->pair[2 * pair] * genes + task->pair[2 * pair + 1]];
    return (Segment){sum[AT_TIME], a->anchor, a->offset, a->square, a->product, a->matrix, a->gap};
}

/* `whole` holds the raw integrals of a row, and `fresh` the part that is not yet in the moments. */
static void centre_small_counts(const Task *task, const Arrays *arrays,
                                const Trajectory *trajectory, const double *whole,
                                const double *fresh)
{
    int genes = (int)task->species;
    int64_t at = trajectory->row * task->stages + trajectory->stage;
    SegmentStorage storage = {0};
    if (whole[AT_TIME] > 0) {
        Segment segment = segment_of(genes, task, whole, &storage);
        memcpy(arrays->centre + at * genes, segment.offset, (size_t)genes * sizeof(double));
        memcpy(arrays->centred_square + at * genes, segment.square, (size_t)genes * sizeof(double));
        for (int64_t pair = 0; pair < task->pairs; pair++)
            arrays->centred_product[at * task->pairs + pair] = segment.product[pair];
    }
    if (fresh[AT_TIME] > 0 && task->covariance != NO_COVARIANCE) {
        Segment segment = segment_of(genes, task, fresh, &storage);
        add_to_moments(task, arrays, trajectory->stage, &segment);
    }
}

/* `before` is the time that each lane had measured in its stage before this block. */
INLINE void centre_large_counts(const int genes, const Task *task, const Arrays *arrays,
                                Trajectory *const trajectory[LANES], const Block *block,
                                Reals before)
{
    Reals sums[LANE_INTEGRALS(GENES)], deviation[GENES];
    EACH(i, AT_PROMOTER(genes, 0)) sums[i] = all_lanes(0);
    for (size_t k = 0; k < STEPS; k++) {
        EACH(n, genes) deviation[n] = block->x[k * genes + n] - block->x[n];
        add_moments(genes, deviation, block->wait[k], sums);
    }
    for (int lane = 0; lane < LANES; lane++) {
        if (!(sums[AT_TIME][lane] > 0))
            continue;
        double sum[LANE_INTEGRALS(GENES)];
        SegmentStorage storage;
        EACH(i, AT_PROMOTER(genes, 0)) sum[i] = sums[i][lane];
        EACH(n, genes) storage.anchor[n] = block->x[n][lane];
        Segment segment = segment_of(genes, task, sum, &storage);
        int64_t stage = trajectory[lane]->stage;
        int64_t at = trajectory[lane]->row * task->stages + stage;
        add_to_row(task, arrays, at, before[lane], &segment);
        if (task->covariance != NO_COVARIANCE)
            add_to_moments(task, arrays, stage, &segment);
    }
}

/* Whether a block that begins at these counts of a gene can pass the bins that are in use. */
INLINE int may_leave_bins(const Task *task, const Arrays *arrays,
                          Trajectory *const trajectory[LANES], int gene, Reals start)
{
    const Bins *bins = arrays->bins + gene;
    Reals distance = start - task->lower[gene];
    double scale = scale_at(task, gene, bins->level);
    Mask stays = below((distance + STEPS) * scale, all_lanes((double)bins->end));
    if (task->binning == FREE_BINS && bins->low > 0) /* counts have no bin below number 0 */
        stays &= ~below((distance - STEPS) * scale, all_lanes((double)bins->low));
    int leaves = bins->low == bins->end;
    EACH(lane, LANES) leaves |= trajectory[lane] && !stays[lane];
    return leaves;
}

/* Make a gene's bins cover every count that a block measures. */
INLINE void cover_block(const int genes, const Task *task, const Arrays *arrays, const Block *block,
                        int gene)
{
    Reals fewest = all_lanes(INFINITY), most = all_lanes(-INFINITY);
    for (size_t k = 0; k < STEPS; k++) {
        Reals x = block->x[k * genes + gene];
        Mask measured = below(all_lanes(0), block->wait[k]);
        fewest = least(fewest, choose(measured, x, all_lanes(INFINITY)));
        most = greatest(most, choose(measured, x, all_lanes(-INFINITY)));
    }
    double low = INFINITY, high = -INFINITY;
    EACH(lane, LANES) {
        low = fewest[lane] < low ? fewest[lane] : low;
        high = most[lane] > high ? most[lane] : high;
    }
    if (low <= high) {
        cover(task, arrays, gene, low);
        cover(task, arrays, gene, high);
    }
}

#endif
