/* The direct method with no recorder, to learn how far a network goes and how often it returns. */
#ifndef SWITCHSIM_NETWORK_PILOT_H
#define SWITCHSIM_NETWORK_PILOT_H

#include "network/direct.h"

#define SEEN_BITS (1 << 22)

typedef struct {
    double *least, *most; /* by species */
    uint8_t *seen;        /* a bit for each hash of a state, or NULL */
    int64_t inspected, unseen; /* states, and those of them whose bit was not yet set */
} PilotRecord;

static inline void record_state(const Network *n, const Stage *s, PilotRecord *record)
{
    for (int64_t i = 0; i < n->counted + n->outputs; i++) {
        record->least[i] = s->value[i] < record->least[i] ? s->value[i] : record->least[i];
        record->most[i] = s->value[i] > record->most[i] ? s->value[i] : record->most[i];
    }
    if (record->seen) {
        uint64_t bit = hash_of_state(n, s) % SEEN_BITS;
        record->inspected++;
        record->unseen += !(record->seen[bit / 8] >> bit % 8 & 1);
        record->seen[bit / 8] |= (uint8_t)(1 << bit % 8);
    }
}

/* Take a slot on to the time `end`, or to `events` events. Returns TIME_UP, EVENTS_UP or FAULT. */
static inline int run_pilot(const Network *n, Trajectory *trajectory, double end, int64_t events,
                            PilotRecord *record)
{
    const Stage *s = n->stage + trajectory->stage;
    int flat = !n->levels;
    int reason = load_slot(n, s, trajectory, NULL);
    double moment = next_moment(n, s);
    /* A look only now and then keeps the cost of an event independent of the number of species. */
    for (int64_t look = 0; reason != FAULT; look--) {
        if (look <= 0 || reason) {
            record_state(n, s, record);
            look = record->seen ? 1 : n->counted / 8 | 1;
        }
        if (reason)
            break;
        double total = total_propensity(n, s, flat);
        double due = next_reaction(n, s, trajectory, total);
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
            int64_t j = choose_reaction(n, draw_uniform(&trajectory->generator) * total, flat);
            reason = fire(n, s, j, trajectory, NULL, &moment, flat);
        } else if (run_events(n, s, trajectory, NULL, &moment) < 0) {
            return FAULT;
        }
        if (!reason && ++trajectory->events >= events)
            reason = EVENTS_UP;
    }
    memcpy(state_of(trajectory), s->value, (size_t)state_size(n) * sizeof(double));
    return reason;
}

#endif
