/* An epoch of any circuit, by pools or by the tree. */
#include "circuit/pools.h"
#include "circuit/tree.h"

/* The choice rests on the stage and the state, so it is the same in every run of a trajectory. */
int IN_BUILD(simulate_structured)(const Circuit *circuit, const Workspace *space, Recorder *r)
{
    int64_t genes = r->task->species;
    double molecules = 0;
    for (int64_t n = 0; n < genes; n++)
        molecules += r->x[n];
    find_holders(circuit, space->gene, r->x, genes);
    int reason;
    if (circuit->spread == UNLIKE_RATES || molecules > MAX_POOLED_MOLECULES)
        reason = simulate_tree(circuit, space, r);
    else if (circuit->spread == EQUAL_RATES)
        reason = simulate_pools(circuit, space, r, 0);
    else
        reason = simulate_pools(circuit, space, r, 1);
    for (int64_t n = 0; n < genes && r->occupancy; n++) {
        credit_occupancy(circuit, space->gene, r, n);
        add_multiple(r->occupancy + n * PROMOTER_STATES, 1, space->gene[n].occupancy,
                     PROMOTER_STATES);
    }
    return reason;
}
