/* The lane kernel's loop: step a block, read its log, measure it, and refill lanes that ended. */
#ifndef SWITCHSIM_CIRCUIT_LANES_LOOP_H
#define SWITCHSIM_CIRCUIT_LANES_LOOP_H

#include "circuit/lanes/log.h"

INLINE void measure_block(const int genes, const int layout, Pack *p)
{
    Reals sums[LANE_INTEGRALS(GENES)];
    EACH(i, AT_PROMOTER(genes, 0)) sums[i] = all_lanes(0);
    const Bins *bins = p->arrays->bins;
    if (layout == ANY_HISTOGRAMS)
        measure_any(genes, p->task, bins, p->histogram, p->histograms, &p->block, sums);
    else
        measure_usual(genes, layout == UNIT_BINS, p->task, bins, p->histogram, &p->block, sums);
    EACH(i, AT_PROMOTER(genes, 0)) {
        p->integrals[i] += sums[i];
        p->unpooled[i] += sums[i];
    }
    if (p->task->promoters)
        add_occupancy(genes, &p->block, p->integrals);
}

/* What large counts need besides, before the block is measured. */
INLINE void measure_large(const int genes, Pack *p)
{
    if (p->task->binning != FIXED_BINS)
        EACH(n, genes) if (may_leave_bins(p->task, p->arrays, p->trajectory, n, p->block.x[n]))
            cover_block(genes, p->task, p->arrays, &p->block, n);
    LaneMoments moments;
    centre_block(genes, &p->block, &moments);
    join_moments(genes, &p->centred, &moments, p->block.x);
    join_moments(genes, &p->centred_unpooled, &moments, p->block.x);
}

/* Whether a trajectory may go on after a block was cut short, and so needs its promoters. */
INLINE int may_resume(const Task *task) { return task->stages > 1 || task->pause < INFINITY; }

/* A lane stopped after `taken` steps of the block: record why, and give it more to do. */
INLINE void stop_lane(const int genes, Pack *p, int lane, int reason, int taken)
{
    Trajectory *trajectory = p->trajectory[lane];
    int64_t stage = trajectory->stage;
    store_integrals(p, lane);
    int status = reason == TIME_UP ? pass_horizon(p->task, p->arrays, trajectory) : reason;
    if (trajectory->stage > stage) {
        int64_t fate = fate_at(p->task, trajectory->stage, state_of(trajectory));
        if (commit(p->task, p->arrays, trajectory, fate, trajectory->time))
            status = FATE_REACHED;
    }
    if (status == RUNNING) {
        LaneState state = p->state_before;
        repeat_steps(genes, &p->rates, &state, &p->block, taken);
        store_state(p, &state, lane);
    } else {
        record_status(p->task, p->arrays, trajectory, status);
    }
    if (trajectory->stage > stage)
        fill_with(integrals_of(p, trajectory), LANE_INTEGRALS(genes), 0);
    refill_lane(p, lane);
}

/* Returns the number of events, or -1 when every lane is idle. */
INLINE int64_t advance_block(const int genes, Pack *p, int alike, void (*run)(Pack *, int),
                             void (*measure)(Pack *), void (*if_large)(Pack *))
{
    const Task *task = p->task;
    int64_t events = 0;
    int reason[LANES], taken[LANES], live = 0;
    draw_choices(p->generator, &p->block);
    for (int lane = 0; lane < LANES; lane++) {
        if (p->trajectory[lane]) {
            p->trajectory[lane]->generator = p->generator[lane];
            live = 1;
        }
    }
    if (!live)
        return -1;
    if (may_resume(task))
        p->state_before = p->state;
    run(p, alike);
    p->turn ^= 1;

    unsigned near_fate = 0;
    if (task->fates && may_leave_screen(genes, 8, &p->block, &p->screen))
        near_fate = may_leave_screen(genes, 1, &p->block, &p->screen);
    for (int lane = 0; lane < LANES; lane++) {
        reason[lane] = pass_lane(genes, p, lane, near_fate >> lane & 1, taken + lane);
        events += taken[lane];
    }
    if (RARELY(task->large_counts))
        if_large(p);
    measure(p);

    for (int lane = 0; lane < LANES; lane++)
        if (RARELY(reason[lane]))
            stop_lane(genes, p, lane, reason[lane], taken[lane]);
    return events;
}

