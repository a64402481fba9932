/* The lane kernel's loop: step a block, read its log, measure it, and refill lanes that ended. */
#ifndef SWITCHSIM_CIRCUIT_LANES_LOOP_H
#define SWITCHSIM_CIRCUIT_LANES_LOOP_H

#include "circuit/lanes/pack.h"
#include "common/block/marginals.h"

/* The lanes that may have left their screens, at an eighth of the cost of `find_ranges`. Counts
 * move by one an event, so every eighth state bounds those between. */
INLINE unsigned may_leave_screen(int genes, const Block *block)
{
    enum { STRIDE = 8 };
    Mask left = NONE;
    for (int n = 0; n < genes; n++) {
        Reals fewest = block->x[n], most = fewest;
        for (int k = STRIDE; k <= STEPS; k += STRIDE) {
            fewest = least(fewest, block->x[k * genes + n]);
            most = greatest(most, block->x[k * genes + n]);
        }
        left |= below(fewest - STRIDE / 2, block->from[n]);
        left |= at_most(block->to[n], most + STRIDE / 2);
    }
    return lanes_in(left);
}

/* Returns the number of events. The counted lanes need the ranges for measuring too. */
INLINE int64_t read_log(int genes, const int is_counted, Pack *p, unsigned live, Passage *passage)
{
    const Task *task = p->task;
    Course course[LANES];
    unsigned near_fate = 0;
    if (is_counted || (task->fates && (may_leave_screen(genes, &p->block) & live))) {
        find_ranges(shape_of(genes), &p->block, &p->recorder.ranges);
        near_fate = task->fates ? near_fates(shape_of(genes), &p->block, &p->recorder.ranges) : 0;
    }
    EACH_LANE (lane, live)
        course[lane] = (Course){.until = horizon_of(task, p->block.trajectory[lane]),
                                .halt = NO_STEP,
                                .near_fate = near_fate >> lane & 1};
    return pass_block(shape_of(genes), &p->recorder.follower, &p->block, course, passage);
}

INLINE unsigned stopped_lanes(const Passage *passage)
{
    unsigned stopped = 0;
    EACH(lane, LANES) stopped |= (unsigned)(passage->reason[lane] != GO_ON) << lane;
    return stopped;
}

/* Raw sums take every step of every lane, so what is not measured must be harmless. */
INLINE void clear_unmeasured(const int genes, Block *block, const Passage *passage)
{
    const Mask measured = passage->measured;
    Reals *log = block->x;
    if (lanes_in(measured) != lanes_in(ALL))
        for (int k = 0; k < STEPS; k++)
            block->wait[k] = only(measured, block->wait[k]);
    /* Steps beyond an absorbing state are nonsense, and must not pick a bin. */
    if (RARELY(stopped_lanes(passage)))
        for (int k = 0; k < STEPS; k++) {
            Mask counts = below(all_lanes(k), passage->waits);
            EACH(n, genes) log[k * genes + n] = only(counts, log[k * genes + n]);
        }
}

OUT_OF_LINE void add_to_any_histograms(Pack *p, unsigned measured)
{
    const Shape shape = shape_of(p->genes);
    add_to_joints(shape, p->task, p->arrays, &p->block, measured);
    for (int n = 0; n < p->genes; n++) {
        if (is_in_pair(p->task, n))
            continue;
        double *marginal[LANES] = {0};
        EACH_LANE (lane, measured)
            marginal[lane] = marginal_of(p->task, p->arrays, p->block.trajectory[lane]->stage, n);
        add_by_step(shape, &p->block, n, axis_of(p->task, p->arrays, n), measured, marginal);
    }
}

INLINE void measure_large(const int genes, Pack *p, Mask measured)
{
    const Reals *start = p->block.x;
    int may_leave = 0;
    for (int n = 0; n < genes && p->task->binning != FIXED_BINS; n++)
        may_leave |= may_leave_bins(p->task, p->arrays, measured, n, start[n]);
    if (may_leave) {
        Mask held = find_measured_ranges(genes, &p->block, &p->recorder.ranges);
        cover_ranges(shape_of(genes), p->task, p->arrays, &p->recorder.ranges, held);
    }
    LaneMoments moments;
    centre_block(genes, &p->block, &moments);
    join_moments(genes, &p->centred, &moments, start);
    join_moments(genes, &p->centred_unpooled, &moments, start);
}

INLINE void measure_single(const int genes, Pack *p, const Passage *passage)
{
    if (!lanes_in(passage->measured))
        return;
    if (RARELY(lanes_in(passage->partial)))
        trim_waits(p->task, &p->block, passage);
    clear_unmeasured(genes, &p->block, passage);
    if (RARELY(p->task->large_counts))
        measure_large(genes, p, passage->measured);
    EACH(histograms, UNIT_BINS + 1) if (p->histograms == histograms)
        add_raw_sums(genes, histograms, p->task, p->arrays, &p->block, &p->raw, &p->bins);
    if (p->histograms == ANY_HISTOGRAMS)
        add_to_any_histograms(p, lanes_in(passage->measured));
}

INLINE void measure_counted(int genes, Pack *p, const Passage *passage)
{
    measure_block(shape_of(genes), &p->recorder, &p->block, passage, &p->rows);
}

/* Whether a trajectory may go on after a block was cut short, and so needs its promoters. */
INLINE int may_resume(const Task *task) { return task->stages > 1 || task->pause < INFINITY; }

