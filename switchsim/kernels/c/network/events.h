/* Events and outputs, which work on the registers alone. */
#ifndef SWITCHSIM_NETWORK_EVENTS_H
#define SWITCHSIM_NETWORK_EVENTS_H

#include "network/draws.h"

#define MAX_FIRINGS 100000 /* at one moment */
#define MAX_OUTPUT 1e100

INLINE double *clock_of(const Network *n, const Stage *s)
{
    return s->value + n->counted + n->outputs + n->variables;
}

/* One that is undefined is recorded as missing. Laws hold its formula, and so fail on their own. */
INLINE int refresh_output(const Network *n, const Stage *s, int64_t k)
{
    double value = evaluate(s->code + s->output[k].routine, s->value);
    s->value[s->output[k].to] = value;
    if (RARELY(!(fabs(value) <= MAX_OUTPUT))) {
        if (fabs(value) <= DBL_MAX)
            return fail(n, s, BAD_OUTPUT, k, value);
        s->value[s->output[k].to] = NAN;
    }
    return GO_ON;
}

/* The next time at which a trigger can turn although no reaction fires. */
static inline double next_moment(const Network *n, const Stage *s)
{
    double next = INFINITY;
    for (int64_t k = 0; k < s->moments; k++) {
        double moment = evaluate(s->code + s->moment[k], s->value);
        next = moment > *clock_of(n, s) && moment < next ? moment : next;
    }
    return next;
}

static inline int evaluate_assignments(const Network *n, const Stage *s, const Event *event,
                                       Generator *g)
{
    if (make_draws(n, s, event->first_draw, event->last_draw, g))
        return FAULT;
    for (int64_t k = event->first; k < event->last; k++)
        n->assigned[k] = evaluate(s->code + s->assignment[k].routine, s->value);
    return GO_ON;
}

static inline int assign(const Network *n, const Stage *s, const Event *event, Generator *g)
{
    if (!event->values_from_trigger && evaluate_assignments(n, s, event, g))
        return FAULT;
    for (int64_t k = event->first; k < event->last; k++) {
        double value = n->assigned[k];
        int sets_count = s->assignment[k].to < n->counted && !n->has_real_amounts;
        if (sets_count ? !is_count(value) : isnan(value))
            return fail(n, s, BAD_ASSIGNMENT, k, value);
        s->value[s->assignment[k].to] = sets_count ? nearest_whole(value) : value;
    }
    return GO_ON;
}

static inline int64_t abandon_events(const Network *n)
{
    memset(n->pending, 0, (size_t)n->events);
    return -1;
}

/* Fire the events whose triggers have turned true since `held`, and those that they set off.
 * The highest priority goes first, and chance settles a tie between events that have one.
 * Returns how many fired, or -1 after a fault. */
static inline int64_t fire_events(const Network *n, const Stage *s, int8_t *held, Generator *g)
{
    for (int64_t fired = 0;; fired++) {
        int64_t chosen = -1, ties = 0;
        double best = 0;
        for (int64_t k = 0; k < n->events; k++) {
            const Event *event = s->event + k;
            int8_t holds = evaluate(s->code + event->trigger, s->value) != 0;
            if (holds && !held[k]) {
                n->pending[k] += n->pending[k] < INT8_MAX;
                if (event->values_from_trigger && evaluate_assignments(n, s, event, g))
                    return abandon_events(n);
            } else if (!holds && !event->persistent) {
                n->pending[k] = 0;
            }
            held[k] = holds;
            if (!n->pending[k])
                continue;
            double priority = evaluate(s->code + event->priority, s->value);
            if (chosen < 0 || priority > best) {
                chosen = k;
                best = priority;
                ties = 1;
            } else if (priority == best && best > -INFINITY) {
                ties++;
                if (draw_uniform(g) * (double)ties < 1)
                    chosen = k;
            }
        }
        if (chosen < 0)
            return fired;
        n->pending[chosen]--;
        int reason = fired < MAX_FIRINGS ? assign(n, s, s->event + chosen, g)
                                          : fail(n, s, ENDLESS_EVENTS, chosen, 0);
        if (reason == FAULT)
            return abandon_events(n);
    }
}

#endif
