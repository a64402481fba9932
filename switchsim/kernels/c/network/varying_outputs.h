/* Outputs that follow time. A sample has their value at its own time. For time averages and
 * histograms, each is held for windows in which it moves by a small share of its range.
 * None of this draws a random number, so it cannot alter a trajectory. */
#ifndef SWITCHSIM_NETWORK_VARYING_OUTPUTS_H
#define SWITCHSIM_NETWORK_VARYING_OUTPUTS_H

#include "network/events.h"
#include "network/hidden.h"

#define SHARE_OF_RANGE (1. / 64)
#define SHARE_OF_SIZE 0x1p-16 /* for an output that hardly moves */
#define STALL_WEIGHT 16       /* the work in which a trigger gets as far as a stalled window */
#define MAX_WINDOWS_IN_WAIT (1 << 24) /* since nothing can interrupt a wait */

/* The first output that may move by more than `slack` times its tolerance in this window, or -1. */
static inline int64_t moves_too_far(const Network *n, const Stage *s, double slack)
{
    const Signals *signals = &s->signals;
    for (int64_t k = 0; k < signals->outputs; k++) {
        const Range *seen = n->output_seen + signals->output[k].index;
        Range range = bound(&signals->registers, signals->output[k].routine, 0);
        if (is_point(range) || isnan(range.most))
            continue;
        double tolerance =
            greater(SHARE_OF_RANGE * (seen->most - seen->least), SHARE_OF_SIZE * fabs(range.least));
        int is_in_range = range.least >= -MAX_OUTPUT && range.most <= MAX_OUTPUT;
        if (!is_in_range || range.most - range.least > slack * tolerance)
            return signals->output[k].index;
    }
    return -1;
}

/* Put their values at this time in the registers. */
static inline int outputs_at(const Network *n, const Stage *s, double time)
{
    *clock_of(n, s) = time;
    for (int64_t k = 0; k < s->signals.outputs; k++)
        if (refresh_output(n, s, s->signals.output[k].index))
            return FAULT;
    return GO_ON;
}

/* Begin a window at `from`, which ends by `until`, and give the signals their values for it. */
static inline int open_output_window(const Network *n, const Stage *s, Lookahead *ahead,
                                     double from, double until)
{
    const Signals *signals = &s->signals;
    Window *window = &ahead->outputs;
    int64_t culprit;
    window->length = greater(window->length, resolution(from));
    for (;; window->length = (window->end - from) / 2) {
        window->end = lesser(end_of_window(window, from), until);
        set_span(signals, from, just_before(window->end));
        bound_signals(signals, signals->output_signal, signals->output_signals, 0);
        culprit = moves_too_far(n, s, 1);
        if (culprit < 0 || window->end - from <= 2 * resolution(from))
            break;
        ahead->quickest = culprit;
    }
    ahead->output_windows++;
    ahead->output_stalls += culprit >= 0;
    if (culprit >= 0 && is_stuck(window, from, STALL_WEIGHT * ahead->output_stalls))
        return fail(n, s, UNBOUNDED_OUTPUT, culprit, 0);
    if (moves_too_far(n, s, 0.5) < 0)
        lengthen(window);

    /* Mirrored from one window to the next, so that the errors of a slope cancel. */
    ahead->held_at = 1 - ahead->held_at;
    double time = culprit >= 0 ? from : from + ahead->held_at * (just_before(window->end) - from);
    s->value[signals->when] = time;
    for (int64_t k = 0; k < signals->output_signals; k++)
        s->value[signals->output_signal[k].to] =
            evaluate(s->code + signals->output_signal[k].routine, s->value);
    return GO_ON;
}

/* Put in the registers the values that are held from `time` until `outputs.end`. */
static inline int hold_outputs(const Network *n, const Stage *s, Lookahead *ahead, double time,
                               double until)
{
    const Signals *signals = &s->signals;
    *clock_of(n, s) = time;
    int is_over = time >= ahead->outputs.end ||
                  (signals->outputs_read_counts && moves_too_far(n, s, 2) >= 0);
    if (is_over && open_output_window(n, s, ahead, time, until))
        return FAULT;
    for (int64_t k = 0; k < signals->outputs; k++) {
        int64_t index = signals->output[k].index;
        double value = evaluate(s->code + signals->output[k].routine, s->value);
        if (RARELY(!(fabs(value) <= MAX_OUTPUT))) {
            if (refresh_output(n, s, index)) /* which knows a fault from a missing value */
                return FAULT;
            continue;
        }
        Range *seen = n->output_seen + index;
        s->value[n->counted + index] = value;
        seen->least = value < seen->least ? value : seen->least;
        seen->most = value > seen->most ? value : seen->most;
    }
    return GO_ON;
}

static inline void record_outputs(const Network *n, const Stage *s, Recorder *r)
{
    for (int64_t k = 0; k < s->signals.outputs; k++) {
        int64_t i = n->counted + s->signals.output[k].index;
        if (r->x[i] != s->value[i])
            network_set(n, r, i, s->value[i]);
    }
}

/* Show the recorder their values at its own time, for a sample or an end that comes next. */
OUT_OF_LINE int record_true_outputs(const Network *n, const Stage *s, Recorder *r)
{
    n->ahead->output_alarm = -INFINITY;
    if (outputs_at(n, s, r->trajectory->time))
        return FAULT;
    record_outputs(n, s, r);
    return GO_ON;
}

INLINE void swap_outputs(const Network *n, const Stage *s, Recorder *r)
{
    for (int64_t k = 0; k < s->signals.outputs; k++) {
        int64_t i = n->counted + s->signals.output[k].index;
        double recorded = r->x[i];
        r->x[i] = s->value[i];
        s->value[i] = recorded;
    }
}

/* Take the samples before `until`, and leave the recorder's sums alone. */
static inline int sample_outputs(const Network *n, const Stage *s, Recorder *r, double until)
{
    for (double time; (time = next_sampling(r->task, r->trajectory)) < until;) {
        if (outputs_at(n, s, time))
            return FAULT;
        swap_outputs(n, s, r);
        sample_until(r->task, r->arrays, r->trajectory, r->x, r->task->species, just_after(time));
        swap_outputs(n, s, r);
        set_alarms(r);
    }
    return GO_ON;
}

/* Ahead of a wait until `time`: take the recorder through every window but the last. */
OUT_OF_LINE int follow_outputs(const Network *n, const Stage *s, Recorder *r, double time)
{
    Lookahead *ahead = n->ahead;
    time = lesser(time, r->horizon);
    if (time == INFINITY)
        return sample_outputs(n, s, r, time);
    for (int64_t windows = 0; r->trajectory->time < time; windows++) {
        double now = r->trajectory->time;
        if (windows == MAX_WINDOWS_IN_WAIT) {
            *clock_of(n, s) = now;
            return fail(n, s, UNBOUNDED_OUTPUT, ahead->quickest, (double)windows);
        }
        if (hold_outputs(n, s, ahead, now, now < r->origin ? r->origin : r->horizon))
            return FAULT;
        record_outputs(n, s, r);
        double end = ahead->outputs.end;
        if (sample_outputs(n, s, r, lesser(end, time)))
            return FAULT;
        if (!s->signals.outputs_read_counts)
            ahead->output_alarm = lesser(end, next_sampling(r->task, r->trajectory));
        if (end >= time)
            break;
        recorder_wait(r, end);
    }
    return GO_ON;
}

#endif
