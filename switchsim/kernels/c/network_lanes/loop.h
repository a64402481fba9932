/* A round of the lane kernel: step a block, record it, and refill the lanes that stopped. */
#ifndef SWITCHSIM_NETWORK_LANES_LOOP_H
#define SWITCHSIM_NETWORK_LANES_LOOP_H

#include "network_lanes/pack.h"

#include "network/hidden.h"
#include "network_lanes/steps.h"

/* Halt each lane at its first state with a count that is too large. */
INLINE void note_overflows(const Pack *p, Vector *vector)
{
    for (int i = 0; i < p->kernel->network->counted; i++) {
        if (!RARELY(lanes_in(below(all_lanes(MAX_COUNT), p->recorder.ranges.most[i]))))
            continue;
        for (int k = 1; k <= STEPS; k++) {
            Reals count = logged(p->shape, &vector->block, k)[i];
            note_first(&vector->attended, below(all_lanes(MAX_COUNT), count), k);
        }
    }
}

/* The promoter states of a circuit are the counts beyond the recorded species. */
OUT_OF_LINE void add_occupancy(const Pack *p, const Block *block, unsigned measured)
{
    const Task *task = p->kernel->task;
    for (int64_t i = task->species; i < p->kernel->network->counted; i++) {
        Reals integral = {0};
        for (int k = 0; k < STEPS; k++)
            integral += logged(p->shape, block, k)[i] * block->wait[k];
        EACH_LANE (lane, measured) {
            int64_t at = block->trajectory[lane]->row * task->stages + p->kernel->stage;
            double *occupancy = p->kernel->arrays->occupancy + at * task->species * PROMOTER_STATES;
            occupancy[occupancy_index(task->species, i)] += integral[lane];
        }
    }
}

/* A halt at an overflow is explained by the step that led there, which measuring would hide. */
OUT_OF_LINE void keep_last_change(const Pack *p, Vector *vector, int lane, int taken)
{
    Lane *own = vector->lane + lane;
    double *before = p->recorder.follower.state;
    copy_logged_state(p->shape, &vector->block, taken - 1, lane, before);
    note_overflow(p->kernel, vector->block.trajectory[lane], before, own);
}

static int stop_lane(Pack *p, int v, int lane, int reason, int taken)
{
    LaneKernel *kernel = p->kernel;
    Vector *vector = p->vector + v;
    Trajectory *trajectory = vector->block.trajectory[lane];
    int status = reason;
    store_lane(p, v, lane);
    if (reason == TIME_UP)
        status = stop_at_time(kernel, trajectory, vector->lane + lane);
    else if (reason == HALTED)
        status = stop_at_halt(kernel, trajectory, vector->lane + lane, taken == vector->faulty[lane]);
    if (status == FAULT)
        return FAULT;
    record_status(kernel->task, kernel->arrays, trajectory, status);
    return fill_lane(p, v, lane);
}

static int record_block(Pack *p, int v)
{
    LaneKernel *kernel = p->kernel;
    BlockRecorder *recorder = &p->recorder;
    Vector *vector = p->vector + v;
    Block *block = &vector->block;
    const unsigned live = lanes_in(vector->live);
    Course course[LANES];
    Passage passage;

    find_ranges(p->shape, block, &recorder->ranges);
    note_overflows(p, vector);
    unsigned near = kernel->task->fates ? near_fates(p->shape, block, &recorder->ranges) : 0;
    Reals halt = least(vector->faulty, vector->attended);
    EACH_LANE (lane, live)
        course[lane] = (Course){vector->lane[lane].until, (int)halt[lane], near >> lane & 1};
    kernel->events += pass_block(p->shape, &recorder->follower, block, course, &passage);
    EACH_LANE (lane, live)
        if (RARELY(passage.reason[lane] == HALTED) && passage.taken[lane] > 0)
            keep_last_change(p, vector, (int)lane, passage.taken[lane]);

    unsigned measured = measure_block(p->shape, recorder, block, &passage, &vector->rows);
    if (kernel->task->promoters)
        add_occupancy(p, block, measured);
    EACH_LANE (lane, live)
        if (RARELY(passage.reason[lane]) &&
            stop_lane(p, v, (int)lane, passage.reason[lane], passage.taken[lane]))
            return FAULT;
    return GO_ON;
}

static int run_round(LaneKernel *kernel, int vectors, int fewest)
{
    Pack *p = open_pack(kernel, vectors);
    for (int v = 0; v < vectors; v++)
        for (int lane = 0; lane < LANES; lane++)
            if (fill_lane(p, v, lane))
                return FAULT;
    while (p->live) {
        kernel->budget -= p->live * STEPS;
        run_block(p);
        for (int v = 0; v < vectors; v++)
            if (record_block(p, v))
                return FAULT;
        if (p->live <= fewest || kernel->budget <= 0)
            break;
    }
    close_pack(p);
    return GO_ON;
}

const LaneBuild IN_BUILD(network_lanes) = {LANES, scratch_size, run_round};

#endif
