/* The direct method for any circuit, with a sum tree over genes.
 *
 * A gene's leaf holds all that happens at its promoters and to its protein. An event costs
 * O(log N), and one addition for each promoter that the changed protein can bind.
 */
#ifndef SWITCHSIM_CIRCUIT_TREE_H
#define SWITCHSIM_CIRCUIT_TREE_H

#include "circuit/circuit.h"

typedef struct {
    Circuit circuit;
    int64_t n, leaves;
    double *sum, *x;
    Gene *gene;
} Tree;

static inline void sum_load(const Tree *s, int64_t n)
{
    const Sparse *row = &s->circuit.by_promoter;
    double load = 0;
    for (int64_t k = row->start[n]; k < row->start[n + 1]; k++)
        load += row->rate[k] * s->x[row->index[k]];
    s->gene[n].load = s->gene[n].peak_load = load;
    s->gene[n].updates = row->start[n + 1] - row->start[n];
}

static inline void count_promoters(const Tree *s, int64_t n)
{
    Gene *gene = s->gene + n;
    int64_t bound = bound_counts(s->x, s->n)[n];
    gene->free = s->circuit.promoters[n] - bound;
    gene->own = 0;
    gene->release = 0;
    for (int64_t k = 0; k < bound; k++) {
        gene->own += gene->holder[k] == n;
        gene->release += s->circuit.unbinding[n * s->n + gene->holder[k]];
    }
}

enum { MAKE, DECAY, RELEASE, BIND };

INLINE double running_sums(const Tree *s, int64_t n, double sums[4])
{
    const Gene *gene = s->gene + n;
    const Circuit *c = &s->circuit;
    sums[MAKE] = c->basal[n] * (double)gene->free + c->production[n] * (double)gene->own;
    sums[DECAY] = sums[MAKE] + c->degradation[n] * s->x[n];
    sums[RELEASE] = sums[DECAY] + gene->release;
    sums[BIND] = sums[RELEASE] + gene->load * (double)gene->free;
    return sums[BIND];
}

/* Every node is the sum of its children as they are now, so nothing drifts. */
INLINE void refresh_leaf(const Tree *s, int64_t n)
{
    double sums[4], value = running_sums(s, n, sums);
    int64_t node = s->leaves + n;
    for (; node > 1; node >>= 1) {
        s->sum[node] = value;
        value += s->sum[node ^ 1];
    }
    s->sum[1] = value;
}

INLINE void change_protein(const Tree *s, Recorder *r, int64_t m, double change)
{
    const Sparse *column = &s->circuit.by_protein;
    recorder_set(r, m, s->x[m] + change);
    for (int64_t k = column->start[m]; k < column->start[m + 1]; k++) {
        int64_t n = column->index[k];
        Gene *gene = s->gene + n;
        if (!gene->free)
            continue; /* its load is summed when a promoter comes free */
        gene->load += change * column->rate[k];
        /* Summing afresh this often keeps the error to that of a plain sum, and a zero exact. */
        if (--gene->updates <= 0 || gene->load < 0.25 * gene->peak_load)
            sum_load(s, n);
        else if (gene->load > gene->peak_load)
            gene->peak_load = gene->load;
        if (n != m)
            refresh_leaf(s, n);
    }
    refresh_leaf(s, m);
}

/* Where rounding carries a draw past the end, both scans take the last that can happen. */
INLINE int64_t release_protein(const Tree *s, int64_t n, double draw)
{
    int16_t *holder = s->gene[n].holder;
    int64_t *bound = bound_counts(s->x, s->n) + n, chosen = 0;
    for (int64_t k = 0; k < *bound && draw >= 0; k++) {
        double rate = s->circuit.unbinding[n * s->n + holder[k]];
        chosen = rate > 0 ? k : chosen;
        draw -= rate;
    }
    int64_t m = holder[chosen];
    holder[chosen] = holder[--*bound];
    return m;
}

INLINE int64_t bind_protein(const Tree *s, int64_t n, double draw)
{
    const Sparse *row = &s->circuit.by_promoter;
    int64_t m = 0;
    for (int64_t k = row->start[n]; k < row->start[n + 1] && draw >= 0; k++) {
        double rate = row->rate[k] * s->x[row->index[k]];
        m = rate > 0 ? row->index[k] : m;
        draw -= rate;
    }
    s->gene[n].holder[bound_counts(s->x, s->n)[n]++] = (int16_t)m;
    return m;
}

INLINE void fire_in_tree(const Tree *s, Recorder *r, Generator *generator)
{
    double draw = draw_uniform(generator) * s->sum[1], sums[4];
    int64_t node = 1;
    while (node < s->leaves) {
        double left = s->sum[2 * node];
        int64_t right = (draw >= left) & (s->sum[2 * node + 1] > 0);
        draw -= left * (double)right;
        node = 2 * node + right;
    }
    int64_t n = node - s->leaves;
    Gene *gene = s->gene + n;
    draw = draw_uniform(generator) * running_sums(s, n, sums);
    if (draw < sums[DECAY]) {
        change_protein(s, r, n, draw < sums[MAKE] ? 1 : -1);
        return;
    }
    if (r->occupancy)
        credit_occupancy(&s->circuit, s->gene, r, n);
    int releases = draw < sums[RELEASE];
    int64_t m = releases ? release_protein(s, n, draw - sums[DECAY])
                         : bind_protein(s, n, (draw - sums[RELEASE]) / (double)gene->free);
    if (!gene->free)
        sum_load(s, n);
    count_promoters(s, n);
    change_protein(s, r, m, releases ? 1 : -1);
    refresh_leaf(s, n);
}

static int simulate_tree(const Circuit *circuit, const Workspace *space, Recorder *r)
{
    const Tree s = {*circuit, r->task->species, space->leaves, space->sum, r->x, space->gene};
    Generator *generator = &r->trajectory->generator;
    fill_with(s.sum, 2 * s.leaves, 0);
    for (int64_t n = 0; n < s.n; n++) {
        count_promoters(&s, n);
        sum_load(&s, n);
        refresh_leaf(&s, n);
    }
    while (recorder_wait(r, r->trajectory->time + draw_exponential(generator) / s.sum[1])) {
        fire_in_tree(&s, r, generator);
        int reason = recorder_event(r);
        if (reason)
            return reason;
    }
    return TIME_UP;
}

#endif
