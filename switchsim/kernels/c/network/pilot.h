/* The direct method with no recorder, to learn how far a network goes. */
#ifndef SWITCHSIM_NETWORK_PILOT_H
#define SWITCHSIM_NETWORK_PILOT_H

#include "network/timed.h"

#define MAX_PILOT_WORK (1 << 20) /* of looking ahead, which a count of events does not limit */

typedef struct {
    double *least, *most; /* by species */
    int64_t work;
} PilotRecord;

static inline void record_state(const Network *n, const Stage *s, PilotRecord *record)
{
    for (int64_t i = 0; i < n->counted + n->outputs; i++) {
        record->least[i] = s->value[i] < record->least[i] ? s->value[i] : record->least[i];
        record->most[i] = s->value[i] > record->most[i] ? s->value[i] : record->most[i];
    }
}

INLINE int has_work_left(const Network *n, const PilotRecord *record)
{
    return record->work + n->ahead->work + n->ahead->output_windows < MAX_PILOT_WORK;
}

/* See the outputs that follow time, from the trajectory's time until `until`. */
static inline int pilot_outputs(const Network *n, const Stage *s, double time, double until,
                                double end, PilotRecord *record)
{
    for (; time < until && has_work_left(n, record); time = n->ahead->outputs.end) {
        if (hold_outputs(n, s, n->ahead, time, end))
            return FAULT;
        record_state(n, s, record);
    }
    return GO_ON;
}

/* As `run_pilot`, in a stage that follows time. Running out of work ends it as a fault would. */
static inline int run_timed_pilot(const Network *n, const Stage *s, Trajectory *trajectory,
                                  double end, int64_t events, PilotRecord *record)
{
    int flat = !n->has_tree;
    double moment = next_moment(n, s);
    record_state(n, s, record);
    if (begin_lookahead(n, s, trajectory->time, 0))
        return FAULT;
    while (trajectory->events < events && has_work_left(n, record)) {
        int64_t j = next_step(n, s, trajectory, &moment, lesser(end, END_OF_TIME), flat);
        if (j < 0 && j != AT_MOMENT)
            return FAULT;
        double next = j < 0 ? lesser(moment, end) : n->ahead->now;
        if (next > END_OF_TIME)
            return TIME_UP;
        if (s->signals.outputs && pilot_outputs(n, s, trajectory->time, next, end, record))
            return FAULT;
        trajectory->time = next;
        if (j < 0 && moment > end)
            return TIME_UP;
        if (j < 0 ? run_events(n, s, trajectory, NULL, &moment, 0) < 0
                  : fire_timed(n, s, j, trajectory, NULL, &moment, flat))
            return FAULT;
        if (++trajectory->events % (n->counted / 8 | 1) == 0 || j < 0)
            record_state(n, s, record);
    }
    return trajectory->events < events ? FAULT : EVENTS_UP;
}

/* Take a slot on to the time `end`, or to `events` events. Returns TIME_UP, EVENTS_UP or FAULT. */
static inline int run_pilot(const Network *n, Trajectory *trajectory, double end, int64_t events,
                            PilotRecord *record)
{
    const Stage *s = n->stage + trajectory->stage;
    int flat = !n->has_tree;
    int reason = load_slot(n, s, trajectory, NULL);
    if (reason != FAULT && follows_time(&s->signals)) {
        reason = run_timed_pilot(n, s, trajectory, end, events, record);
        record->work += n->ahead->work + n->ahead->output_windows;
        memcpy(state_of(trajectory), s->value, (size_t)state_size(n) * sizeof(double));
        return reason;
    }
    double moment = next_moment(n, s);
    /* A look only now and then keeps the cost of an event independent of the number of species. */
    for (int64_t look = 0; reason != FAULT; look--) {
        if (look <= 0 || reason) {
            record_state(n, s, record);
            look = n->counted / 8 | 1;
        }
        if (reason)
            break;
        double total = total_propensity(n, s, flat);
        double due = next_reaction(n, s, trajectory->time, &trajectory->generator, total);
        double next = due < moment ? due : moment;
        if (isnan(due))
            return FAULT;
        if (next > end || next == INFINITY) {
            trajectory->time = end;
            reason = TIME_UP;
            continue;
        }
        trajectory->time = next;
        if (due < moment) {
            int64_t j = choose_reaction(n, s, &trajectory->generator, total, flat);
            if (j == REJECTED)
                continue;
            reason = fire(n, s, j, trajectory, NULL, &moment, flat);
        } else if (run_events(n, s, trajectory, NULL, &moment, 0) < 0) {
            return FAULT;
        }
        if (!reason && ++trajectory->events >= events)
            reason = EVENTS_UP;
    }
    memcpy(state_of(trajectory), s->value, (size_t)state_size(n) * sizeof(double));
    return reason;
}

#endif
