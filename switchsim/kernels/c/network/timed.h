/* The direct method for a stage that follows time. */
#ifndef SWITCHSIM_NETWORK_TIMED_H
#define SWITCHSIM_NETWORK_TIMED_H

#include "network/direct.h"
#include "network/thinning.h"
#include "network/varying_outputs.h"

/* An epoch's length is part of the random streams, so this must not change. */
#define EPOCH_LOOKAHEAD (1 << 20)
/* A run limited by events has no horizon. It looks this far, and this hard, for its next event. */
#define END_OF_TIME 1e30
#define MAX_IDLE_WORK (1 << 23)
#define GOLDEN_RATIO 0.6180339887498949

/* What `next_step` returns in the place of a channel. */
enum { AT_MOMENT = -1, OUT_OF_WORK = -2, FAILED = -3, DRAW_AGAIN = -4, PROPOSAL_STANDS = -5 };

/* After `load_slot`. Cells hold outputs at different places in their windows, by their `number`. */
static inline int begin_lookahead(const Network *n, const Stage *s, double time, int64_t number)
{
    const Signals *signals = &s->signals;
    double spread = 0.5 + GOLDEN_RATIO * (double)number;
    *n->ahead = (Lookahead){
        .rates = first_window(INFINITY),
        .triggers = first_window(INFINITY),
        .outputs = first_window(-INFINITY),
        .last_crossing = time,
        .quickest = signals->outputs ? signals->output[0].index : 0,
        .output_alarm = signals->outputs ? -INFINITY : INFINITY,
        .held_at = spread - floor(spread),
    };
    look_again(signals, n->ahead, time, 0);
    return signals->rates ? open_window(n, s, n->ahead) : GO_ON;
}

/* Looking ahead takes time but makes no events, so it too must end an epoch. Where there is no
 * horizon the trajectory may prove absorbed, and so must not wait but for an event.
 *
 * The next epoch draws afresh from `now`. That is fair only if `now` has just been moved up to all
 * that the dropped proposal is known to have passed. */
static inline int64_t check_work(const Network *n, const Stage *s, double horizon)
{
    Lookahead *ahead = n->ahead;
    if (horizon < INFINITY)
        return ahead->work > EPOCH_LOOKAHEAD ? OUT_OF_WORK : DRAW_AGAIN;
    if (ahead->work - ahead->work_at_event <= MAX_IDLE_WORK)
        return DRAW_AGAIN;
    *clock_of(n, s) = ahead->now;
    fail(n, s, NO_EVENT_FOUND, 0, 0);
    return FAILED;
}

/* Show that no trigger turns up to `until`, and return DRAW_AGAIN; or make the time at which one
 * may the next moment. */
static inline int64_t search_triggers(const Network *n, const Stage *s, double until,
                                      double *moment, double horizon)
{
    Lookahead *ahead = n->ahead;
    Window *window = &ahead->triggers;
    int64_t verdict = DRAW_AGAIN;
    while (verdict == DRAW_AGAIN && window->end < until) {
        double from = window->end;
        int is_extended = extend_triggers(s, ahead);
        ahead->now = greater(ahead->now, from);
        /* An epoch must not end so near a crossing that the next would begin with it. */
        if (window->end - from > 2 * resolution(from)) {
            verdict = check_work(n, s, horizon);
        } else if (is_stuck(window, from, ahead->work)) {
            *clock_of(n, s) = from;
            fail(n, s, UNBOUNDED_TRIGGER, ahead->undecided, 0);
            return FAILED;
        } else if (!is_extended) {
            *moment = just_after(from);
            window->length = *moment - ahead->last_crossing;
            ahead->last_crossing = *moment;
            return AT_MOMENT;
        }
    }
    return verdict;
}

/* A proposal is `due` at or after the limit. Waiting has no memory, so it is dropped if the end of
 * a window or a moment comes first. */
OUT_OF_LINE int64_t pass_limit(const Network *n, const Stage *s, double due, double *moment,
                               double horizon)
{
    Lookahead *ahead = n->ahead;
    if (isnan(due))
        return FAILED;
    double stop = lesser(*moment, horizon < INFINITY ? horizon : END_OF_TIME);
    double until = lesser(lesser(due, stop), ahead->rates.end);
    int64_t verdict = search_triggers(n, s, until, moment, horizon);
    if (verdict != DRAW_AGAIN)
        return verdict;
    if (due < lesser(stop, ahead->rates.end)) {
        verdict = PROPOSAL_STANDS;
    } else if (stop <= ahead->rates.end) {
        return AT_MOMENT;
    } else {
        ahead->now = greater(ahead->now, ahead->rates.end);
        if (open_window(n, s, ahead))
            return FAILED;
        verdict = check_work(n, s, horizon);
    }
    ahead->limit = lesser(lesser(stop, ahead->rates.end), ahead->triggers.end);
    return verdict;
}