/* The loops over steps, each a function of its own so that each has all the registers. */
#define SPECIALISE(genes)                                                                          \
    __attribute__((noinline)) static void run_block_##genes(Pack *p, int alike)                    \
    {                                                                                              \
        Waits *waits = p->waits + p->turn, *next = p->waits + !p->turn;                            \
        int log = (int)p->task->promoters;                                                         \
        if (alike)                                                                                 \
            run_block(genes, 1, &p->rates, &p->state, p->generator, waits, next, &p->block, log);  \
        else                                                                                       \
            run_block(genes, 0, &p->rates, &p->state, p->generator, waits, next, &p->block, log);  \
    }                                                                                              \
    __attribute__((noinline)) static void measure_block_##genes(Pack *p)                           \
    {                                                                                              \
        if (p->layout == UNIT_BINS)                                                                \
            measure_block(genes, UNIT_BINS, p);                                                    \
        else if (p->layout == USUAL_HISTOGRAMS)                                                    \
            measure_block(genes, USUAL_HISTOGRAMS, p);                                             \
        else                                                                                       \
            measure_block(genes, ANY_HISTOGRAMS, p);                                               \
    }                                                                                              \
    __attribute__((noinline)) static void measure_large_##genes(Pack *p)                           \
    {                                                                                              \
        measure_large(genes, p);                                                                   \
    }                                                                                              \
    static int64_t advance_block_##genes(Pack *p, int alike)                                       \
    {                                                                                              \
        return advance_block(genes, p, alike, run_block_##genes, measure_block_##genes,            \
                             measure_large_##genes);                                               \
    }

SPECIALISE(1)
SPECIALISE(2)
SPECIALISE(3)
SPECIALISE(4)

static int64_t run_lanes(const Task *task, const Arrays *arrays, const Circuit *stages, int alike,
                         void *scratch, int64_t *slots, int64_t count, int64_t words,
                         int64_t budget)
{
    static int64_t (*const advance[GENES])(Pack *, int) = {advance_block_1, advance_block_2,
                                                           advance_block_3, advance_block_4};
    Pack *p = scratch;
    int64_t events = 0, done;
    p->task = task;
    p->arrays = arrays;
    p->stages = stages;
    p->genes = (int)task->species;
    p->budget = budget;
    p->first_stage = task->stages;
    p->last_stage = -1;
    p->layout = layout_of(task);
    list_histograms(p);
    for (int lane = 0; lane < LANES; lane++) {
        p->trajectory[lane] = lane < count ? (Trajectory *)(slots + lane * words) : NULL;
        refill_lane(p, lane);
    }
    while ((done = advance[p->genes - 1](p, alike)) >= 0) {
        events += done;
        p->budget -= LANES * STEPS;
        if (p->budget <= 0)
            break;
    }
    for (int lane = 0; lane < LANES; lane++) {
        if (!p->trajectory[lane])
            continue;
        store_state(p, &p->state, lane);
        store_integrals(p, lane);
        record_status(task, arrays, p->trajectory[lane], RUNNING);
    }
    for (int64_t stage = p->first_stage; stage <= p->last_stage; stage++)
        derive_marginals(p, stage);
    return events;
}

/* The random numbers of so many events and nothing else: the floor for the benchmark. */
static double draw_only(void *scratch, int64_t events)
{
    Pack *p = scratch;
    const uint32_t pool[4] = {0};
    Reals sum = {0};
    for (int lane = 0; lane < LANES; lane++)
        seed_generator(p->generator + lane, pool, (uint32_t)lane);
    for (; events > 0; events -= LANES * STEPS) {
        for (int lane = 0; lane < LANES; lane++)
            draw_waits(p->generator + lane, p->waits, lane);
        draw_choices(p->generator, &p->block);
        sum += p->block.choice[0] + p->waits->width[0];
    }
    return sum[0];
}

const LaneBuild IN_BUILD(circuit_lanes) = {LANES, sizeof(Pack), run_lanes, draw_only};

#endif
