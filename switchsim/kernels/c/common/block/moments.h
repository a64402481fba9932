/* The moments of blocks, as centred.h has them for one trajectory.
 *
 * A block is summed about its least values. So its raw integrals are sums of positive terms, its
 * centred ones keep their digits, and a species that stands still has no variance at all.
 */
#ifndef SWITCHSIM_COMMON_BLOCK_MOMENTS_H
#define SWITCHSIM_COMMON_BLOCK_MOMENTS_H

#include "common/block/ranges.h"

/* What a trajectory's row holds for its stage. A lane takes that up and puts it back unrounded,
 * so the row cannot depend on where chunks end. */
typedef struct {
    Reals weight;
    Reals *integral, *square, *centre, *centred_square; /* by species */
    Reals *product, *centred_product;                   /* by pair */
} LaneRows;

/* What the lanes have gathered for the stage's covariance, from any number of trajectories. */
typedef struct {
    Reals weight;
    Reals *centre;
    Reals *between, *within; /* blocks, as [i][j] for j <= i */
    /* By species: itself, or an earlier one that loses what it gains, as the two states of a
     * promoter do. Then its products within blocks are that one's, but for the sign. Or NULL. */
    const int32_t *mirrored;
} LanePool;

/* One block's integrals of each species less its least value, and working memory. */
typedef struct {
    Reals weight, per_weight;
    Mask measured;
    Reals *sum, *square, *offset, *gap; /* the offset is the mean of that difference */
    int *moving;                        /* the species whose products must be summed */
} BlockSums;

static inline void lay_out_rows(const Task *task, LaneRows *rows, Arena *arena)
{
    rows->integral = reserve_vectors(arena, task->species);
    rows->square = reserve_vectors(arena, task->species);
    rows->centre = reserve_vectors(arena, task->species);
    rows->centred_square = reserve_vectors(arena, task->species);
    rows->product = reserve_vectors(arena, task->pairs);
    rows->centred_product = reserve_vectors(arena, task->pairs);
}

INLINE int64_t pooled_species(const Task *task)
{
    return task->covariance == EXACT_COVARIANCE ? task->species : 0;
}

INLINE int64_t mirrored_by(const LanePool *pool, int64_t i)
{
    return pool->mirrored ? pool->mirrored[i] : i;
}

static inline void lay_out_pool(const Task *task, LanePool *pool, Arena *arena)
{
    pool->centre = reserve_vectors(arena, pooled_species(task));
    pool->mirrored = NULL;
    pool->between = reserve_vectors(arena, pooled_species(task) * pooled_species(task));
    pool->within = reserve_vectors(arena, pooled_species(task) * pooled_species(task));
}

static inline void lay_out_sums(const Task *task, BlockSums *sums, Arena *arena)
{
    sums->sum = reserve_vectors(arena, task->species);
    sums->square = reserve_vectors(arena, task->species);
    sums->offset = reserve_vectors(arena, task->species);
    sums->gap = reserve_vectors(arena, task->species);
    sums->moving = reserve(arena, task->species, sizeof(int));
}

INLINE void exchange(Reals *vectors, int lane, double *row, int64_t count, int into_lane)
{
    for (int64_t i = 0; i < count; i++)
        if (into_lane)
            vectors[i][lane] = row[i];
        else
            row[i] = vectors[i][lane];
}

INLINE void exchange_row(const Task *task, const Arrays *arrays, const Trajectory *trajectory,
                         LaneRows *rows, int lane, int into_lane)
{
    int64_t at = trajectory->row * task->stages + trajectory->stage;
    int64_t n = task->species, pairs = task->pairs;
    exchange(&rows->weight, lane, arrays->weight + at, 1, into_lane);
    exchange(rows->integral, lane, arrays->integral + at * n, n, into_lane);
    exchange(rows->square, lane, arrays->square_integral + at * n, n, into_lane);
    exchange(rows->centre, lane, arrays->centre + at * n, n, into_lane);
    exchange(rows->centred_square, lane, arrays->centred_square + at * n, n, into_lane);
    exchange(rows->product, lane, arrays->product_integral + at * pairs, pairs, into_lane);
    exchange(rows->centred_product, lane, arrays->centred_product + at * pairs, pairs, into_lane);
}

static inline void load_row(const Task *task, const Arrays *arrays, const Trajectory *trajectory,
                            LaneRows *rows, int lane)
{
    exchange_row(task, arrays, trajectory, rows, lane, 1);
}

