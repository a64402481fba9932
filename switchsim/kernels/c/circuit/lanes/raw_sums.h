/* The raw integrals of a few genes, which the slots of single.h hold.
 *
 * Small counts lose nothing in raw integrals, so those are centred once, when they are stored.
 * That takes one pass through the log, and under half the time of common/block/measure.h. Nor could
 * that take their place: released checkpoints hold these running sums, and go on from them.
 */
#ifndef SWITCHSIM_CIRCUIT_LANES_RAW_SUMS_H
#define SWITCHSIM_CIRCUIT_LANES_RAW_SUMS_H

#include "circuit/lanes/usual_bins.h"

#define MAX_PAIRS (GENES * GENES)

/* Where the integrals stand: time, each x, and each product. In a slot, occupancy follows. */
#define AT_TIME 0
#define AT_X(n) (1 + (n))
#define AT_PRODUCT(genes, n, m) (1 + (genes) + (n) * ((n) + 1) / 2 + (m)) /* m <= n */
#define MOMENTS(genes) AT_PRODUCT(genes, genes, 0)

/* Of each lane's stage so far, and the part of that which the stage's moments have yet to get. */
typedef struct {
    Reals whole[MOMENTS(GENES)], unpooled[MOMENTS(GENES)];
} RawSums;

INLINE void add_moments(const int genes, const Reals *x, Reals wait, Reals *sums)
{
    sums[AT_TIME] += wait;
    EACH(n, genes) {
        Reals mass = x[n] * wait;
        sums[AT_X(n)] += mass;
        EACH(m, n + 1) sums[AT_PRODUCT(genes, n, m)] += mass * x[m];
    }
}

/* Also finds the usual bins. Every wait of the block must be one to measure, or 0. */
INLINE void add_raw_sums(const int genes, const int histograms, const Task *task,
                         const Arrays *arrays, const Block *block, RawSums *raw, UsualBins *bins)
{
    const Reals outside = all_lanes((double)task->bins), start = bins->start, *x = block->x;
    Reals sums[MOMENTS(GENES)], bin[GENES];
    Axis axis[GENES];
    EACH(n, genes) axis[n] = count_axis(task, arrays, n);
    EACH(i, MOMENTS(genes)) sums[i] = all_lanes(0);
    for (size_t k = 0; k < STEPS; k++, x += genes) {
        add_moments(genes, x, block->wait[k], sums);
        if (histograms == ANY_HISTOGRAMS)
            continue;
        EACH(n, genes) {
            bin[n] = histograms == UNIT_BINS ? least(x[n], outside)
                                             : bins_of_counts(axis[n], outside, x[n]);
        }
        find_indices(genes, bin, outside + 1, start, bins->index + k * usual_histograms(genes));
    }
    EACH(i, MOMENTS(genes)) {
        raw->whole[i] += sums[i];
        raw->unpooled[i] += sums[i];
    }
    if (histograms != ANY_HISTOGRAMS)
        bins->owed = task->pairs ? arrays->joint : arrays->marginal;
}

#define ROUNDING 1e-12 /* the share of a raw integral that its rounding errors can reach */

typedef struct {
    double anchor[GENES], offset[GENES], gap[GENES];
    double square[GENES], product[MAX_PAIRS], matrix[GENES * GENES];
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

/* The row is assigned from running sums, so that it cannot depend on where chunks end. */
static void store_raw_sums(const Task *task, const Arrays *arrays, const Trajectory *trajectory,
                           RawSums *raw, int lane, double *sum)
{
    int genes = (int)task->species;
    int64_t at = trajectory->row * task->stages + trajectory->stage;
    double fresh[MOMENTS(GENES)];
    for (int i = 0; i < MOMENTS(genes); i++) {
        sum[i] = raw->whole[i][lane];
        fresh[i] = raw->unpooled[i][lane];
        raw->unpooled[i][lane] = 0;
    }
    arrays->weight[at] = sum[AT_TIME];
    for (int n = 0; n < genes; n++) {
        arrays->integral[at * genes + n] = sum[AT_X(n)];
        arrays->square_integral[at * genes + n] = sum[AT_PRODUCT(genes, n, n)];
    }
    for (int64_t pair = 0; pair < task->pairs; pair++)
        arrays->product_integral[at * task->pairs + pair] =
            sum[at_product(genes, task->pair[2 * pair], task->pair[2 * pair + 1])];
    if (!task->large_counts)
        centre_small_counts(task, arrays, trajectory, sum, fresh);
}

#endif
