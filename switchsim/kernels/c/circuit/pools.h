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

/* The running sums over the classes of reaction, and where among them the next event falls. */
typedef struct {
    double decay, basal, production, own_release, release, total;
    double draw;
} Classes;

/* From the generator's next word, which is left for the caller to take. */
INLINE double next_uniform(Generator generator) { return draw_uniform(&generator); }

INLINE Classes sum_classes(const MaxRates *top, const Pools *p, Generator generator)
{
    double molecules = (double)(int64_t)p->molecules, frees = (double)(int64_t)p->frees;
    double owns = (double)(int64_t)p->owns, others = (double)(int64_t)p->others;
    Classes sums; /* in an order that leaves few additions after the last product */
    sums.decay = top->degradation * molecules;
    sums.basal = sums.decay + top->basal * frees;
    sums.production = sums.basal + top->production * owns;
    sums.own_release = sums.production + top->own_release * owns;
    sums.release = sums.own_release + top->other_release * others;
    sums.total = sums.release + top->binding * frees * molecules;
    sums.draw = next_uniform(generator) * sums.total;
    return sums;
}

typedef struct {
    int64_t protein;
    double change; /* in its free count */
} Outcome;

/* Pick members of the drawn class by `bits`, and move them. False if the pick is dropped. */
INLINE int fire_in_pools(const Circuit *c, const MaxRates *top, Gene *gene, Recorder *r, Pools *p,
                         const Classes *sums, uint64_t bits, Generator *generator, const int thin,
                         Outcome *outcome)
{
#define DROPPED(rate, max_rate) (thin && draw_uniform(generator) * (max_rate) >= (rate))
    const int64_t genes = r->task->species;
    if (sums->draw >= sums->release) {
        uint64_t promoter = pick(&bits, p->frees), molecule = pick(&bits, p->molecules);
        Complex complex = {p->free[promoter], p->molecule[molecule]};
        if (DROPPED(c->binding[complex.gene * genes + complex.protein], top->binding))
            return 0;
        p->free[promoter] = p->free[--p->frees];
        p->molecule[molecule] = p->molecule[--p->molecules];
        /* Writing to both lists and counting it in one avoids a branch. */
        p->own[p->owns] = p->other[p->others] = complex;
        p->owns += complex.gene == complex.protein;
        p->others += complex.gene != complex.protein;
        if (RARELY(r->occupancy))
            note_promoter(c, gene, r, complex, 1);
        *outcome = (Outcome){complex.protein, -1};
    } else if (sums->draw >= sums->production) {
        /* One list or the other, chosen by a mask and not by a branch. */
        uint64_t own = sums->draw < sums->own_release;
        uint64_t count = p->others + ((p->owns - p->others) & -own);
        Complex *list = p->other + ((p->own - p->other) & -(int64_t)own);
        Complex *entry = list + pick(&bits, count);
        Complex complex = *entry;
        if (DROPPED(c->unbinding[complex.gene * genes + complex.protein],
                    own ? top->own_release : top->other_release))
            return 0;
        *entry = list[count - 1];
        p->owns -= own;
        p->others -= !own;
        p->free[p->frees++] = complex.gene;
        p->molecule[p->molecules++] = complex.protein;
        if (RARELY(r->occupancy))
            note_promoter(c, gene, r, complex, -1);
        *outcome = (Outcome){complex.protein, 1};
    } else if (sums->draw >= sums->decay) {
        int active = sums->draw >= sums->basal;
        int16_t m = active ? p->own[pick(&bits, p->owns)].gene : p->free[pick(&bits, p->frees)];
        if (active ? DROPPED(c->production[m], top->production) : DROPPED(c->basal[m], top->basal))
            return 0;
        p->molecule[p->molecules++] = m;
        *outcome = (Outcome){m, 1};
    } else {
        uint64_t molecule = pick(&bits, p->molecules);
        int16_t m = p->molecule[molecule];
        if (DROPPED(c->degradation[m], top->degradation))
            return 0;
        p->molecule[molecule] = p->molecule[--p->molecules];
        *outcome = (Outcome){m, -1};
    }
    return 1;
#undef DROPPED
}

INLINE int simulate_pools(const Circuit *c, const Workspace *space, Recorder *r, const int thin)
{
    const MaxRates top = c->max_rates;
    const int64_t genes = r->task->species;
    Pools p = fill_pools(space, r->x, genes);
    Generator generator = r->trajectory->generator;
    Classes sums = sum_classes(&top, &p, generator);
    int reason = GO_ON;
    while (!reason) {
        draw_bits(&generator); /* the word that made sums.draw */
        uint64_t bits = draw_bits(&generator);
        if (!recorder_wait(r, r->trajectory->time + draw_exponential(&generator) / sums.total)) {
            reason = TIME_UP;
            break;
        }
        Outcome outcome;
        int fired =
            fire_in_pools(c, &top, space->gene, r, &p, &sums, bits, &generator, thin, &outcome);
        if (!fired) { /* nothing has changed */
            sums.draw = next_uniform(generator) * sums.total;
            continue;
        }
        /* The next event waits for its draw, so begin on that, and record this one meanwhile. */
        sums = sum_classes(&top, &p, generator);
        HOLD_ORDER(sums.draw);
        recorder_set(r, outcome.protein, r->x[outcome.protein] + outcome.change);
        reason = recorder_event(r);
    }
    r->trajectory->generator = generator;
    int64_t *bound = bound_counts(r->x, genes);
    memset(bound, 0, (size_t)genes * sizeof *bound);
    store_complexes(space, bound, p.own, p.owns);
    store_complexes(space, bound, p.other, p.others);
    return reason;
}

#endif
