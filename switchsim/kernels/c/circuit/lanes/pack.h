/* The lane kernel's working memory, and moving trajectories between slots and lanes. */
#ifndef SWITCHSIM_CIRCUIT_LANES_PACK_H
#define SWITCHSIM_CIRCUIT_LANES_PACK_H

#include "circuit/lanes/large_counts.h"
#include "circuit/lanes/lone.h"
#include "circuit/lanes/single.h"
#include "common/block/measure.h"

/* Lanes may be in different stages, so each has rates and histograms of its own. */
typedef struct {
    Block block;
    Draws draws;
    union {
        struct {
            Single single;
            RawSums raw;
            LaneMoments centred, centred_unpooled; /* the same about the means, for large counts */
            UsualBins bins;
        };
        Counted counted;
    };
    BlockRecorder recorder;
    LaneRows rows;
    Reals occupancy[MAX_COUNTED_GENES * PROMOTER_STATES];
    PromoterLog *promoters; /* by gene, or NULL */
    int8_t is_whole[MAX_COUNTED_GENES];
    const Task *task;
    const Arrays *arrays;
    const Circuit *stages;
    int genes, stepping, histograms;
    int64_t budget, first_stage, last_stage;
} Pack;

INLINE Shape shape_of(int genes) { return (Shape){genes, genes}; }

/* Returns the bytes that the pack and its arrays take. */
static size_t lay_out_pack(const Task *task, Pack *p, char *memory)
{
    const Shape shape = shape_of((int)task->species);
    Arena arena = {memory, 0};
    reserve(&arena, 1, sizeof *p);
    lay_out_block(shape, &p->block, &arena);
    lay_out_recorder(shape, task, &p->recorder, &arena);
    lay_out_rows(task, &p->rows, &arena);
    p->promoters = task->promoters ? reserve(&arena, task->species, sizeof(PromoterLog)) : NULL;
    return arena.used;
}

static size_t pack_bytes(const Task *task)
{
    Pack unused;
    return lay_out_pack(task, &unused, NULL);
}

static void open_pack(Pack *p, const Task *task, const Arrays *arrays, const Circuit *stages,
                      int stepping)
{
    p->task = task;
    p->arrays = arrays;
    p->stages = stages;
    p->genes = (int)task->species;
    p->stepping = stepping;
    p->histograms = histograms_of(task);
    if (stepping == COUNTED)
        list_complexes(p->genes, stages, task->stages, &p->counted);
    memset(p->is_whole, 1, sizeof p->is_whole);
    lay_out_pack(task, p, (char *)p);
    open_measuring(task, arrays, p->is_whole, &p->recorder);
}

/* In a slot of single.h. */
INLINE double *integrals_of(const Pack *p, Trajectory *trajectory)
{
    return state_of(trajectory) + 2 * p->genes;
}

INLINE double *occupancy_of(const Pack *p, const Trajectory *trajectory)
{
    int64_t at = trajectory->row * p->task->stages + trajectory->stage;
    return p->arrays->occupancy + at * p->genes * PROMOTER_STATES;
}

static void load_sums(Pack *p, int lane)
{
    Trajectory *trajectory = p->block.trajectory[lane];
    if (p->promoters)
        exchange(p->occupancy, lane, occupancy_of(p, trajectory), p->genes * PROMOTER_STATES, 1);
    if (p->stepping == COUNTED) {
        load_row(p->task, p->arrays, trajectory, &p->rows, lane);
        return;
    }
    exchange(p->raw.whole, lane, integrals_of(p, trajectory), MOMENTS(p->genes), 1);
    if (p->task->large_counts)
        load_large_counts(p->task, p->arrays, trajectory, &p->centred, lane);
    p->bins.start[lane] = usual_size(p->task) * (double)trajectory->stage;
}