/* A lane stopped after `taken` steps of the block: record why, and give it more to do. */
INLINE void stop_lane(const int genes, const int is_counted, Pack *p, int lane, int reason,
                      int taken)
{
    Trajectory *trajectory = p->block.trajectory[lane];
    double *slot = state_of(trajectory);
    int64_t stage = trajectory->stage;
    store_sums(p, lane);
    int status = reason == TIME_UP ? pass_horizon(p->task, p->arrays, trajectory) : reason;
    if (trajectory->stage > stage) {
        clear_integrals(p, trajectory);
        int64_t fate = fate_at(p->task, trajectory->stage, slot);
        if (commit(p->task, p->arrays, trajectory, fate, trajectory->time))
            status = FATE_REACHED;
    }
    if (status != RUNNING)
        record_status(p->task, p->arrays, trajectory, status);
    else if (is_counted)
        store_counted_after(genes, &p->counted, &p->draws, taken, lane, p->stages, slot);
    else
        store_single_after(genes, &p->single, &p->draws, taken, lane, slot);
    refill_lane(p, lane);
}

INLINE void step_single(const int genes, Pack *p)
{
    if (may_resume(p->task))
        copy_single_state(genes, &p->single.state_before, &p->single.state);
    if (p->stepping == SINGLE_ALIKE && genes > 1)
        run_single(genes, 1, &p->single, &p->draws, &p->block, &p->bins, p->promoters);
    else
        run_single(genes, 0, &p->single, &p->draws, &p->block, &p->bins, p->promoters);
}

INLINE unsigned live_lanes(const Block *block)
{
    unsigned live = 0;
    EACH(lane, LANES) live |= (unsigned)(block->trajectory[lane] != NULL) << lane;
    return live;
}

INLINE void step_counted(int genes, const int is_dense, Pack *p)
{
    if (may_resume(p->task))
        save_counted(genes, &p->counted, &p->counted.before);
    const unsigned live = live_lanes(&p->block);
    const int is_lone = !(live & (live - 1));
    if (!is_dense && is_lone && !p->promoters && suits_lone(genes, &p->counted))
        run_lone(genes, &p->counted, __builtin_ctz(live), &p->draws, &p->block);
    else
        run_counted(genes, is_dense, &p->counted, &p->draws, &p->block, p->promoters);
}

/* Returns the number of events. */
INLINE int64_t advance_block(int genes, const int is_counted, Pack *p, unsigned live,
                             void (*step)(Pack *), void (*measure)(Pack *, const Passage *))
{
    draw_choices(&p->draws);
    EACH_LANE (lane, live)
        p->block.trajectory[lane]->generator = generator_in(&p->draws.generators, (int)lane);
    step(p);
    finish_waits(&p->draws, live);

    Passage passage;
    int64_t events = read_log(genes, is_counted, p, live, &passage);
    measure(p, &passage);
    if (p->promoters)
        add_occupancy(genes, p->promoters, &p->block, passage.measured, p->occupancy);

    EACH_LANE (lane, stopped_lanes(&passage))
        stop_lane(genes, is_counted, p, (int)lane, passage.reason[lane], passage.taken[lane]);
    return events;
}

/* The loops over steps, each a function of its own so that each has all the registers. */
#define SPECIALISE(name, genes, is_counted, step, measure)                                         \
    OUT_OF_LINE void step_##name(Pack *p) { step; }                                                \
    OUT_OF_LINE void measure_##name(Pack *p, const Passage *passage)                               \
    {                                                                                              \
        measure(genes, p, passage);                                                                \
    }                                                                                              \
    static int64_t advance_##name(Pack *p, unsigned live)                                          \
    {                                                                                              \
        return advance_block(genes, is_counted, p, live, step_##name, measure_##name);             \
    }

SPECIALISE(single_1, 1, 0, step_single(1, p), measure_single)
SPECIALISE(single_2, 2, 0, step_single(2, p), measure_single)
SPECIALISE(single_3, 3, 0, step_single(3, p), measure_single)
SPECIALISE(single_4, 4, 0, step_single(4, p), measure_single)
SPECIALISE(counted_dense, DENSE_GENES, 1, step_counted(DENSE_GENES, 1, p), measure_counted)
SPECIALISE(counted_any, p->genes, 1, step_counted(p->genes, 0, p), measure_counted)

typedef int64_t Advance(Pack *, unsigned live);

static Advance *choose_advance(int genes, int stepping)
{
    static Advance *const single[GENES] = {advance_single_1, advance_single_2, advance_single_3,
                                           advance_single_4};
    if (stepping != COUNTED)
        return single[genes - 1];
    return genes == DENSE_GENES ? advance_counted_dense : advance_counted_any;
}

static int64_t run_lanes(const Task *task, const Arrays *arrays, const Circuit *stages,
                         int stepping, void *pack, int64_t *slots, int64_t count, int64_t words,
                         int64_t budget)
{
    Advance *advance = choose_advance((int)task->species, stepping);
    Pack *p = pack;
    int64_t events = 0;
    if (!p->task)
        open_pack(p, task, arrays, stages, stepping);
    p->budget = budget;
    p->first_stage = task->stages;
    p->last_stage = -1;
    for (int lane = 0; lane < LANES; lane++) {
        p->block.trajectory[lane] = lane < count ? (Trajectory *)(slots + lane * words) : NULL;
        refill_lane(p, lane);
    }
    while (live_lanes(&p->block)) {
        events += advance(p, live_lanes(&p->block));
        p->budget -= LANES * STEPS;
        if (p->budget <= 0)
            break;
    }
    if (stepping != COUNTED)
        settle_bins(p->genes, &p->bins, &p->block);
    EACH_LANE (lane, live_lanes(&p->block))
        unload_lane(p, (int)lane);
    for (int64_t stage = p->first_stage; stage <= p->last_stage; stage++)
        derive_marginals(task, arrays, stage);
    return events;
}

const LaneBuild IN_BUILD(circuit_lanes) = {LANES, pack_bytes, run_lanes, draw_only};

#endif