static inline void store_row(const Task *task, const Arrays *arrays, const Trajectory *trajectory,
                             LaneRows *rows, int lane)
{
    exchange_row(task, arrays, trajectory, rows, lane, 0);
}

INLINE void weigh_block(const Block *block, Mask measured, BlockSums *sums)
{
    sums->weight = block->elapsed;
    sums->measured = measured & below(all_lanes(0), sums->weight);
}

/* From here on the log holds the species less its least value. */
INLINE void sum_species(Shape shape, Block *block, const Ranges *ranges, int i, BlockSums *sums)
{
    enum { CHAINS = 2 };
    Reals sum[CHAINS] = {0}, square[CHAINS] = {0};
    const Reals anchor = ranges->least[i];
    if (!stands_still(ranges, i, sums->measured)) {
        for (int k = 0; k < STEPS; k += CHAINS)
            EACH(c, CHAINS) {
                Reals *x = logged(shape, block, k + c) + i;
                Reals shifted = *x - anchor, mass = shifted * block->wait[k + c];
                *x = shifted;
                sum[c] += mass;
                square[c] += mass * shifted;
            }
    }
    sums->sum[i] = sum[0] + sum[1];
    sums->square[i] = square[0] + square[1];
    sums->offset[i] = sums->sum[i] / sums->weight;
}

INLINE Reals centred_square_of(const BlockSums *sums, int i)
{
    return greatest(sums->square[i] - sums->offset[i] * sums->sum[i], all_lanes(0));
}

/* As move_centre. */
INLINE Reals move_centres(Shape shape, const Ranges *ranges, BlockSums *sums, Reals *weight,
                          Reals *centre)
{
    Reals share = sums->weight / (*weight + sums->weight), between = *weight * share;
    *weight = add_where(sums->measured, *weight, sums->weight);
    for (int i = 0; i < shape.species; i++) {
        sums->gap[i] = (ranges->least[i] - centre[i]) + sums->offset[i];
        centre[i] = add_where(sums->measured, centre[i], share * sums->gap[i]);
    }
    return between;
}

INLINE Reals shifted_product(Shape shape, const Block *block, int i, int j)
{
    enum { CHAINS = 2 };
    Reals sum[CHAINS] = {0};
    for (int k = 0; k < STEPS; k += CHAINS)
        EACH(c, CHAINS) {
            const Reals *x = logged(shape, block, k + c);
            sum[c] += x[i] * block->wait[k + c] * x[j];
        }
    return sum[0] + sum[1];
}

INLINE void add_to_rows(Shape shape, const Task *task, const Block *block, const Ranges *ranges,
                        BlockSums *sums, LaneRows *rows)
{
    const Mask measured = sums->measured;
    const Reals *anchor = ranges->least, *gap = sums->gap;
    Reals between = move_centres(shape, ranges, sums, &rows->weight, rows->centre);
    for (int i = 0; i < shape.species; i++) {
        Reals integral = anchor[i] * sums->weight + sums->sum[i];
        Reals square = anchor[i] * (integral + sums->sum[i]) + sums->square[i];
        Reals centred = centred_square_of(sums, i) + between * gap[i] * gap[i];
        rows->integral[i] = add_where(measured, rows->integral[i], integral);
        rows->square[i] = add_where(measured, rows->square[i], square);
        rows->centred_square[i] = add_where(measured, rows->centred_square[i], centred);
    }
    for (int64_t pair = 0; pair < task->pairs; pair++) {
        int i = (int)task->pair[2 * pair], j = (int)task->pair[2 * pair + 1];
        int is_still = stands_still(ranges, i, measured) || stands_still(ranges, j, measured);
        Reals shifted = is_still ? all_lanes(0) : shifted_product(shape, block, i, j);
        Reals product = anchor[i] * (anchor[j] * sums->weight + sums->sum[j]) +
                        (anchor[j] * sums->sum[i] + shifted);
        Reals centred = (shifted - sums->offset[i] * sums->sum[j]) + between * gap[i] * gap[j];
        rows->product[pair] = add_where(measured, rows->product[pair], product);
        rows->centred_product[pair] = add_where(measured, rows->centred_product[pair], centred);
    }
}

#define TILE 3 /* species by species: as many sums as AVX2 has registers for */

