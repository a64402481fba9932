/* The histograms that a few genes have by default: all pairs of two or three, or else marginals.
 *
 * A block's bins are found along with its moments. They get its waits only during the next block,
 * whose steps wait for each other and leave loads and stores free. common/block/histograms.h, which
 * does all other histograms, cannot put them off: it has no part in a kernel's steps.
 */
#ifndef SWITCHSIM_CIRCUIT_LANES_USUAL_BINS_H
#define SWITCHSIM_CIRCUIT_LANES_USUAL_BINS_H

#include "circuit/lanes/occupancy.h"
#include "common/block/histograms.h"

#define GENES MAX_LANE_GENES

/* From the general to the special, which is quicker. With UNIT_BINS, count x is in bin number x. */
enum { ANY_HISTOGRAMS, USUAL_HISTOGRAMS, UNIT_BINS };

/* An index for each lane, as the low half of a double that is 2^52 more. */
typedef union {
    Reals vector;
    uint32_t half[2 * LANES];
} BinIndices;

typedef struct {
    Reals start; /* the index of each lane's first histogram, which the others follow */
    BinIndices index[STEPS * GENES]; /* by step and histogram */
    double *owed; /* the array of all histograms, until it has the block's waits; then NULL */
} UsualBins;

INLINE int usual_pairs(int genes) { return genes <= 3 ? genes * (genes - 1) / 2 : 0; }
INLINE int usual_histograms(int genes) { return usual_pairs(genes) ? usual_pairs(genes) : genes; }

/* Of all the histograms in one stage. */
INLINE double usual_size(const Task *task)
{
    double side = (double)task->bins + 1;
    return task->pairs ? (double)task->pairs * side * side : (double)task->species * side;
}

static int histograms_of(const Task *task)
{
    int genes = (int)task->species;
    if (task->pairs != usual_pairs(genes) || usual_size(task) * (double)task->stages > UINT32_MAX)
        return ANY_HISTOGRAMS;
    const int64_t *pair = task->pair;
    for (int n = 0; n < genes && task->pairs; n++)
        for (int m = n + 1; m < genes; m++, pair += 2)
            if (pair[0] != n || pair[1] != m)
                return ANY_HISTOGRAMS;
    for (int n = 0; n < genes; n++)
        if (task->binning != FIXED_BINS || task->lower[n] != -0.5 || task->scale[n] != 1)
            return USUAL_HISTOGRAMS;
    return UNIT_BINS;
}

/* As axis_of and bins_of, in fewer operations, since a count is never NaN nor at a bin's edge. */
INLINE Axis count_axis(const Task *task, const Arrays *arrays, int gene)
{
    Axis axis = axis_of(task, arrays, gene);
    return (Axis){.lower = axis.lower + axis.first / axis.scale, .scale = axis.scale};
}

INLINE Reals bins_of_counts(Axis axis, Reals outside, Reals x)
{
    Reals bin = round_down((x - axis.lower) * axis.scale);
    return if_negative(bin, outside, least(bin, outside));
}

/* `side` is the number of bins along an axis, with that for what is outside. */
INLINE void find_indices(const int genes, const Reals *bin, Reals side, Reals start,
                         BinIndices *index)
{
    Reals offset = start + TWO_TO_52;
    EACH(n, genes) if (!usual_pairs(genes)) {
        index++->vector = bin[n] + offset;
        offset += side;
    }
    EACH(n, genes) EACH(m, genes) if (usual_pairs(genes) && n < m) {
        index++->vector = bin[n] * side + (bin[m] + offset);
        offset += side * side;
    }
}

INLINE uint32_t index_at(int genes, const UsualBins *bins, size_t k, int histogram, int lane)
{
    const int low = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
    return bins->index[k * usual_histograms(genes) + histogram].half[2 * lane + low];
}

INLINE void add_step_to_bins(const int genes, const UsualBins *bins, double *histograms,
                             const Block *block, size_t k)
{
    EACH(lane, LANES) {
        double wait = block->wait[k][lane];
        EACH(i, usual_histograms(genes)) histograms[index_at(genes, bins, k, i, lane)] += wait;
    }
}

/* When no block follows. */
static void settle_bins(int genes, UsualBins *bins, const Block *block)
{
    for (size_t k = 0; k < STEPS && bins->owed; k++)
        for (int lane = 0; lane < LANES; lane++)
            for (int i = 0; i < usual_histograms(genes); i++)
                bins->owed[index_at(genes, bins, k, i, lane)] += block->wait[k][lane];
    bins->owed = NULL;
}

#endif
