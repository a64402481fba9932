/* Settles one lane's proposal with the code of thinning.h, which works on the scalar registers. */
#include "network_lanes/kernel.h"
#include "network/timed.h"

static double stop_of(const Lane *lane) { return lane->until < INFINITY ? lane->until : END_OF_TIME; }

/* A sure proposal before this time needs no attention. */
double limit_of(const Thinning *thinning, const Lane *lane)
{
    return lesser(thinning->window.end, stop_of(lane));
}

static void copy_weight(const Stage *s, int64_t k, const LaneRate *rate, LaneRegisters registers)
{
    s->value[doubtful_channel(s, k)->first] = *register_in(registers, rate->first);
    s->value[doubtful_channel(s, k)->second] = *register_in(registers, rate->second);
}

static int settle_doubt(const LaneKernel *kernel, const Thinning *thinning, int64_t k,
                        LaneRegisters registers, Generator *generator)
{
    const Network *n = kernel->network;
    const Stage *s = n->stage + kernel->stage;
    copy_weight(s, k, kernel->stages[kernel->stage].rate + k, registers);
    s->channel[s->signals.rate[k].sure].rate = thinning->bounds[2 * k];
    doubtful_channel(s, k)->rate = thinning->bounds[2 * k + 1];
    return is_accepted(s, n->ahead, s->signals.first_doubtful + k, generator) ? FIRES : NOTHING_FIRES;
}

static int next_window(const LaneKernel *kernel, Thinning *thinning, const Lane *lane,
                       LaneRegisters registers)
{
    const Network *n = kernel->network;
    const Stage *s = n->stage + kernel->stage;
    const LaneRate *rate = kernel->stages[kernel->stage].rate;
    if (check_work(n, s, lane->until) == FAILED)
        return FAULT;
    for (int64_t k = 0; k < s->signals.rates; k++)
        copy_weight(s, k, rate + k, registers);
    if (open_window(n, s, n->ahead))
        return FAULT;
    for (int64_t k = 0; k < s->signals.rates; k++) {
        thinning->bounds[2 * k] = s->channel[s->signals.rate[k].sure].rate;
        thinning->bounds[2 * k + 1] = doubtful_channel(s, k)->rate;
        *register_in(registers, rate[k].sure) = thinning->bounds[2 * k];
        *register_in(registers, rate[k].gap) = thinning->bounds[2 * k + 1];
    }
    return GO_ON;
}

/* Whether it fires. Waiting has no memory, so one that passes the end of a window is dropped.
 * A fault is only noted in the lane, since the trajectory may yet prove to end before it. */
int settle_proposal(LaneKernel *kernel, Trajectory *trajectory, Lane *lane, Proposal proposal,
                    LaneRegisters registers, Generator *generator)
{
    const Network *n = kernel->network;
    Thinning *thinning = thinning_of(kernel, trajectory);
    const int is_in_window = proposal.due < limit_of(thinning, lane);
    if (isnan(proposal.due) || (!is_in_window && stop_of(lane) <= thinning->window.end))
        return NOTHING_LEFT;
    if (thinning->window.length == 0)
        thinning->window = first_window(-INFINITY);
    if (proposal.events != thinning->events)
        thinning->work_at_event = thinning->work;
    thinning->events = proposal.events;

    Lookahead *ahead = n->ahead;
    ahead->now = is_in_window ? proposal.due : greater(proposal.now, thinning->window.end);
    ahead->rates = thinning->window;
    ahead->work = thinning->work;
    ahead->work_at_event = thinning->work_at_event;
    for (int64_t i = n->counted + n->outputs; i < state_size(n); i++)
        n->stage[kernel->stage].value[i] = state_of(trajectory)[i];
    int verdict = NOTHING_FIRES;
    if (is_in_window) {
        verdict = settle_doubt(kernel, thinning, proposal.doubt, registers, generator);
    } else if (next_window(kernel, thinning, lane, registers)) {
        lane->fault = *n->fault;
        lane->has_fault = 1;
        verdict = NOTHING_LEFT;
    }
    kernel->budget -= ahead->work - thinning->work;
    thinning->now = ahead->now;
    thinning->window = ahead->rates;
    thinning->work = ahead->work;
    return verdict;
}
