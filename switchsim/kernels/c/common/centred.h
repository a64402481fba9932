/* Second moments about the mean, which keep their digits however large the counts are.
 *
 * A kernel sums a segment of a trajectory about a state within it. Segments then combine by the
 * formula of Chan, Golub and LeVeque: their own sums, and a term for the gap between their means.
 */
#ifndef SWITCHSIM_COMMON_CENTRED_H
#define SWITCHSIM_COMMON_CENTRED_H

#include "common/arrays.h"

typedef struct {
    double weight;
    double *anchor, *offset; /* the mean is their sum, which is left unrounded */
    /* Integrals about that mean: by species, by pair, and [species][species]. */
    double *square, *product, *matrix;
    double *gap; /* working memory, by species */
} Segment;

INLINE void add_multiple(double *restrict to, double factor, const double *restrict x, int64_t n)
{
    for (int64_t i = 0; i < n; i++)
        to[i] += factor * x[i];
}

/* Move a mean of weight `before` to take in the segment. Returns the weight of the gaps' term. */
INLINE double move_centre(double *centre, double before, const Segment *segment, int64_t n)
{
    double share = segment->weight / (before + segment->weight);
    for (int64_t i = 0; i < n; i++) {
        segment->gap[i] = (segment->anchor[i] - centre[i]) + segment->offset[i];
        centre[i] += share * segment->gap[i];
    }
    return before * share;
}

/* `at` numbers the trajectory and stage, in which the time `before` was measured already. */
static inline void add_to_row(const Task *task, const Arrays *arrays, int64_t at, double before,
                              const Segment *segment)
{
    int64_t n = task->species;
    const double *gap = segment->gap;
    double between = move_centre(arrays->centre + at * n, before, segment, n);
    for (int64_t i = 0; i < n; i++)
        arrays->centred_square[at * n + i] += segment->square[i] + between * gap[i] * gap[i];
    for (int64_t pair = 0; pair < task->pairs; pair++) {
        double gaps = gap[task->pair[2 * pair]] * gap[task->pair[2 * pair + 1]];
        arrays->centred_product[at * task->pairs + pair] += segment->product[pair] + between * gaps;
    }
}

/* A segment with no matrix is a single state. */
static inline void add_to_moments(const Task *task, const Arrays *arrays, int64_t stage,
                                  const Segment *segment)
{
    int64_t n = task->species;
    double *centre = arrays->stage_centre + stage * n;
    double between = move_centre(centre, arrays->stage_weight[stage], segment, n);
    arrays->stage_weight[stage] += segment->weight;
    for (int64_t i = 0; i < n; i++) {
        double *row = arrays->stage_matrix + (stage * n + i) * n;
        add_multiple(row, between * segment->gap[i], segment->gap, n);
        if (segment->matrix)
            add_multiple(row, 1, segment->matrix + i * n, n);
    }
}

#endif
