/* The steps of counted.h, to the bit, for a trajectory that has the lanes to itself.
 *
 * Each lane of a vector then takes one of its pairs of channels, and only the running sum goes
 * through them singly.
 */
#ifndef SWITCHSIM_CIRCUIT_LANES_LONE_H
#define SWITCHSIM_CIRCUIT_LANES_LONE_H

#include "circuit/lanes/counted.h"

#define PAIR_VECTORS ((MAX_COUNTED_GENES + MAX_COMPLEXES + LANES - 1) / LANES)
#define NO_COUNT (-1)
#define MIN_LONE_PAIRS 10 /* with fewer, `run_counted` is as quick */

typedef union {
    Reals vector[PAIR_VECTORS];
    double pair[PAIR_VECTORS * LANES];
} ByPair;

/* Each pair has its own copy of a count that it reads. */
typedef struct {
    ByPair value;
    ByPair read, changed; /* the numbers of the count that it reads, and of that which it changes */
} PairCounts;

/* A pair takes at `taking * x`, times `free` if it is a complex's.
 * It gives at `by_free * free + by_bound * bound`. */
typedef struct {
    PairCounts x, free, bound;
    ByPair taking, by_free, by_bound;
    int gene_pair[MAX_COUNTED_GENES];
    int vectors;
} Lone;

INLINE void set_count(PairCounts *counts, int pair, double value, int64_t number, int is_changed)
{
    counts->value.pair[pair] = value;
    counts->read.pair[pair] = (double)number;
    counts->changed.pair[pair] = is_changed ? (double)number : NO_COUNT;
}

INLINE int suits_lone(int genes, const Counted *c)
{
    return genes + (c->gene[genes - 1].end - c->complex) >= MIN_LONE_PAIRS;
}

static void spread_lane(int genes, const Counted *c, int lane, Lone *lone)
{
    int pair = 0;
    memset(lone, 0, sizeof *lone);
    for (int m = 0; m < genes; m++) {
        const LaneGene *gene = c->gene + m;
        const int own_pair = lone->gene_pair[m] = pair++;
        set_count(&lone->x, own_pair, gene->x[lane], m, 1);
        set_count(&lone->free, own_pair, gene->free[lane], m, 0);
        set_count(&lone->bound, own_pair, 0, MAX_COMPLEXES, 0); /* unless it binds its own gene */
        lone->taking.pair[own_pair] = gene->degradation[lane];
        lone->by_free.pair[own_pair] = gene->basal[lane];
        lone->by_bound.pair[own_pair] = gene->production[lane];
        EACH_COMPLEX (e, gene) {
            set_count(&lone->x, pair, gene->x[lane], m, 1);
            set_count(&lone->free, pair, (*e->free)[lane], e->gene, 1);
            set_count(&lone->bound, pair, e->bound[lane], e - c->complex, 1);
            if (e->gene == m)
                set_count(&lone->bound, own_pair, e->bound[lane], e - c->complex, 0);
            lone->taking.pair[pair] = e->binding[lane];
            lone->by_bound.pair[pair++] = e->unbinding[lane];
        }
    }
    lone->vectors = (pair + LANES - 1) / LANES;
}

static void gather_lane(int genes, Counted *c, int lane, const Lone *lone)
{
    for (int m = 0; m < genes; m++) {
        LaneGene *gene = c->gene + m;
        int pair = lone->gene_pair[m];
        gene->x[lane] = lone->x.value.pair[pair];
        gene->free[lane] = lone->free.value.pair[pair];
        EACH_COMPLEX (e, gene)
            e->bound[lane] = lone->bound.value.pair[++pair];
    }
}

INLINE Reals change_copies(PairCounts *counts, int v, Reals changed, Reals change)
{
    Reals *value = counts->value.vector + v;
    return *value = add_where(equal(counts->read.vector[v], changed), *value, change);
}

/* Fire one channel of a pair, whose free protein changes so. Then work out the running sums before
 * each pair, and what each takes at. Returns the total. */
INLINE double fire_and_sum(Lone *lone, int fired, Reals change, ByPair *before, ByPair *taking)
{
    const Reals protein = all_lanes(lone->x.changed.pair[fired]);
    const Reals promoter = all_lanes(lone->free.changed.pair[fired]);
    const Reals complex = all_lanes(lone->bound.changed.pair[fired]);
    double total = 0;
    for (int v = 0; v < lone->vectors; v++) {
        const Reals x = change_copies(&lone->x, v, protein, change);
        const Reals free = change_copies(&lone->free, v, promoter, change);
        const Reals bound = change_copies(&lone->bound, v, complex, -change);
        const Reals factor = if_negative(lone->free.changed.vector[v], all_lanes(1), free);
        const Reals giving = lone->by_free.vector[v] * free + lone->by_bound.vector[v] * bound;
        taking->vector[v] = lone->taking.vector[v] * x * factor;
        const Reals both = taking->vector[v] + giving;
        Reals sums = {0};
        EACH(i, LANES) {
            sums[i] = total;
            total += both[i];
        }
        before->vector[v] = sums;
    }
    return total;
}

/* The pair in which a draw below the total falls, and what that adds to its free protein. */
INLINE int find_pair(const Lone *lone, const ByPair *before, const ByPair *taking, double draw,
                     Reals *change)
{
    static const double CHANGES[] = {-1, 1};
    uint64_t reached = 0, gives = 0; /* a bit for each pair */
    for (int v = 0; v < lone->vectors; v++) {
        const Reals start = before->vector[v], middle = start + taking->vector[v];
        reached |= (uint64_t)lanes_in(at_most(start, all_lanes(draw))) << v * LANES;
        gives |= (uint64_t)lanes_in(at_most(middle, all_lanes(draw))) << v * LANES;
    }
    const int pair = 63 ^ __builtin_clzll(reached);
    *change = all_lanes(CHANGES[gives >> pair & 1]);
    return pair;
}

/* As `run_counted`. The log has the same states in every lane. */
OUT_OF_LINE void run_lone(int genes, Counted *c, int lane, Draws *draws, Block *block)
{
    Lone lone;
    ByPair before, taking;
    Generators g = begin_waits(draws);
    Reals elapsed = {0}, change = {0}, *x = block->x;
    int fired = 0;
    spread_lane(genes, c, lane, &lone);
    for (size_t k = 0;; k++, x += genes) {
        const double total = fire_and_sum(&lone, fired, change, &before, &taking);
        for (int n = 0; n < genes; n++)
            x[n] = all_lanes(lone.x.value.pair[lone.gene_pair[n]]);
        if (k == STEPS)
            break;
        const double draw = draws->choice[k][lane] * total;
        if (RARELY(!(draw < total)))
            change = all_lanes(0); /* it is absorbed */
        else
            fired = find_pair(&lone, &before, &taking, draw, &change);
        block->wait[k] = draws->exponential[k] / total;
        elapsed += block->wait[k];
        draw_next_wait(&g, draws, k);
    }
    gather_lane(genes, c, lane, &lone);
    draws->generators = g;
    block->elapsed = elapsed;
}

#endif
