/* Time-weighted statistics of a block, for any species. A kernel's loop is
 *
 *     its own steps, which fill the block
 *     find_ranges, and near_fates for each lane's `Course`
 *     pass_block
 *     measure_block
 *     for each lane that stopped: store_row, and load_row for what it does next
 *
 * with open_measuring before the first block of a stage, and close_measuring after the last.
 */
#ifndef SWITCHSIM_COMMON_BLOCK_MEASURE_H
#define SWITCHSIM_COMMON_BLOCK_MEASURE_H

#include "common/block/edges.h"
#include "common/block/follow.h"

/* Any number of blocks can share one, if they are in one stage. */
typedef struct {
    Follower follower;
    Ranges ranges;
    BlockSums sums;
    EdgeList edges;
    LanePool pool;
    Segment segment;
} BlockRecorder;

static inline void lay_out_recorder(Shape shape, const Task *task, BlockRecorder *r, Arena *arena)
{
    r->follower.state = reserve(arena, shape.columns, sizeof(double));
    r->follower.screen = reserve(arena, shape.species, sizeof(Interval));
    lay_out_ranges(shape, &r->ranges, arena);
    lay_out_sums(task, &r->sums, arena);
    lay_out_edges(shape, &r->edges, arena);
    lay_out_pool(task, &r->pool, arena);
    r->segment.anchor = reserve(arena, shape.species, sizeof(double));
    r->segment.offset = reserve(arena, shape.species, sizeof(double));
    r->segment.gap = reserve(arena, shape.species, sizeof(double));
    r->segment.matrix = reserve(arena, pooled_species(task) * pooled_species(task), sizeof(double));
}

static inline void open_measuring(const Task *task, const Arrays *arrays, const int8_t *is_whole,
                                  BlockRecorder *r)
{
    r->follower.task = task;
    r->follower.arrays = arrays;
    r->ranges.is_whole = is_whole;
    clear_pool(task, &r->pool);
    fill_with(r->segment.offset, task->species, 0);
}

static inline void close_measuring(BlockRecorder *r, int64_t stage)
{
    for (int lane = 0; lane < LANES; lane++)
        empty_lane_pool(r->follower.task, r->follower.arrays, stage, &r->pool, r->segment, lane);
}

/* As recorder.h does it: every so many states, and always a wait that was cut short. */
static inline void sample_covariance(Shape shape, BlockRecorder *r, const Block *block,
                                     const Passage *passage, int lane)
{
    const Task *task = r->follower.task;
    const Arrays *arrays = r->follower.arrays;
    const Trajectory *trajectory = block->trajectory[lane];
    const int64_t spacing = covariance_spacing(task), taken = passage->taken[lane];
    Segment state = {0, r->follower.state, r->segment.offset, .gap = r->segment.gap};
    int64_t k = events_to_covariance(task, arrays, trajectory->row, passage->events[lane]);
    for (; k < taken; k += spacing) {
        state.weight = block->wait[k][lane] * (double)spacing;
        copy_logged_state(shape, block, (int)k, lane, state.anchor);
        if (state.weight > 0)
            add_to_moments(task, arrays, trajectory->stage, &state);
    }
    if (passage->reason[lane] == TIME_UP && block->wait[taken][lane] > 0) {
        state.weight = block->wait[taken][lane];
        copy_logged_state(shape, block, (int)taken, lane, state.anchor);
        add_to_moments(task, arrays, trajectory->stage, &state);
    }
}

/* This spends the log of the recorded species. Returns the lanes that had any time to measure. */
INLINE unsigned measure_block(Shape shape, BlockRecorder *r, Block *block, const Passage *passage,
                              LaneRows *rows)
{
    const Task *task = r->follower.task;
    const Arrays *arrays = r->follower.arrays;
    if (!lanes_in(passage->measured))
        return 0;
    if (RARELY(lanes_in(passage->partial))) {
        trim_waits(task, block, passage);
        keep_to_measured(shape, block, passage->partial, &r->ranges);
    }
    weigh_block(block, passage->measured, &r->sums);
    const Mask measured = r->sums.measured;
    if (!lanes_in(measured))
        return 0;
    if (task->covariance == SAMPLED_COVARIANCE)
        EACH_LANE (lane, lanes_in(measured))
            sample_covariance(shape, r, block, passage, (int)lane);

    if (task->binning != FIXED_BINS)
        cover_ranges(shape, task, arrays, &r->ranges, measured);
    add_to_joints(shape, task, arrays, block, lanes_in(measured));
    add_to_marginals(shape, task, arrays, block, &r->ranges, &r->sums, r->edges);
    for (int i = 0; i < shape.species; i++)
        sum_species(shape, block, &r->ranges, i, &r->sums);
    add_to_rows(shape, task, block, &r->ranges, &r->sums, rows);
    if (task->covariance == EXACT_COVARIANCE)
        add_to_pool(shape, block, &r->ranges, &r->sums, &r->pool);
    return lanes_in(measured);
}

#endif
