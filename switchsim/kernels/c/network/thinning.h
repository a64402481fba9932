/* Rates that follow time, by thinning (Lewis and Shedler, Nav. Res. Logist. Q. 26:403, 1979).
 *
 * Within a window, the bounds on each rate stand in the table of channels, so the direct method
 * runs as if nothing varied. Only a doubtful channel's firing has the rate itself worked out.
 */
#ifndef SWITCHSIM_NETWORK_THINNING_H
#define SWITCHSIM_NETWORK_THINNING_H

#include "network/events.h"
#include "network/next_channel.h"

/* The rate of a doubtful channel whose bounds need a closer look. It fires at once unless the rest
 * of its law is 0, and then they do not matter. */
#define UNCHECKED 1e150
#define FINE_TRIALS 256 /* of the search for a negative rate in one window */
#define COARSE_PARTS 32 /* of the window, once those are used up */

/* How many doubtful firings a window may expect: about as many as would cost what it does. */
INLINE double doubts_allowed(const Signals *signals) { return 3 + 0.25 * (double)signals->rates; }

INLINE Channel *doubtful_channel(const Stage *s, int64_t k)
{
    return s->channel + s->signals.first_doubtful + k;
}

/* What varying rate k is multiplied by in the present state. */
INLINE double weight_of(const Stage *s, int64_t k)
{
    const Channel *channel = doubtful_channel(s, k);
    return s->signals.rate[k].scale * s->value[channel->first] * s->value[channel->second];
}

INLINE double rate_at(const Stage *s, int64_t k, double time)
{
    s->value[s->signals.when] = time;
    return evaluate(s->code + s->signals.rate[k].of_time, s->value);
}

INLINE void set_bounds(const Stage *s, int64_t k, Range range)
{
    const VaryingRate *rate = s->signals.rate + k;
    int is_usable = range.least >= 0 && rate->scale * range.most < UNCHECKED;
    s->channel[rate->sure].rate = is_usable ? rate->scale * fabs(range.least) : 0;
    double gap = rate->scale * fabs(range.most - range.least);
    doubtful_channel(s, k)->rate = is_usable ? gap : UNCHECKED;
}

/* From the present counts, and the bounds that the signals have in this window. */
INLINE Range bound_rate(const Stage *s, int64_t k)
{
    return bound(&s->signals.registers, s->signals.rate[k].of_signals, FUNCTION_MARGIN);
}

/* After channel j has fired, the rates that read what it changed. */
INLINE void refresh_rates(const Network *n, const Stage *s, int64_t j, int flat)
{
    for (int64_t c = s->change_start[j]; c < s->change_start[j + 1]; c++)
        LISTED (k, s->rate_of, s->change[c].species)
            set_bounds(s, *k, bound_rate(s, *k));
    if (!flat)
        refresh_tree(n, s, j);
}

static inline int fail_on_rate(const Network *n, const Stage *s, int kind, int64_t k, double time)
{
    *clock_of(n, s) = time;
    return fail(n, s, kind, s->signals.rate[k].sure, rate_at(s, k, time) * weight_of(s, k));
}

static inline Range bound_rate_between(const Stage *s, int64_t k, double first, double last)
{
    set_span(&s->signals, first, last);
    return bound(&s->signals.registers, s->signals.rate[k].of_time, FUNCTION_MARGIN);
}

/* The first time before `end` from which a rate is proven negative for a while, or else `end`.
 * Bounds close in slowly on a rate that only touches 0, so the search has a budget. */
OUT_OF_LINE double first_negative(const Stage *s, Lookahead *ahead, int64_t k, double end)
{
    double time = ahead->now, length = end - time;
    double finest = resolution(end), coarse = greater(length / COARSE_PARTS, finest);
    for (int64_t trials = 0; time < end; trials++) {
        double shortest = trials < FINE_TRIALS ? finest : coarse;
        length = greater(length, shortest);
        Range range = bound_rate_between(s, k, time, time + length);
        ahead->work++;
        if (range.most < 0)
            return time;
        if (range.least >= 0 || length == shortest)
            time += length;
        length *= range.least >= 0 ? 2 : 0.5;
    }
    return end;
}