/* The channel that fires next, at the time `now`; or what comes before any does.
 * Rejected proposals and the ends of windows pass unseen by the recorder. */
INLINE int64_t next_step(const Network *n, const Stage *s, Trajectory *trajectory, double *moment,
                         double horizon, int flat)
{
    Lookahead *ahead = n->ahead;
    for (;;) {
        double total = total_propensity(n, s, flat);
        double due = next_reaction(n, s, ahead->now, &trajectory->generator, total);
        if (RARELY(!(due < ahead->limit))) {
            int64_t verdict = pass_limit(n, s, due, moment, horizon);
            if (verdict == DRAW_AGAIN)
                continue;
            if (verdict != PROPOSAL_STANDS)
                return verdict;
        }
        ahead->now = due;
        int64_t j = choose_reaction(n, s, &trajectory->generator, total, flat);
        if (RARELY(j == REJECTED))
            continue;
        if (!RARELY(j >= s->signals.first_doubtful) ||
            is_accepted(s, ahead, j, &trajectory->generator))
            return j;
    }
}

INLINE int fire_timed(const Network *n, const Stage *s, int64_t j, Trajectory *trajectory,
                      Recorder *r, double *moment, int flat)
{
    if (fire(n, s, j, trajectory, r, moment, flat))
        return FAULT;
    if (s->signals.rates_read_counts)
        refresh_rates(n, s, j, flat);
    return GO_ON;
}

/* As `pass_moment`, or else wait as far as the work of an epoch has looked. */
OUT_OF_LINE int pass_without_reaction(const Network *n, const Stage *s, Recorder *r, int64_t step,
                                      double *moment)
{
    if (step == FAILED)
        return FAULT;
    double time = step == AT_MOMENT ? *moment : n->ahead->now;
    if (s->signals.outputs && follow_outputs(n, s, r, time))
        return FAULT;
    if (step == OUT_OF_WORK)
        return recorder_wait(r, time) ? RUNNING : TIME_UP;
    int64_t events = r->trajectory->events;
    int reason = pass_moment(n, s, r, moment);
    if (r->trajectory->events > events)
        n->ahead->work_at_event = n->ahead->work;
    return reason;
}

INLINE int run_timed_epoch(const Network *n, const Stage *s, Recorder *r, int flat)
{
    Trajectory *trajectory = r->trajectory;
    Lookahead *ahead = n->ahead;
    double moment = next_moment(n, s);
    int reason = recorder_check_fate(r);
    while (!reason) {
        int64_t j = next_step(n, s, trajectory, &moment, r->horizon, flat);
        if (RARELY(j < 0)) {
            reason = pass_without_reaction(n, s, r, j, &moment);
        } else {
            if (RARELY(ahead->now >= ahead->output_alarm) && follow_outputs(n, s, r, ahead->now))
                return FAULT;
            recorder_wait(r, ahead->now);
            if (fire_timed(n, s, j, trajectory, r, &moment, flat))
                return FAULT;
            int may_be_sampled = RARELY(trajectory->events + 1 >= r->alarm_event);
            if (may_be_sampled && s->signals.outputs && record_true_outputs(n, s, r))
                return FAULT;
            reason = recorder_event(r);
            ahead->work_at_event = ahead->work;
        }
        if (RARELY(ahead->work_at_event > EPOCH_LOOKAHEAD) && !reason)
            reason = RUNNING;
    }
    return reason;
}

OUT_OF_LINE int simulate_timed(const Network *n, const Stage *s, Recorder *r)
{
    Trajectory *trajectory = r->trajectory;
    if (s->signals.outputs)
        memcpy(n->output_seen, n->output_reach, (size_t)n->outputs * sizeof *n->output_seen);
    if (begin_lookahead(n, s, trajectory->time, r->arrays->trajectory[trajectory->row]))
        return FAULT;
    int reason = n->has_tree ? run_timed_epoch(n, s, r, 0) : run_timed_epoch(n, s, r, 1);
    if (reason != FAULT && s->signals.outputs && record_true_outputs(n, s, r))
        return FAULT;
    r->other_work += n->ahead->work + n->ahead->output_windows;
    return reason;
}

static inline int simulate_network(const Network *n, Recorder *r)
{
    const Stage *s = n->stage + r->trajectory->stage;
    if (load_slot(n, s, r->trajectory, r))
        return FAULT;
    int reason;
    if (follows_time(&s->signals))
        reason = simulate_timed(n, s, r);
    else
        reason = n->has_tree ? run_epoch(n, s, r, 0) : run_epoch(n, s, r, 1);
    close_occupancy(n, r);
    return reason;
}

#endif
