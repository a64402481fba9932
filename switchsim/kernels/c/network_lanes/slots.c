/* What the lane kernel does for one trajectory between blocks: starts, events, ends and faults. */
#include "network/direct.h"
#include "network_lanes/kernel.h"

static const Stage *stage_of(const LaneKernel *kernel)
{
    return kernel->network->stage + kernel->stage;
}

static int fail_in(LaneKernel *kernel, const Trajectory *trajectory)
{
    kernel->failed_row = trajectory->row;
    return FAULT;
}

/* Give the scalar registers a slot's state and time. */
static void copy_state(const LaneKernel *kernel, Trajectory *trajectory)
{
    const Network *n = kernel->network;
    const Stage *s = stage_of(kernel);
    memcpy(s->value, state_of(trajectory), (size_t)state_size(n) * sizeof(double));
    *clock_of(n, s) = trajectory->time;
}

/* A new stage may move a trigger or an output, as may the start. */
static int update_slot(const LaneKernel *kernel, Trajectory *trajectory)
{
    const Network *n = kernel->network;
    return n->events || n->outputs ? load_slot(n, stage_of(kernel), trajectory, NULL) : GO_ON;
}

/* The status of a trajectory that has just been claimed. */
static int start_trajectory(LaneKernel *kernel, Trajectory *trajectory)
{
    const Task *task = kernel->task;
    kernel->budget -= start_cost(task);
    memset(state_of(trajectory), 0, (size_t)kernel->slot_words * 8 - sizeof *trajectory);
    memcpy(state_of(trajectory), kernel->first_state, (size_t)kernel->first_state_size);
    if (draw_cell(kernel->network, trajectory) || update_slot(kernel, trajectory))
        return FAULT;
    if (record_start(task, kernel->arrays, trajectory))
        return FATE_REACHED;
    if (task->fates)
        set_screen(task, 0, state_of(trajectory), trajectory->fate, kernel->screen);
    return RUNNING;
}

static int meets_last_fate(const LaneKernel *kernel, Trajectory *trajectory)
{
    return kernel->task->fates && judge_state(kernel->task, kernel->arrays, trajectory,
                                              state_of(trajectory), trajectory->time, kernel->screen);
}

/* GO_ON if a slot has, or can be given, a trajectory for this round; FAULT; or else RUNNING. */
static int make_ready(LaneKernel *kernel, Trajectory *trajectory)
{
    const Task *task = kernel->task;
    for (;;) {
        int status = RUNNING;
        if (trajectory->row < 0) {
            if (kernel->stage > 0 || kernel->budget <= 0 ||
                !claim_trajectory(task, kernel->arrays, trajectory))
                return RUNNING;
            status = start_trajectory(kernel, trajectory);
        } else if (trajectory->stage != kernel->stage || is_paused(task, trajectory)) {
            return RUNNING;
        } else if (update_slot(kernel, trajectory)) {
            status = FAULT;
        } else if (meets_last_fate(kernel, trajectory)) {
            status = FATE_REACHED;
        }
        if (status == FAULT)
            return fail_in(kernel, trajectory);
        if (status == RUNNING && !is_paused(task, trajectory))
            return GO_ON;
        record_status(task, kernel->arrays, trajectory, status);
    }
}

/* Try the slot `*trajectory`, if any, and then those that no lane has had in this round. It is
 * NULL afterwards if none has anything to run; otherwise `kernel->screen` is its screen. */
int find_trajectory(LaneKernel *kernel, Trajectory **trajectory, Lane *lane)
{
    int verdict = *trajectory ? make_ready(kernel, *trajectory) : RUNNING;
    while (verdict == RUNNING && kernel->next_slot < kernel->count) {
        *trajectory = (Trajectory *)(kernel->slots + kernel->next_slot++ * kernel->slot_words);
        verdict = make_ready(kernel, *trajectory);
    }
    if (verdict != GO_ON) {
        *trajectory = NULL;
        return verdict == FAULT ? FAULT : GO_ON;
    }
    /* Only events have moments, and with those the scalar registers are now this slot's. */
    lane->moment = next_moment(kernel->network, stage_of(kernel));
    lane->until = lesser(lane->moment, horizon_of(kernel->task, *trajectory));
    lane->has_fault = 0;
    return GO_ON;
}

void load_registers(const LaneKernel *kernel, Trajectory *trajectory, LaneRegisters registers)
{
    const Network *n = kernel->network;
    const LaneRate *rate = kernel->stages[kernel->stage].rate;
    const int64_t size = state_size(n);
    for (int64_t i = 0; i < size; i++)
        *register_in(registers, i) = state_of(trajectory)[i];
    for (int64_t k = 0; k < n->events; k++)
        *register_in(registers, size + 1 + k) = triggers_of(n, trajectory)[k];
    for (int64_t k = 0; k < stage_of(kernel)->signals.rates; k++) {
        *register_in(registers, rate[k].sure) = thinning_of(kernel, trajectory)->bounds[2 * k];
        *register_in(registers, rate[k].gap) = thinning_of(kernel, trajectory)->bounds[2 * k + 1];
    }
}

