/* The direct method at a cost that does not depend on the number of genes.
 *
 * Molecules and promoters sit in four lists, so each class of reaction has a total that is a rate
 * times list lengths. An event picks a class, then members of its lists. Where rates differ within
 * a class, it runs at its greatest rate and drops a pick with the right chance. That thinning is
 * exact: time passes, and a dropped pick is no event.
 */
#ifndef SWITCHSIM_CIRCUIT_POOLS_H
#define SWITCHSIM_CIRCUIT_POOLS_H

#include "circuit/circuit.h"

typedef struct {
    int16_t *molecule, *free; /* the gene of each free protein, and of each free promoter */
    Complex *own, *other;
    uint64_t molecules, frees, owns, others;
} Pools;

static inline Pools fill_pools(const Workspace *space, double *x, int64_t genes)
{
    Pools p = {space->molecules, space->free, space->own, space->other, 0, 0, 0, 0};
    for (int16_t n = 0; n < genes; n++) {
        const Gene *gene = space->gene + n;
        for (int64_t k = 0; k < (int64_t)x[n]; k++)
            p.molecule[p.molecules++] = n;
        for (int64_t k = 0; k < gene->free; k++)
            p.free[p.frees++] = n;
        for (int64_t k = 0; k < bound_counts(x, genes)[n]; k++) {
            Complex complex = {n, gene->holder[k]};
            if (complex.protein == n)
                p.own[p.owns++] = complex;
            else
                p.other[p.others++] = complex;
        }
    }
    return p;
}

static inline void store_complexes(const Workspace *space, int64_t *bound, const Complex *complex,
                                   uint64_t count)
{
    for (; count--; complex++)
        space->gene[complex->gene].holder[bound[complex->gene]++] = complex->protein;
}

/* An index below `count`, leaving the rest of the word for another. All 64 bits take part, so
 * each outcome's chance is right to 2^-64, finer than a double could give it. */
INLINE uint64_t pick(uint64_t *bits, uint64_t count)
{
    unsigned __int128 product = (unsigned __int128)*bits * count;
    *bits = (uint64_t)product;
    return (uint64_t)(product >> 64);
}

INLINE void note_promoter(const Circuit *c, Gene *gene, Recorder *r, Complex complex, int change)
{
    credit_occupancy(c, gene, r, complex.gene);
    gene[complex.gene].free -= change;
    gene[complex.gene].own += change * (complex.gene == complex.protein);
}

INLINE int simulate_pools(const Circuit *c, const Workspace *space, Recorder *r, const int thin)
{
    const MaxRates top = c->max_rates;
    const int64_t genes = r->task->species;
    Pools p = fill_pools(space, r->x, genes);
    Generator generator = r->trajectory->generator;
    int reason = GO_ON;
#define DROPPED(rate, max_rate) (thin && draw_uniform(&generator) * (max_rate) >= (rate))
    while (!reason) {
        double molecules = (double)(int64_t)p.molecules, frees = (double)(int64_t)p.frees;
        double owns = (double)(int64_t)p.owns, others = (double)(int64_t)p.others;
        /* Running sums, in an order that leaves few additions after the last product. */
        double decay = top.degradation * molecules;
        double basal = decay + top.basal * frees;
        double production = basal + top.production * owns;
        double own_release = production + top.own_release * owns;
        double release = own_release + top.other_release * others;
        double total = release + top.binding * frees * molecules;
        double draw = draw_uniform(&generator) * total, change = 1;
        uint64_t bits = draw_bits(&generator);
        int64_t m;
        if (!recorder_wait(r, r->trajectory->time + draw_exponential(&generator) / total)) {
            reason = TIME_UP;
            break;
        }
        if (draw >= release) {
            uint64_t promoter = pick(&bits, p.frees), molecule = pick(&bits, p.molecules);
            Complex complex = {p.free[promoter], p.molecule[molecule]};
            m = complex.protein;
            change = -1;
            if (DROPPED(c->binding[complex.gene * genes + m], top.binding))
                continue;
            p.free[promoter] = p.free[--p.frees];
            p.molecule[molecule] = p.molecule[--p.molecules];
            /* Writing to both lists and counting it in one avoids a branch. */
            p.own[p.owns] = p.other[p.others] = complex;
            p.owns += complex.gene == m;
            p.others += complex.gene != m;
            if (RARELY(r->occupancy))
                note_promoter(c, space->gene, r, complex, 1);
        } else if (draw >= production) {
            /* One list or the other, chosen by a mask and not by a branch. */
            uint64_t own = draw < own_release;
            uint64_t count = p.others + ((p.owns - p.others) & -own);
            Complex *list = p.other + ((p.own - p.other) & -(int64_t)own);
            Complex *entry = list + pick(&bits, count);
            Complex complex = *entry;
            m = complex.protein;
            if (DROPPED(c->unbinding[complex.gene * genes + m],
                        own ? top.own_release : top.other_release))
                continue;
            *entry = list[count - 1];
            p.owns -= own;
            p.others -= !own;
            p.free[p.frees++] = complex.gene;
            p.molecule[p.molecules++] = complex.protein;
            if (RARELY(r->occupancy))
                note_promoter(c, space->gene, r, complex, -1);
        } else if (draw >= decay) {
            int active = draw >= basal;
            m = active ? p.own[pick(&bits, p.owns)].gene : p.free[pick(&bits, p.frees)];
            if (active ? DROPPED(c->production[m], top.production)
                       : DROPPED(c->basal[m], top.basal))
                continue;
            p.molecule[p.molecules++] = (int16_t)m;
        } else {
            uint64_t molecule = pick(&bits, p.molecules);
            m = p.molecule[molecule];
            change = -1;
            if (DROPPED(c->degradation[m], top.degradation))
                continue;
            p.molecule[molecule] = p.molecule[--p.molecules];
        }
        recorder_set(r, m, r->x[m] + change);
        reason = recorder_event(r);
    }
#undef DROPPED
    r->trajectory->generator = generator;
    int64_t *bound = bound_counts(r->x, genes);
    memset(bound, 0, (size_t)genes * sizeof *bound);
    store_complexes(space, bound, p.own, p.owns);
    store_complexes(space, bound, p.other, p.others);
    return reason;
}

#endif
