/* Values that a network has beyond the recorded species: the promoter states of a circuit. */
#ifndef SWITCHSIM_NETWORK_HIDDEN_H
#define SWITCHSIM_NETWORK_HIDDEN_H

#include "common/recorder.h"
#include "network/network.h"

/* Where count i adds to the occupancy. model/circuit_reactions.py fixes the order of the counts. */
INLINE int64_t occupancy_index(int64_t genes, int64_t i)
{
    if (i < 2 * genes)
        return (i - genes) * PROMOTER_STATES + FREE;
    int64_t gene = i / genes - 2, protein = i % genes;
    return gene * PROMOTER_STATES + (gene == protein ? OWN : OTHER);
}

/* As `recorder_set`, for any count or output. Occupancy is integrated by parts, so that no promoter
 * state needs a clock of its own; `close_occupancy` adds the last term. */
INLINE void network_set(const Network *n, Recorder *r, int64_t i, double value)
{
    if (i < r->task->species) {
        recorder_set(r, i, value);
        return;
    }
    if (RARELY(r->occupancy) && i < n->counted)
        r->occupancy[occupancy_index(r->task->species, i)] += (r->x[i] - value) * r->clock;
    r->x[i] = value;
}

static inline void close_occupancy(const Network *n, Recorder *r)
{
    if (r->occupancy)
        for (int64_t i = r->task->species; i < n->counted; i++)
            r->occupancy[occupancy_index(r->task->species, i)] += r->x[i] * r->clock;
}

#endif