/* A lane that was cut short has looked at a future that will not be, so its window goes. */
static void forget_window(const LaneKernel *kernel, Trajectory *trajectory)
{
    if (!kernel->thinning_at)
        return;
    Thinning *thinning = thinning_of(kernel, trajectory);
    thinning->now = trajectory->time;
    thinning->window.end = -INFINITY;
    thinning->window.stalled_at = -1;
}

/* How many events fire at the trajectory's time, or -1 after a fault. */
static int64_t fire_in_slot(const LaneKernel *kernel, Trajectory *trajectory, int after_reaction)
{
    const Network *n = kernel->network;
    const Stage *s = stage_of(kernel);
    copy_state(kernel, trajectory);
    int64_t fired = fire_due(n, s, trajectory, after_reaction);
    return fired < 0 || refresh_state(n, s, trajectory, NULL) ? -1 : fired;
}

/* As `recorder_event`, for an event that is counted already. */
static int status_after_event(const LaneKernel *kernel, Trajectory *trajectory)
{
    const Task *task = kernel->task;
    sample_after(task, kernel->arrays, trajectory, state_of(trajectory), trajectory->events,
                 trajectory->time);
    if (meets_last_fate(kernel, trajectory))
        return FATE_REACHED;
    return trajectory->events == task->events ? EVENTS_UP : RUNNING;
}

/* The status of a trajectory whose wait has passed `lane->until`. See `pass_moment`. */
int stop_at_time(LaneKernel *kernel, Trajectory *trajectory, const Lane *lane)
{
    const Task *task = kernel->task;
    int is_at_horizon = lane->until == horizon_of(task, trajectory);
    int stage_follows = kernel->stage + 1 < task->stages && !pauses_in_stage(task, trajectory);
    int status = RUNNING;
    forget_window(kernel, trajectory);
    if (lane->moment == trajectory->time && !(is_at_horizon && stage_follows)) {
        int64_t fired = fire_in_slot(kernel, trajectory, 0);
        if (fired < 0)
            return fail_in(kernel, trajectory);
        if (fired) {
            trajectory->events++;
            kernel->events++;
            status = status_after_event(kernel, trajectory);
        }
    }
    if (is_at_horizon && status != FATE_REACHED)
        return pass_horizon(task, kernel->arrays, trajectory);
    return status;
}

/* Whether channel j leads from one state to the other. */
static int leads_to(const Network *n, const Stage *s, int64_t j, const double *from, const double *to)
{
    int64_t changed = 0;
    for (int64_t i = 0; i < n->counted; i++)
        changed += from[i] != to[i];
    for (int64_t c = s->change_start[j]; c < s->change_start[j + 1]; c++, changed--)
        if (from[s->change[c].species] + s->change[c].amount != to[s->change[c].species])
            return 0;
    return !changed;
}

/* If a count has overflowed, give the lane that fault, and its slot the state `before`. The log
 * does not say which reaction fired, so the likeliest of those that make this change is named. */
void note_overflow(const LaneKernel *kernel, Trajectory *trajectory, const double *before, Lane *lane)
{
    const Network *n = kernel->network;
    const Stage *s = stage_of(kernel);
    double *x = state_of(trajectory);
    int64_t species = 0, culprit = -1;
    while (species < n->counted && x[species] <= MAX_COUNT)
        species++;
    if (species == n->counted)
        return;
    copy_state(kernel, trajectory);
    memcpy(s->value, before, (size_t)n->counted * sizeof *x);
    refresh_all(n, s);
    for (int64_t j = 0; j < n->channels; j++)
        if (leads_to(n, s, j, before, x) && (culprit < 0 || propensity(s, j) > propensity(s, culprit)))
            culprit = j;
    memcpy(x, before, (size_t)n->counted * sizeof *x);
    lane->fault = (Fault){OVERFLOWED, culprit, s->index, (double)species, trajectory->time};
    lane->has_fault = 1;
}

/* The status of a trajectory that has halted. It `is_faulty` if no wait can follow its state. */
int stop_at_halt(LaneKernel *kernel, Trajectory *trajectory, const Lane *lane, int is_faulty)
{
    const Network *n = kernel->network;
    if (!(lane->has_fault && lane->fault.kind == OVERFLOWED)) {
        forget_window(kernel, trajectory);
        int64_t fired = fire_in_slot(kernel, trajectory, 1);
        if (fired < 0)
            return fail_in(kernel, trajectory);
        int status = status_after_event(kernel, trajectory);
        if (status != RUNNING || fired || !is_faulty)
            return status;
    }
    copy_state(kernel, trajectory);
    if (lane->has_fault)
        *n->fault = lane->fault;
    else
        fail_on_propensity(n, stage_of(kernel));
    return fail_in(kernel, trajectory);
}