/* Bound every rate from now until `end`, and return the total propensity of doubtful channels.
 * That is infinite if a reaction that can fire has no bound, and then `*culprit` is its rate. */
static inline double try_window(const Stage *s, Lookahead *ahead, double end, int64_t *culprit,
                                int *may_be_negative)
{
    const Signals *signals = &s->signals;
    double doubtful = 0;
    set_span(signals, ahead->now, just_before(end));
    bound_signals(signals, signals->rate_signal, signals->rate_signals, FUNCTION_MARGIN);
    ahead->work += 1 + signals->rates;
    for (int64_t k = 0; k < signals->rates; k++) {
        Range range = bound_rate(s, k);
        double weight = weight_of(s, k);
        if (RARELY(range.least < 0) && weight > 0) {
            *may_be_negative = 1;
            range = (Range){0, greater(range.most, 0)};
        }
        set_bounds(s, k, range);
        if (RARELY(doubtful_channel(s, k)->rate == UNCHECKED) && weight > 0) {
            *culprit = k;
            return INFINITY;
        }
        doubtful += propensity(s, signals->first_doubtful + k);
    }
    return doubtful;
}

/* Begin a window now. It can shrink to a single number, at which the bounds are the rates. */
OUT_OF_LINE int open_window(const Network *n, const Stage *s, Lookahead *ahead)
{
    const Signals *signals = &s->signals;
    Window *window = &ahead->rates;
    double now = ahead->now, doubts;
    int64_t culprit = 0;
    int is_shortest, may_be_negative;
    for (;; window->length = (window->end - now) / 2) {
        window->end = end_of_window(window, now);
        is_shortest = window->end == just_after(now);
        may_be_negative = 0;
        doubts = try_window(s, ahead, window->end, &culprit, &may_be_negative);
        if (doubts == INFINITY && is_shortest)
            return fail_on_rate(n, s, BAD_PROPENSITY, culprit, now);
        doubts *= window->end - now;
        /* NaN comes from the rest of a law, and shows in the total. */
        if (!(doubts > doubts_allowed(signals)) || is_shortest)
            break;
    }
    if (is_shortest && is_stuck(window, now, ahead->work))
        return fail_on_rate(n, s, UNBOUNDED_LAW, culprit, now);
    /* Twice the length has about twice the gap, and so four times the doubts. */
    window->length = window->end - now;
    if (4 * doubts < doubts_allowed(signals))
        lengthen(window);

    for (int64_t k = 0; may_be_negative && k < signals->rates; k++) {
        if (weight_of(s, k) > 0 && bound_rate(s, k).least < 0)
            window->end = first_negative(s, ahead, k, window->end);
        if (window->end == now)
            return fail_on_rate(n, s, BAD_PROPENSITY, k, now);
    }
    if (n->has_tree)
        refresh_tree(n, s, n->channels);
    return GO_ON;
}

INLINE void close_window(Lookahead *ahead) { ahead->limit = ahead->rates.end = -INFINITY; }

/* Whether doubtful channel j, which is proposed now, fires. */
OUT_OF_LINE int is_accepted(const Stage *s, Lookahead *ahead, int64_t j, Generator *generator)
{
    int64_t k = j - s->signals.first_doubtful;
    const VaryingRate *rate = s->signals.rate + k;
    double gap = s->channel[j].rate;
    ahead->work++;
    /* The counts may have changed since the window was fitted to them. */
    double doubts = propensity(s, j) * (ahead->rates.end - ahead->now);
    if (gap == UNCHECKED || doubts > 4 * doubts_allowed(&s->signals))
        close_window(ahead);
    if (gap == UNCHECKED)
        return 0;
    double excess = rate->scale * rate_at(s, k, ahead->now) - s->channel[rate->sure].rate;
    return draw_uniform(generator) * gap < excess;
}

#endif