static void store_sums(Pack *p, int lane)
{
    const Task *task = p->task;
    Trajectory *trajectory = p->block.trajectory[lane];
    BlockRecorder *r = &p->recorder;
    if (p->promoters)
        exchange(p->occupancy, lane, occupancy_of(p, trajectory), p->genes * PROMOTER_STATES, 0);
    if (p->stepping == COUNTED) {
        store_row(task, p->arrays, trajectory, &p->rows, lane);
        empty_lane_pool(task, p->arrays, trajectory->stage, &r->pool, r->segment, lane);
        return;
    }
    double *sums = integrals_of(p, trajectory);
    store_raw_sums(task, p->arrays, trajectory, &p->raw, lane, sums);
    if (task->large_counts)
        store_large_counts(task, p->arrays, trajectory, &p->centred, &p->centred_unpooled, lane);
    if (p->promoters) /* earlier releases take it up from the slot */
        exchange(p->occupancy, lane, sums + MOMENTS(p->genes), p->genes * PROMOTER_STATES, 0);
}

/* The slot's generator is always the one from which the coming block's waits are drawn. */
static void load_lane(Pack *p, int lane)
{
    Trajectory *trajectory = p->block.trajectory[lane];
    const int64_t stage = trajectory->stage;
    if (p->stepping == COUNTED)
        load_counted(p->genes, &p->counted, lane, p->stages + stage, state_of(trajectory));
    else
        load_single(p->genes, &p->single, lane, p->stages + stage, state_of(trajectory));
    load_sums(p, lane);
    p->first_stage = earlier(p->first_stage, stage);
    p->last_stage = stage > p->last_stage ? stage : p->last_stage;
    if (p->task->fates) {
        Interval *screen = p->recorder.follower.screen;
        set_screen(p->task, stage, state_of(trajectory), trajectory->fate, screen);
        set_lane_screen(shape_of(p->genes), &p->block, lane, screen);
    }
    draw_lane_waits(&p->draws, lane, trajectory->generator);
}

static void idle_lane(Pack *p, int lane)
{
    p->block.trajectory[lane] = NULL;
    if (p->stepping != COUNTED)
        idle_single(p->genes, &p->single, lane);
}

/* Every promoter begins free. */
static void start_slot(const Pack *p, double *slot)
{
    for (int n = 0; n < p->genes; n++) {
        slot[n] = (double)p->stages->initial[n];
        if (p->stepping == COUNTED)
            bound_counts(slot, p->genes)[n] = 0;
        else
            holders_in(slot, p->genes)[n] = -1;
    }
}

static void clear_integrals(const Pack *p, Trajectory *trajectory)
{
    if (p->stepping != COUNTED)
        fill_with(integrals_of(p, trajectory), LANE_INTEGRALS(p->genes), 0);
}

static void refill_lane(Pack *p, int lane)
{
    Trajectory *trajectory = p->block.trajectory[lane];
    while (trajectory && trajectory->row < 0) {
        if (p->budget <= 0 || !claim_trajectory(p->task, p->arrays, trajectory)) {
            trajectory = NULL;
            break;
        }
        p->budget -= start_cost(p->task);
        start_slot(p, state_of(trajectory));
        clear_integrals(p, trajectory);
        if (record_start(p->task, p->arrays, trajectory))
            record_status(p->task, p->arrays, trajectory, FATE_REACHED);
    }
    if (trajectory && is_paused(p->task, trajectory)) {
        record_status(p->task, p->arrays, trajectory, RUNNING);
        trajectory = NULL;
    }
    if (trajectory)
        load_lane(p, lane);
    else
        idle_lane(p, lane);
}

/* At the end of a chunk. */
static void unload_lane(Pack *p, int lane)
{
    Trajectory *trajectory = p->block.trajectory[lane];
    double *slot = state_of(trajectory);
    if (p->stepping == COUNTED)
        store_counted(p->genes, &p->counted, lane, p->stages, slot);
    else
        store_single(p->genes, &p->single.state, lane, slot);
    store_sums(p, lane);
    record_status(p->task, p->arrays, trajectory, RUNNING);
}

#endif