/* The products of `height` species with TILE others; or, on the diagonal, with each other. */
INLINE void add_tile(Shape shape, const Block *block, const BlockSums *sums, const int *row,
                     const int *column, const int height, const int on_diagonal, Reals *matrix)
{
    Reals sum[TILE][TILE] = {0};
    for (int k = 0; k < STEPS; k++) {
        const Reals *x = logged(shape, block, k);
        EACH(a, height) {
            Reals mass = x[row[a]] * block->wait[k];
            EACH(b, TILE) if (b < a || !on_diagonal)
                sum[a][b] = multiply_add(mass, x[column[b]], sum[a][b]);
        }
    }
    EACH(a, height) EACH(b, TILE) if (b < a || !on_diagonal) {
        Reals *entry = matrix + row[a] * shape.species + column[b];
        Reals centred = sum[a][b] - sums->offset[row[a]] * sums->sum[column[b]];
        *entry = add_where(sums->measured, *entry, centred);
    }
}

INLINE void add_tiles(Shape shape, const Block *block, const BlockSums *sums, int first,
                      const int height, Reals *matrix)
{
    const int *row = sums->moving + first;
    for (const int *column = sums->moving; column < row; column += TILE)
        add_tile(shape, block, sums, row, column, height, 0, matrix);
    if (height > 1)
        add_tile(shape, block, sums, row, row, height, 1, matrix);
}

INLINE void add_to_pool(Shape shape, const Block *block, const Ranges *ranges, BlockSums *sums,
                        LanePool *pool)
{
    const Mask measured = sums->measured;
    Reals between = only(measured, move_centres(shape, ranges, sums, &pool->weight, pool->centre));
    int movers = 0;
    for (int i = 0; i < shape.species; i++) {
        sums->gap[i] = only(measured, sums->gap[i]);
        Reals *row = pool->between + i * shape.species, gap = between * sums->gap[i];
        for (int j = 0; j <= i; j++)
            row[j] = multiply_add(gap, sums->gap[j], row[j]);
        Reals *square = pool->within + i * shape.species + i;
        *square = add_where(measured, *square, centred_square_of(sums, i));
        sums->moving[movers] = i;
        movers += mirrored_by(pool, i) == i && !stands_still(ranges, i, measured);
    }
    int first = 0;
    for (; first + TILE <= movers; first += TILE)
        add_tiles(shape, block, sums, first, TILE, pool->within);
    if (movers - first == 2)
        add_tiles(shape, block, sums, first, 2, pool->within);
    else if (movers - first == 1)
        add_tiles(shape, block, sums, first, 1, pool->within);
}

static inline void clear_pool(const Task *task, LanePool *pool)
{
    size_t n = (size_t)pooled_species(task);
    pool->weight = all_lanes(0);
    memset(pool->centre, 0, n * sizeof(Reals));
    memset(pool->between, 0, n * n * sizeof(Reals));
    memset(pool->within, 0, n * n * sizeof(Reals));
}

INLINE double product_within(const LanePool *pool, int64_t n, int64_t i, int64_t j, int lane)
{
    const int64_t a = mirrored_by(pool, i), b = mirrored_by(pool, j);
    const double product = pool->within[a > b ? a * n + b : b * n + a][lane];
    return (a == i) == (b == j) ? product : -product;
}

/* Move a lane's pool into the moments of its stage. `segment` is working memory. */
static inline void empty_lane_pool(const Task *task, const Arrays *arrays, int64_t stage,
                                   LanePool *pool, Segment segment, int lane)
{
    int64_t n = pooled_species(task);
    segment.weight = pool->weight[lane];
    if (!(segment.weight > 0))
        return;
    for (int64_t i = 0; i < n; i++) {
        segment.anchor[i] = pool->centre[i][lane];
        segment.offset[i] = 0;
        for (int64_t j = 0; j <= i; j++) {
            double product = pool->between[i * n + j][lane] + product_within(pool, n, i, j, lane);
            segment.matrix[i * n + j] = product;
            segment.matrix[j * n + i] = product;
        }
    }
    add_to_moments(task, arrays, stage, &segment);
    pool->weight[lane] = 0;
    for (int64_t i = 0; i < n; i++) {
        pool->centre[i][lane] = 0;
        for (int64_t j = 0; j <= i; j++) {
            pool->between[i * n + j][lane] = 0;
            pool->within[i * n + j][lane] = 0;
        }
    }
}

#endif
