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
    double square[GENES], product[MAX_VIEWS], matrix[GENES * GENES];
} SegmentArrays;

INLINE int at_product(int genes, int64_t n, int64_t m)
{
    return (int)(m <= n ? AT_PRODUCT(genes, n, m) : AT_PRODUCT(genes, m, n));
}

/* `sum` holds the integrals of the counts less `a->anchor`, over a time that is not 0. */
INLINE Segment segment_of(const int genes, const Plan *plan, const double *sum, SegmentArrays *a)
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
    for (int64_t pair = 0; pair < plan->pairs; pair++)
        a->product[pair] = a->matrix[plan->pair[2 * pair] * genes + plan->pair[2 * pair + 1]];
    return (Segment){sum[AT_TIME], a->anchor, a->offset, a->square, a->product, a->matrix, a->gap};
}

/* `whole` holds the raw integrals of a row, and `fresh` the part that is not yet in the moments. */
static void centre_small_counts(const Plan *plan, const Tally *tally, const Trajectory *trajectory,
                                const double *whole, const double *fresh)
{
    int genes = (int)plan->species;
    int64_t at = trajectory->row * plan->stages + trajectory->stage;
    SegmentArrays arrays = {0};
    if (whole[AT_TIME] > 0) {
        Segment segment = segment_of(genes, plan, whole, &arrays);
        memcpy(tally->centre + at * genes, segment.offset, (size_t)genes * sizeof(double));
        memcpy(tally->centred_square + at * genes, segment.square, (size_t)genes * sizeof(double));
        for (int64_t pair = 0; pair < plan->pairs; pair++)
            tally->centred_product[at * plan->pairs + pair] = segment.product[pair];
    }
    if (fresh[AT_TIME] > 0 && plan->covariance != NO_COVARIANCE) {
        Segment segment = segment_of(genes, plan, fresh, &arrays);
        add_to_moments(plan, tally, trajectory->stage, &segment);
    }
}

/* `before` is the time that each lane had measured in its stage before this block. */
INLINE void centre_large_counts(const int genes, const Plan *plan, const Tally *tally,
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
        SegmentArrays arrays;
        EACH(i, AT_PROMOTER(genes, 0)) sum[i] = sums[i][lane];
        EACH(n, genes) arrays.anchor[n] = block->x[n][lane];
        Segment segment = segment_of(genes, plan, sum, &arrays);
        int64_t stage = trajectory[lane]->stage;
        int64_t at = trajectory[lane]->row * plan->stages + stage;
        add_to_row(plan, tally, at, before[lane], &segment);
        if (plan->covariance != NO_COVARIANCE)
            add_to_moments(plan, tally, stage, &segment);
    }
}

/* Whether a block that begins at these counts of a gene can pass the bins that are in use. */
INLINE int may_leave_bins(const Plan *plan, const Tally *tally, Trajectory *const trajectory[LANES],
                          int gene, Reals start)
{
    const Bins *bins = tally->bins + gene;
    Reals distance = start - plan->lower[gene];
    double scale = scale_at(plan, gene, bins->level);
    Mask stays = below((distance + STEPS) * scale, all_lanes((double)bins->end));
    if (plan->binning == FREE_BINS && bins->low > 0) /* counts have no bin below number 0 */
        stays &= ~below((distance - STEPS) * scale, all_lanes((double)bins->low));
    int leaves = bins->low == bins->end;
    EACH(lane, LANES) leaves |= trajectory[lane] && !stays[lane];
    return leaves;
}

/* Make a gene's bins cover every count that a block measures. */
INLINE void cover_block(const int genes, const Plan *plan, const Tally *tally, const Block *block,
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
        cover(plan, tally, gene, low);
        cover(plan, tally, gene, high);
    }
}

#endif
