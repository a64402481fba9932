/* The lane kernel's working memory, and moving trajectories between slots and lanes. */
#ifndef SWITCHSIM_NETWORK_LANES_PACK_H
#define SWITCHSIM_NETWORK_LANES_PACK_H

#define STEPS 32 /* 64 is a twentieth quicker, but wastes twice as many whenever a lane stops */

#include "common/block/measure.h"
#include "network_lanes/kernel.h"

/* The trajectories of one vector. */
typedef struct {
    Block block;
    Reals choice[STEPS];
    Generators generators;
    LaneRows rows;
    Reals time;             /* at which the block begins */
    Reals faulty, attended; /* the first state with a bad total, and with `attention` set */
    /* With signals: how far thinning has got, up to when it needs no attention, and the time of
     * the last event. A lane that is idle or has reached its end is not `open`. */
    Reals now, limit, last_event;
    Mask live, open;
    Lane lane[LANES];
} Vector;

typedef struct {
    Vector vector[MAX_VECTORS];
    BlockRecorder recorder;
    Reals *value;   /* [registers][vectors] */
    Reals *running; /* [channels][vectors]: the running sums of the propensities */
    Reals *events[MAX_VECTORS];
    LaneKernel *kernel;
    const LaneStage *stage;
    Shape shape;
    int vectors, live;
    int is_stale; /* whether a lane has been loaded since the routines ran */
} Pack;

static void lay_out_pack(const LaneKernel *kernel, int vectors, Pack *p, Arena *arena)
{
    const Task *task = kernel->task;
    const Network *n = kernel->network;
    p->shape = (Shape){(int)task->species, (int)(n->counted + n->outputs)};
    p->value = reserve_vectors(arena, kernel->most_registers * vectors);
    p->running = reserve_vectors(arena, (n->channels + 1) * vectors);
    lay_out_recorder(p->shape, task, &p->recorder, arena);
    for (int v = 0; v < vectors; v++) {
        lay_out_block(p->shape, &p->vector[v].block, arena);
        lay_out_rows(task, &p->vector[v].rows, arena);
        p->events[v] = reserve_vectors(arena, STEPS + 1);
    }
}

static size_t scratch_size(const LaneKernel *kernel)
{
    Arena arena = {NULL, sizeof(Pack)};
    Pack pack;
    lay_out_pack(kernel, MAX_VECTORS, &pack, &arena);
    return arena.used;
}

INLINE int has_signals(const Pack *p)
{
    return p->kernel->network->stage[p->kernel->stage].signals.rates > 0;
}

static Pack *open_pack(LaneKernel *kernel, int vectors)
{
    Pack *p = kernel->scratch;
    lay_out_pack(kernel, vectors, p, &(Arena){kernel->scratch, sizeof(Pack)});
    p->kernel = kernel;
    p->stage = kernel->stages + kernel->stage;
    p->vectors = vectors;
    p->live = 0;
    open_measuring(kernel->task, kernel->arrays, kernel->is_whole, &p->recorder);
    p->recorder.pool.mirrored = kernel->mirrored;
    for (int64_t r = 0; r < p->stage->registers; r++)
        for (int v = 0; v < vectors; v++)
            p->value[r * vectors + v] = all_lanes(p->stage->initial[r]);
    for (int v = 0; v < vectors; v++) {
        Vector *vector = p->vector + v;
        vector->live = NONE;
        vector->block.events = has_signals(p) ? p->events[v] : NULL;
        memset(vector->block.trajectory, 0, sizeof vector->block.trajectory);
    }
    return p;
}

INLINE LaneRegisters registers_of(const Pack *p, int v, int lane)
{
    return (LaneRegisters){(double *)(p->value + v) + lane, p->vectors * LANES};
}

/* Give a lane its trajectory again, or else any that waits in this stage. Returns GO_ON or FAULT. */
static int fill_lane(Pack *p, int v, int lane)
{
    LaneKernel *kernel = p->kernel;
    Vector *vector = p->vector + v;
    Trajectory *trajectory = vector->block.trajectory[lane];
    p->live -= trajectory != NULL;
    if (find_trajectory(kernel, &trajectory, vector->lane + lane))
        return FAULT;
    vector->block.trajectory[lane] = trajectory;
    set_in_lane(&vector->live, lane, trajectory != NULL);
    if (!trajectory)
        return GO_ON;
    p->live++;
    p->is_stale = 1;
    load_registers(kernel, trajectory, registers_of(p, v, lane));
    load_row(kernel->task, kernel->arrays, trajectory, &vector->rows, lane);
    set_generator(&vector->generators, lane, trajectory->generator);
    if (kernel->task->fates)
        set_lane_screen(p->shape, &vector->block, lane, kernel->screen);
    return GO_ON;
}

/* All but the state, which is the log's if the lane was cut short. */
static void store_lane(Pack *p, int v, int lane)
{
    Vector *vector = p->vector + v;
    Trajectory *trajectory = vector->block.trajectory[lane];
    trajectory->generator = generator_in(&vector->generators, lane);
    store_row(p->kernel->task, p->kernel->arrays, trajectory, &vector->rows, lane);
}

static void close_pack(Pack *p)
{
    const LaneKernel *kernel = p->kernel;
    for (int v = 0; v < p->vectors; v++)
        EACH_LANE (lane, lanes_in(p->vector[v].live)) {
            Trajectory *trajectory = p->vector[v].block.trajectory[lane];
            for (int i = 0; i < p->shape.columns; i++)
                state_of(trajectory)[i] = p->value[i * p->vectors + v][lane];
            store_lane(p, v, (int)lane);
            record_status(kernel->task, kernel->arrays, trajectory, RUNNING);
        }
    close_measuring(&p->recorder, kernel->stage);
}

#endif
