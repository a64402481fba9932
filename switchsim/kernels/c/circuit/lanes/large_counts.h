/* What single.h needs for large counts besides raw sums: centred ones, and bins that follow.
 *
 * Each block is summed again, about its first state. With a few genes that takes one pass, and a
 * third of the time that common/block/moments.h would. That sums about the least values instead, so
 * it would also round the rows of a published seed otherwise.
 */
#ifndef SWITCHSIM_CIRCUIT_LANES_LARGE_COUNTS_H
#define SWITCHSIM_CIRCUIT_LANES_LARGE_COUNTS_H

#include "circuit/lanes/raw_sums.h"

/* A stretch of each lane's trajectory: its time, its means, and its integrals about them. */
typedef struct {
    Reals weight, centre[GENES];
    Reals product[GENES][GENES]; /* [n][m] for m <= n */
} LaneMoments;

/* As segment_of, for a block in every lane. Its centres are offsets from its first state. */
INLINE void centre_block(const int genes, const Block *block, LaneMoments *moments)
{
    Reals sums[MOMENTS(GENES)], deviation[GENES];
    EACH(i, MOMENTS(genes)) sums[i] = all_lanes(0);
    for (size_t k = 0; k < STEPS; k++) {
        EACH(n, genes) deviation[n] = block->x[k * genes + n] - block->x[n];
        add_moments(genes, deviation, block->wait[k], sums);
    }
    Mask measured = below(all_lanes(0), sums[AT_TIME]), varies[GENES];
    moments->weight = sums[AT_TIME];
    EACH(n, genes) {
        Reals square = sums[AT_PRODUCT(genes, n, n)];
        Reals mean = only(measured, sums[AT_X(n)] / sums[AT_TIME]);
        varies[n] = below(ROUNDING * square, square - mean * sums[AT_X(n)]);
        moments->centre[n] = choose(varies[n], mean, mean + 1.5 * TWO_TO_52 - 1.5 * TWO_TO_52);
        EACH(m, n + 1) {
            Reals centred = sums[AT_PRODUCT(genes, n, m)] - moments->centre[n] * sums[AT_X(m)];
            moments->product[n][m] = only(varies[n] & varies[m], centred);
        }
    }
}

/* As add_to_row, in every lane. The centres of `part` are offsets from `anchor`. */
INLINE void join_moments(const int genes, LaneMoments *whole, const LaneMoments *part,
                         const Reals *anchor)
{
    Mask measured = below(all_lanes(0), part->weight);
    Reals share = only(measured, part->weight / (whole->weight + part->weight));
    Reals between = whole->weight * share, gap[GENES];
    whole->weight += part->weight;
    EACH(n, genes) {
        gap[n] = (anchor[n] - whole->centre[n]) + part->centre[n];
        whole->centre[n] += share * gap[n];
        EACH(m, n + 1) whole->product[n][m] += part->product[n][m] + between * gap[n] * gap[m];
    }
}

/* Where the product of two genes stands, in either order. */
INLINE Reals *product_in(LaneMoments *moments, int64_t n, int64_t m)
{
    return m <= n ? &moments->product[n][m] : &moments->product[m][n];
}

static void clear_lane(LaneMoments *moments, int lane)
{
    moments->weight[lane] = 0;
    for (int n = 0; n < GENES; n++) {
        moments->centre[n][lane] = 0;
        for (int m = 0; m <= n; m++)
            moments->product[n][m][lane] = 0;
    }
}

/* A slot has no room for centred sums, so a lane takes them up from its row. */
static void load_large_counts(const Task *task, const Arrays *arrays, const Trajectory *trajectory,
                              LaneMoments *whole, int lane)
{
    int64_t genes = task->species, at = trajectory->row * task->stages + trajectory->stage;
    clear_lane(whole, lane);
    whole->weight[lane] = arrays->weight[at];
    for (int n = 0; n < genes; n++) {
        whole->centre[n][lane] = arrays->centre[at * genes + n];
        whole->product[n][n][lane] = arrays->centred_square[at * genes + n];
    }
    for (int64_t pair = 0; pair < task->pairs; pair++) {
        Reals *product = product_in(whole, task->pair[2 * pair], task->pair[2 * pair + 1]);
        (*product)[lane] = arrays->centred_product[at * task->pairs + pair];
    }
}

/* As centre_small_counts. */
static void store_large_counts(const Task *task, const Arrays *arrays, const Trajectory *trajectory,
                               LaneMoments *whole, LaneMoments *fresh, int lane)
{
    int64_t genes = task->species, at = trajectory->row * task->stages + trajectory->stage;
    SegmentStorage storage = {0};
    for (int n = 0; n < genes; n++) {
        arrays->centre[at * genes + n] = whole->centre[n][lane];
        arrays->centred_square[at * genes + n] = whole->product[n][n][lane];
        storage.anchor[n] = fresh->centre[n][lane];
        for (int m = 0; m < genes; m++)
            storage.matrix[n * genes + m] = (*product_in(fresh, n, m))[lane];
    }
    for (int64_t pair = 0; pair < task->pairs; pair++) {
        Reals *product = product_in(whole, task->pair[2 * pair], task->pair[2 * pair + 1]);
        arrays->centred_product[at * task->pairs + pair] = (*product)[lane];
    }
    Segment segment = {fresh->weight[lane], storage.anchor, storage.offset,
                       .matrix = storage.matrix, .gap = storage.gap};
    if (segment.weight > 0 && task->covariance != NO_COVARIANCE)
        add_to_moments(task, arrays, trajectory->stage, &segment);
    clear_lane(fresh, lane);
}

/* Whether a block that begins at these counts of a gene can pass the bins that are in use. */
INLINE int may_leave_bins(const Task *task, const Arrays *arrays, Mask measured, int gene,
                          Reals start)
{
    const Bins *bins = arrays->bins + gene;
    Reals distance = start - task->lower[gene];
    double scale = scale_at(task, gene, bins->level);
    Mask stays = below((distance + STEPS) * scale, all_lanes((double)bins->end));
    if (task->binning == FREE_BINS && bins->low > 0) /* counts have no bin below number 0 */
        stays &= ~below((distance - STEPS) * scale, all_lanes((double)bins->low));
    return bins->low == bins->end || lanes_in(measured & (Mask)~stays);
}

/* The ranges of the states that hold for some measured time; returns the lanes that have any.
 * `keep_to_measured` would also rewrite the log's first state, and so how a row is rounded. */
INLINE Mask find_measured_ranges(const int genes, const Block *block, Ranges *ranges)
{
    EACH(n, genes) {
        Reals fewest = all_lanes(INFINITY), most = all_lanes(-INFINITY);
        for (size_t k = 0; k < STEPS; k++) {
            Reals x = choose(below(all_lanes(0), block->wait[k]), block->x[k * genes + n],
                             all_lanes(NAN));
            fewest = least(x, fewest);
            most = greatest(x, most);
        }
        ranges->least[n] = fewest;
        ranges->most[n] = most;
    }
    return at_most(ranges->least[0], ranges->most[0]);
}

#endif
