/* The lane kernel's chunk: which stage each round takes, and in how many vectors of which build. */
#include "common/block/marginals.h"
#include "network_lanes/kernel.h"

int64_t lane_kernel_width(const LaneKernel *kernel)
{
    return MAX_VECTORS * network_lanes_for((int)kernel->instructions)->lanes;
}

size_t lane_scratch_size(const LaneKernel *kernel)
{
    return network_lanes_for((int)kernel->instructions)->scratch_size(kernel);
}

/* Choose the earliest stage, so that the others catch up with those ahead and all step together.
 * For the same reason new trajectories wait for the first stage. Returns how many can run. */
static int64_t choose_stage(LaneKernel *kernel)
{
    const Task *task = kernel->task;
    int64_t waiting = 0, empty = 0;
    kernel->stage = 0;
    for (int64_t at = 0; at < kernel->count; at++) {
        const Trajectory *trajectory = (Trajectory *)(kernel->slots + at * kernel->slot_words);
        if (trajectory->row < 0) {
            empty++;
        } else if (is_paused(task, trajectory)) {
            continue;
        } else if (!waiting || trajectory->stage < kernel->stage) {
            kernel->stage = trajectory->stage;
            waiting = 1;
        } else {
            waiting += trajectory->stage == kernel->stage;
        }
    }
    int64_t unstarted = task->rows - __atomic_load_n(task->cursor, __ATOMIC_RELAXED);
    if (kernel->stage == 0 && unstarted > 0)
        waiting += earlier(empty, unstarted);
    return waiting;
}

static int run_round(LaneKernel *kernel, int64_t waiting)
{
    const LaneBuild *build = network_lanes_for((int)kernel->instructions);
    int64_t narrower = 0; /* many processors take a vector of AVX-512 as two of AVX2 */
    if (kernel->instructions == AVX512)
        narrower = network_lanes_for(AVX2)->lanes;
    if (waiting <= narrower) {
        build = network_lanes_for(AVX2);
        narrower = 0;
    }
    int64_t vectors = earlier((waiting + build->lanes - 1) / build->lanes, MAX_VECTORS);
    int64_t fewest = vectors > 1 ? (vectors - 1) * build->lanes : narrower;
    kernel->next_slot = 0;
    return build->run_round(kernel, (int)vectors, (int)fewest);
}

/* Returns the number of events, or -1 after a fault. */
int64_t run_rounds(LaneKernel *kernel, int64_t *slots, int64_t count, int64_t budget)
{
    int64_t first_stage = kernel->task->stages, last_stage = -1;
    kernel->slots = slots;
    kernel->count = count;
    kernel->budget = budget;
    kernel->events = 0;
    while (kernel->budget > 0) {
        int64_t waiting = choose_stage(kernel);
        if (!waiting)
            break;
        first_stage = earlier(first_stage, kernel->stage);
        last_stage = kernel->stage > last_stage ? kernel->stage : last_stage;
        if (run_round(kernel, waiting))
            return -1;
    }
    for (int64_t stage = first_stage; stage <= last_stage; stage++)
        derive_marginals(kernel->task, kernel->arrays, stage);
    return kernel->events;
}
