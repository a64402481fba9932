/* A step of lanes whose laws follow time. As in network/thinning.h, bounds stand in for the rates.
 * A proposal that is doubtful or passes a window's end is settled for its lane alone. If nothing
 * fires then, the step is logged with no wait and no event. */
#ifndef SWITCHSIM_NETWORK_LANES_THINNING_H
#define SWITCHSIM_NETWORK_LANES_THINNING_H

#include "network_lanes/pack.h"

static void begin_thinning(const Pack *p, Vector *vector)
{
    vector->open = vector->live;
    vector->last_event = vector->time;
    vector->block.events[0] = all_lanes(0);
    EACH_LANE (lane, lanes_in(vector->live)) {
        const Thinning *thinning = thinning_of(p->kernel, vector->block.trajectory[lane]);
        vector->now[lane] = greater(thinning->now, vector->time[lane]);
        vector->limit[lane] = limit_of(thinning, vector->lane + lane);
    }
}

static void end_thinning(const Pack *p, const Vector *vector)
{
    EACH_LANE (lane, lanes_in(vector->live))
        thinning_of(p->kernel, vector->block.trajectory[lane])->now = vector->now[lane];
}

/* Returns the lanes among `unsettled` in which nothing fires. */
OUT_OF_LINE Mask settle_lanes(Pack *p, int v, int k, unsigned unsettled, Reals due, Words word)
{
    Vector *vector = p->vector + v;
    Mask rejected = NONE;
    EACH_LANE (lane, unsettled) {
        Trajectory *trajectory = vector->block.trajectory[lane];
        const Thinning *thinning = thinning_of(p->kernel, trajectory);
        Lane *own = vector->lane + lane;
        Generator generator = generator_in(&vector->generators, (int)lane);
        Proposal proposal = {vector->now[lane], due[lane], (int64_t)(word[lane] >> DOUBT_SHIFT) - 1,
                             trajectory->events + events_before(&vector->block, k, (int)lane)};
        int verdict = settle_proposal(p->kernel, trajectory, own, proposal,
                                      registers_of(p, v, (int)lane), &generator);
        set_generator(&vector->generators, (int)lane, generator);
        vector->now[lane] = thinning->now;
        vector->limit[lane] = limit_of(thinning, own);
        set_in_lane(&rejected, (int)lane, verdict != FIRES);
        if (verdict == NOTHING_LEFT)
            set_in_lane(&vector->open, (int)lane, 0);
        if (own->has_fault || isnan(proposal.due))
            vector->faulty[lane] = lesser(vector->faulty[lane], k);
    }
    return rejected;
}

/* Turns the `wait` for a proposal into that since the last event. Returns the lanes that fire. */
INLINE Mask thin_step(Pack *p, int v, int k, Words word, Reals *wait)
{
    Vector *vector = p->vector + v;
    Reals due = vector->now + *wait;
    Mask is_sure = equal((Reals)(word >> DOUBT_SHIFT << DOUBT_SHIFT), all_lanes(0));
    Mask unsettled = vector->open & (Mask) ~(is_sure & below(due, vector->limit));
    Mask fires = vector->open;
    if (RARELY(lanes_in(unsettled)))
        fires &= (Mask)~settle_lanes(p, v, k, lanes_in(unsettled), due, word);
    vector->now = choose(fires, due, vector->now);
    *wait = choose(vector->open, only(fires, due - vector->last_event), all_lanes(INFINITY));
    vector->last_event = choose(fires, due, vector->last_event);
    vector->block.events[k + 1] = add_where(fires, vector->block.events[k], all_lanes(1));
    return fires;
}

#endif
