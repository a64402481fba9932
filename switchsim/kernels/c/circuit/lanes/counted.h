/* Steps of the direct method for any number of promoters, and for more genes that bind few.
 *
 * Each complex that can form has a count. Every reaction has a reverse, which gives back the
 * protein that it takes: making for decay, and release for binding. So the channels are pairs.
 * They go protein by protein: its gene's pair, and then that of each of its complexes.
 */
#ifndef SWITCHSIM_CIRCUIT_LANES_COUNTED_H
#define SWITCHSIM_CIRCUIT_LANES_COUNTED_H

#include "circuit/lanes/occupancy.h"

/* So many genes have all their complexes listed, in places that the compiler knows. */
#define DENSE_GENES 2

/* The running sums after each channel of a pair. */
typedef struct {
    Reals taking, giving;
} PairEnds;

/* These two point at each other, which spares a step the arithmetic of indices. */
typedef struct {
    Reals bound, binding, unbinding;
    PairEnds ends;
    Reals *free; /* of its promoter's gene */
    int gene;
} LaneComplex;

typedef struct {
    Reals x, free, promoters;
    Reals basal, production, degradation;
    PairEnds ends;
    const Reals *own;         /* how many promoters its own protein holds */
    LaneComplex *first, *end; /* its protein's */
} LaneGene;

typedef struct {
    Reals x[MAX_COUNTED_GENES], free[MAX_COUNTED_GENES], bound[MAX_COMPLEXES];
} CountedState;

typedef struct {
    LaneGene gene[MAX_COUNTED_GENES];
    LaneComplex complex[MAX_COMPLEXES];
    CountedState before; /* the block */
    Reals zero;
} Counted;

#define EACH_COMPLEX(e, gene) for (LaneComplex *e = (gene)->first; e < (gene)->end; e++)

/* Those that form in any stage. One that never does would change no sum. */
static void list_complexes(int genes, const Circuit *stages, int64_t count, Counted *c)
{
    LaneComplex *next = c->complex;
    for (int m = 0; m < genes; m++) {
        LaneGene *gene = c->gene + m;
        gene->promoters = all_lanes((double)stages->promoters[m]);
        gene->own = &c->zero;
        gene->first = next;
        for (int n = 0; n < genes; n++) {
            int forms = genes == DENSE_GENES;
            for (int64_t stage = 0; stage < count; stage++)
                forms |= stages[stage].binding[n * genes + m] > 0;
            if (forms && n == m)
                gene->own = &next->bound;
            if (forms)
                *next++ = (LaneComplex){.free = &c->gene[n].free, .gene = n};
        }
        gene->end = next;
    }
}

INLINE Reals add_pair(Reals sum, Reals taking, Reals giving, PairEnds *ends)
{
    /* One addition for the pair, since each waits for the last. */
    *ends = (PairEnds){sum + taking, sum + (taking + giving)};
    return ends->giving;
}

INLINE Reals add_gene(Reals sum, const LaneGene *gene, Reals x, Reals free, Reals own,
                      PairEnds *ends)
{
    return add_pair(sum, gene->degradation * x, gene->basal * free + gene->production * own, ends);
}

INLINE Reals add_complex(Reals sum, const LaneComplex *e, Reals x, Reals free, Reals bound,
                         PairEnds *ends)
{
    return add_pair(sum, e->binding * x * free, e->unbinding * bound, ends);
}

/* What a pair adds to its free protein. `passed`: the lanes whose draws fall in earlier pairs. */
INLINE Reals change_by_pair(const PairEnds *ends, Reals draw, Mask *passed)
{
    Mask takes = below(draw, ends->taking), within = below(draw, ends->giving);
    Reals change = only(within ^ *passed, choose(takes, all_lanes(-1), all_lanes(1)));
    *passed = within;
    return change;
}

/* One event in every lane, from counts `x` to `next`. Returns the total propensity before it. */
INLINE Reals step_listed(int genes, Counted *c, Reals choice, const Reals *x, Reals *next)
{
    Reals total = {0};
    for (int m = 0; m < genes; m++) {
        LaneGene *gene = c->gene + m;
        const Reals protein = x[m];
        total = add_gene(total, gene, protein, gene->free, *gene->own, &gene->ends);
        EACH_COMPLEX (e, gene)
            total = add_complex(total, e, protein, *e->free, e->bound, &e->ends);
    }
    const Reals draw = choice * total;
    Mask passed = NONE;
    for (int m = 0; m < genes; m++) {
        LaneGene *gene = c->gene + m;
        Reals protein = x[m] + change_by_pair(&gene->ends, draw, &passed);
        EACH_COMPLEX (e, gene) {
            Reals change = change_by_pair(&e->ends, draw, &passed);
            protein += change;
            *e->free += change;
            e->bound -= change;
        }
        next[m] = protein;
    }
    return total;
}

