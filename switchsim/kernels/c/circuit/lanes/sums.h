/* What the lane kernel takes from a block's log with vectors: moments, histograms, and whether a
 * fate may have been reached. */
#ifndef SWITCHSIM_CIRCUIT_LANES_SUMS_H
#define SWITCHSIM_CIRCUIT_LANES_SUMS_H

#include "circuit/lanes/steps.h"

#define MAX_HISTOGRAMS (GENES * (GENES - 1) / 2 + GENES)

/* Where the running integrals stand: time, each x, each product, and each promoter state. */
#define AT_TIME 0
#define AT_X(n) (1 + (n))
#define AT_PRODUCT(genes, n, m) (1 + (genes) + (n) * ((n) + 1) / 2 + (m)) /* m <= n */
#define AT_PROMOTER(genes, n) (AT_PRODUCT(genes, genes, 0) + PROMOTER_STATES * (n))

/* A histogram to fill: a pair's, or the marginal of a gene that is in no pair. */
typedef struct {
    int row, column;
    double stride; /* 0 for a marginal */
    double *bins[LANES];
} Histogram;

INLINE void add_moments(const int genes, const Reals *x, Reals wait, Reals *sums)
{
    sums[AT_TIME] += wait;
    EACH(n, genes) {
        Reals mass = x[n] * wait;
        sums[AT_X(n)] += mass;
        EACH(m, n + 1) sums[AT_PRODUCT(genes, n, m)] += mass * x[m];
    }
}

/* Where each lane's time goes in a histogram, as the low half of a double that is 2^52 more. */
typedef union {
    Reals vector;
    uint32_t half[2 * LANES];
} BinIndices;

INLINE void add_waits(double *const bins[LANES], const BinIndices *indices, int count,
                      const Reals *waits)
{
    const int low = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
    EACH(lane, LANES) {
        double wait = (*waits)[lane];
        EACH(i, count) bins[lane][indices[i].half[2 * lane + low]] += wait;
    }
}

/* How a gene's counts fall into the bins that a worker has now. */
typedef struct {
    double lower, scale;
} Axis;

INLINE Axis axis_of(const Task *task, const Bins *bins, int gene)
{
    double scale = scale_at(task, gene, bins[gene].level);
    return (Axis){task->lower[gene] + (double)bins[gene].first / scale, scale};
}

INLINE Reals bins_of(Axis axis, Reals outside, Reals x)
{
    Reals bin = round_down((x - axis.lower) * axis.scale);
    return if_negative(bin, outside, least(bin, outside));
}

/* Moments, and any histograms on any bins. */
INLINE void measure_any(const int genes, const Task *task, const Bins *bins,
                        const Histogram *histograms, int count, const Block *block, Reals *sums)
{
    const Reals outside = all_lanes((double)task->bins);
    Reals bin[STEPS][GENES];
    BinIndices indices[STEPS];
    Axis axis[GENES];
    EACH(n, genes) axis[n] = axis_of(task, bins, n);
    for (size_t k = 0; k < STEPS; k++) {
        add_moments(genes, block->x + k * genes, block->wait[k], sums);
        EACH(n, genes) bin[k][n] = bins_of(axis[n], outside, block->x[k * genes + n]);
    }
    for (int v = 0; v < count; v++) {
        const Histogram histogram = histograms[v];
        for (size_t k = 0; k < STEPS; k++)
            indices[k].vector =
                bin[k][histogram.row] * histogram.stride + (bin[k][histogram.column] + TWO_TO_52);
        for (size_t k = 0; k < STEPS; k++)
            add_waits(histogram.bins, indices + k, 1, block->wait + k);
    }
}

/* The histograms that are recorded by default: all pairs of two or three genes, or else none. */
INLINE int usual_pairs(int genes) { return genes <= 3 ? genes * (genes - 1) / 2 : 0; }

/* As measure_any for those, at half the cost. `unit_bins`: count x falls in bin number x. */
INLINE void measure_usual(const int genes, const int unit_bins, const Task *task, const Bins *bins,
                          const Histogram *histograms, const Block *block, Reals *sums)
{
    enum { LAG = 2 }; /* an index is used a little after it is found, when its address is known */
    const int pairs = usual_pairs(genes), count = pairs ? pairs : genes;
    const Reals outside = all_lanes((double)task->bins), side = outside + 1;
    const Histogram first = *histograms; /* the others follow this one in memory */
    BinIndices indices[STEPS][GENES];
    Axis axis[GENES];
    EACH(n, genes) axis[n] = axis_of(task, bins, n);
    for (size_t k = 0; k < STEPS + LAG; k++) {
        if (k < STEPS) {
            const Reals *x = block->x + k * genes;
            Reals bin[GENES], offset = all_lanes(TWO_TO_52);
            BinIndices *index = indices[k];
            add_moments(genes, x, block->wait[k], sums);
            EACH(n, genes) {
                bin[n] = unit_bins ? least(x[n], outside) : bins_of(axis[n], outside, x[n]);
            }
            EACH(n, genes) if (!pairs) {
                index++->vector = bin[n] + offset;
                offset += side;
            }
            EACH(n, genes) EACH(m, genes) if (pairs && n < m) {
                index++->vector = bin[n] * side + (bin[m] + offset);
                offset += side * side;
            }
        }
        if (k >= LAG)
            add_waits(first.bins, indices[k - LAG], count, block->wait + k - LAG);
    }
}

INLINE void add_occupancy(const int genes, const Block *block, Reals *sums)
{
    EACH(n, genes) {
        Reals free = {0}, own = {0}, other = {0};
        for (int k = 0; k < STEPS; k++) {
            const Mask *promoter = block->promoter[k][n];
            free += only(~promoter[0], block->wait[k]);
            own += only(promoter[1], block->wait[k]);
            other += only(promoter[0] ^ promoter[1], block->wait[k]);
        }
        sums[AT_PROMOTER(genes, n) + FREE] += free;
        sums[AT_PROMOTER(genes, n) + OWN] += own;
        sums[AT_PROMOTER(genes, n) + OTHER] += other;
    }
}

/* The screen of fates.h, for each lane. */
typedef struct {
    Reals from[GENES], to[GENES];
} LaneScreen;

/* The lanes that may have left their screens. Counts move by one an event, so every `stride`-th
 * state bounds those between. */
INLINE unsigned may_leave_screen(const int genes, const int stride, const Block *block,
                                 const LaneScreen *screen)
{
    Mask left = NONE;
    EACH(n, genes) {
        Reals fewest = block->x[n], most = fewest;
        for (int k = stride; k <= STEPS; k += stride) {
            fewest = least(fewest, block->x[k * genes + n]);
            most = greatest(most, block->x[k * genes + n]);
        }
        left |= below(fewest - stride / 2, screen->from[n]);
        left |= ~below(most + stride / 2, screen->to[n]);
    }
    return lanes_in(left);
}

#endif
