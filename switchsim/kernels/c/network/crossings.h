/* Triggers in which time is not linear: finding when they turn, and what holds at that instant. */
#ifndef SWITCHSIM_NETWORK_CROSSINGS_H
#define SWITCHSIM_NETWORK_CROSSINGS_H

#include "network/events.h"

/* Looking back a few ulp brings together crossings that only rounding has parted, as it does those
 * of mod(time, 0.1) and mod(time, 0.3). */
INLINE double shortly_before(const Stage *s, double time)
{
    return greater(time - resolution(time) / 16, s->value[s->signals.settled]);
}

/* The first trigger that may turn between two times in the present state, or -1. */
static inline int64_t may_turn(const Stage *s, Lookahead *ahead, double first, double last)
{
    const Signals *signals = &s->signals;
    set_span(signals, shortly_before(s, first), last);
    ahead->work += signals->triggers;
    for (int64_t k = 0; k < signals->triggers; k++) {
        Range holds = truth_of(bound(&signals->registers, signals->trigger[k].routine, 0));
        if (holds.least != holds.most)
            return signals->trigger[k].index;
    }
    return -1;
}

/* No trigger turns up to `triggers.end`. Move that on; false if one may turn at the next number. */
static inline int extend_triggers(const Stage *s, Lookahead *ahead)
{
    Window *window = &ahead->triggers;
    double from = window->end;
    for (int is_first = 1;; is_first = 0) {
        double to = end_of_window(window, from);
        int64_t event = may_turn(s, ahead, from, to);
        if (event < 0) {
            window->end = to;
            window->length = to - from;
            if (is_first)
                lengthen(window);
            return 1;
        }
        ahead->undecided = event;
        if (to == just_after(from))
            return 0;
        window->length = (to - from) / 2;
    }
}

INLINE double difference_at(const Stage *s, const Crossing *crossing, double time)
{
    s->value[s->signals.when] = time;
    return evaluate(s->code + crossing->difference, s->value);
}

/* Whether the two sides are equal at this time, as they would be without rounding: they pass each
 * other, or a jump lands within rounding of 0, as that of mod(time, 0.1) does. */
static inline int is_touching(const Stage *s, const Crossing *crossing, double time)
{
    if (difference_at(s, crossing, time) == 0)
        return 1;
    double step = resolution(time), first = shortly_before(s, time);
    double before = difference_at(s, crossing, first);
    double after = difference_at(s, crossing, time + step);
    set_span(&s->signals, first, time + step);
    if (may_jump(&s->signals.registers, crossing->difference))
        return fabs(after) < 2 * fabs(difference_at(s, crossing, time + 2 * step) - after) &&
               fabs(after) < fabs(before);
    return (before < 0 && after >= 0) || (before > 0 && after <= 0);
}

/* As `fire_events`, at an instant at which crossings may lie: first with the sides that meet there
 * equal, and then as they are just after. Until `settled`, triggers see that later time, so that
 * rounding errors cannot turn one back. */
OUT_OF_LINE int64_t fire_at_crossings(const Network *n, const Stage *s, int8_t *held, Generator *g)
{
    const Signals *signals = &s->signals;
    double time = *clock_of(n, s), settled = time + resolution(time);
    int any_touches = 0;
    for (int64_t k = 0; k < signals->crossings; k++) {
        const Crossing *crossing = signals->crossing + k;
        if (is_touching(s, crossing, time)) {
            s->value[crossing->touching] = difference_at(s, crossing, settled);
            any_touches = 1;
        }
    }
    s->value[signals->settled] = settled;
    int64_t at_instant = any_touches ? fire_events(n, s, held, g) : 0;
    for (int64_t k = 0; k < signals->crossings; k++)
        s->value[signals->crossing[k].touching] = NAN;
    int64_t after = at_instant < 0 ? -1 : fire_events(n, s, held, g);
    return after < 0 ? -1 : at_instant + after;
}

#endif
