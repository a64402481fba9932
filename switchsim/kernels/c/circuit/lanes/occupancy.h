/* The time that promoters spend free, held by their own protein, and held by another. */
#ifndef SWITCHSIM_CIRCUIT_LANES_OCCUPANCY_H
#define SWITCHSIM_CIRCUIT_LANES_OCCUPANCY_H

#include "circuit/circuit.h"
#include "circuit/lanes/draws.h"

/* How many of a gene's promoters are in each state, before each step of a block. */
typedef Reals PromoterLog[STEPS][PROMOTER_STATES];

/* `sums` is by gene and state. */
static void add_occupancy(int genes, PromoterLog *log, const Block *block, Mask measured,
                          Reals *sums)
{
    for (int n = 0; n < genes; n++, sums += PROMOTER_STATES) {
        Reals time[PROMOTER_STATES] = {0};
        for (int k = 0; k < STEPS; k++)
            EACH(state, PROMOTER_STATES) time[state] += log[n][k][state] * block->wait[k];
        EACH(state, PROMOTER_STATES) sums[state] = add_where(measured, sums[state], time[state]);
    }
}

#endif