/* The same to the bit for DENSE_GENES, with the sums in registers. */
INLINE Reals step_dense(Counted *c, Reals choice, const Reals *x, Reals *next)
{
    enum { N = DENSE_GENES };
    PairEnds gene_ends[N], ends[N][N];
    Reals total = {0}, free[N], bound[N][N]; /* [protein][promoter] */
    EACH(n, N) free[n] = c->gene[n].free;
    EACH(m, N) {
        const LaneComplex *e = c->complex + m * N;
        EACH(n, N) bound[m][n] = e[n].bound;
        total = add_gene(total, c->gene + m, x[m], free[m], bound[m][m], gene_ends + m);
        EACH(n, N) total = add_complex(total, e + n, x[m], free[n], bound[m][n], ends[m] + n);
    }
    const Reals draw = choice * total;
    Mask passed = NONE;
    EACH(m, N) {
        Reals protein = x[m] + change_by_pair(gene_ends + m, draw, &passed);
        EACH(n, N) {
            Reals change = change_by_pair(ends[m] + n, draw, &passed);
            protein += change;
            free[n] += change;
            c->complex[m * N + n].bound = bound[m][n] - change;
        }
        next[m] = protein;
    }
    EACH(n, N) c->gene[n].free = free[n];
    return total;
}

INLINE void log_counted_promoters(int genes, const Counted *c, PromoterLog *log, size_t k)
{
    for (int n = 0; n < genes; n++) {
        const LaneGene *gene = c->gene + n;
        log[n][k][FREE] = gene->free;
        log[n][k][OWN] = *gene->own;
        log[n][k][OTHER] = gene->promoters - gene->free - *gene->own;
    }
}

/* `promoters` is NULL unless they are recorded. */
INLINE void run_counted(int genes, const int is_dense, Counted *c, Draws *draws, Block *block,
                        PromoterLog *promoters)
{
    Generators g = begin_waits(draws);
    Reals elapsed = {0}, *x = block->x;
    for (int n = 0; n < genes; n++)
        x[n] = c->gene[n].x;
    for (size_t k = 0; k < STEPS; k++, x += genes) {
        if (RARELY(promoters))
            log_counted_promoters(genes, c, promoters, k);
        Reals total = is_dense ? step_dense(c, draws->choice[k], x, x + genes)
                               : step_listed(genes, c, draws->choice[k], x, x + genes);
        block->wait[k] = draws->exponential[k] / total;
        elapsed += block->wait[k];
        draw_next_wait(&g, draws, k);
    }
    for (int n = 0; n < genes; n++)
        c->gene[n].x = x[n];
    draws->generators = g;
    block->elapsed = elapsed;
}

/* The slot is that of pools and tree. */
static void load_counted(int genes, Counted *c, int lane, const Circuit *stage, double *slot)
{
    Gene held[MAX_COUNTED_GENES];
    const int64_t *bound = bound_counts(slot, genes);
    find_holders(stage, held, slot, genes);
    for (int m = 0; m < genes; m++) {
        LaneGene *gene = c->gene + m;
        gene->x[lane] = slot[m];
        gene->free[lane] = (double)held[m].free;
        gene->basal[lane] = stage->basal[m];
        gene->production[lane] = stage->production[m];
        gene->degradation[lane] = stage->degradation[m];
        EACH_COMPLEX (e, gene) {
            e->binding[lane] = stage->binding[e->gene * genes + m];
            e->unbinding[lane] = stage->unbinding[e->gene * genes + m];
            e->bound[lane] = 0;
            for (int64_t k = 0; k < bound[e->gene]; k++)
                e->bound[lane] += held[e->gene].holder[k] == m;
        }
    }
}

static void store_counted(int genes, const Counted *c, int lane, const Circuit *stage, double *slot)
{
    Gene held[MAX_COUNTED_GENES];
    int64_t *bound = bound_counts(slot, genes);
    memset(bound, 0, (size_t)genes * sizeof *bound);
    find_holders(stage, held, slot, genes);
    for (int m = 0; m < genes; m++) {
        slot[m] = c->gene[m].x[lane];
        EACH_COMPLEX (e, c->gene + m)
            for (int64_t left = (int64_t)e->bound[lane]; left > 0; left--)
                held[e->gene].holder[bound[e->gene]++] = (int16_t)m;
    }
}

static void save_counted(int genes, const Counted *c, CountedState *s)
{
    for (int m = 0; m < genes; m++) {
        s->x[m] = c->gene[m].x;
        s->free[m] = c->gene[m].free;
        EACH_COMPLEX (e, c->gene + m)
            s->bound[e - c->complex] = e->bound;
    }
}

static void restore_counted(int genes, Counted *c, const CountedState *s)
{
    for (int m = 0; m < genes; m++) {
        c->gene[m].x = s->x[m];
        c->gene[m].free = s->free[m];
        EACH_COMPLEX (e, c->gene + m)
            e->bound = s->bound[e - c->complex];
    }
}

/* The first steps of a block again, to learn where a lane's promoters were. */
static void store_counted_after(int genes, Counted *c, const Draws *draws, int steps, int lane,
                                const Circuit *stage, double *slot)
{
    CountedState now;
    Reals x[MAX_COUNTED_GENES];
    save_counted(genes, c, &now);
    restore_counted(genes, c, &c->before);
    memcpy(x, c->before.x, sizeof x);
    for (int k = 0; k < steps; k++)
        step_listed(genes, c, draws->choice[k], x, x);
    for (int n = 0; n < genes; n++)
        c->gene[n].x = x[n];
    store_counted(genes, c, lane, stage, slot);
    restore_counted(genes, c, &now);
}

#endif
