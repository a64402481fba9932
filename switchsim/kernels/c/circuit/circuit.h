/* A circuit as its kernels read it, and the entry points of their builds. */
#ifndef SWITCHSIM_CIRCUIT_CIRCUIT_H
#define SWITCHSIM_CIRCUIT_CIRCUIT_H

#include "common/instruction_sets.h"
#include "common/recorder.h"

/* The lanes take this many genes with one promoter each. */
#define MAX_LANE_GENES 4

/* With counted complexes they take any promoters, and so many genes and kinds of complex. */
#define MAX_COUNTED_GENES 8
#define MAX_COMPLEXES 32

/* With one promoter each, a slot holds the counts, the protein on each promoter (or -1), and
 * this many running integrals. */
#define LANE_INTEGRALS(n) (1 + (n) + (n) * ((n) + 1) / 2 + PROMOTER_STATES * (n))

/* The pool kernel lists every free protein molecule; above this many, the tree takes over. */
#define MAX_POOLED_MOLECULES (1 << 20)

/* The binding matrix without its zeros. */
typedef struct {
    const int64_t *start, *index;
    const double *rate;
} Sparse;

/* The greatest rate of each class of reaction. */
typedef struct {
    double basal, production, degradation, binding, own_release, other_release;
} MaxRates;

/* How the rates within every class compare. */
enum { EQUAL_RATES, SIMILAR_RATES, UNLIKE_RATES };

/* One stage of the schedule. */
typedef struct {
    const int64_t *promoters, *initial;
    const double *basal, *production, *degradation;
    const double *binding, *unbinding; /* [promoter][protein] */
    Sparse by_promoter, by_protein;
    MaxRates max_rates;
    int64_t spread;
} Circuit;

typedef struct {
    double load;      /* binding propensity of one free promoter */
    double peak_load; /* since it was last summed afresh */
    int64_t updates;  /* left until it is */
    double release, since, occupancy[PROMOTER_STATES];
    int64_t free, own;
    int16_t *holder; /* the proteins on its bound promoters, in the slot */
} Gene;

typedef struct {
    int16_t gene, protein;
} Complex;

/* Working memory of the pool and tree kernels, which each epoch fills afresh from the slot. */
typedef struct {
    Gene *gene;
    int64_t leaves; /* of the tree: a power of two */
    double *sum;
    int16_t *molecules, *free;
    Complex *own, *other;
} Workspace;

/* Any other slot holds, after the counts, how many promoters of each gene are bound, and then by
 * what. */
INLINE int64_t *bound_counts(double *x, int64_t genes) { return (int64_t *)(x + genes); }

static inline void find_holders(const Circuit *circuit, Gene *gene, double *x, int64_t genes)
{
    int16_t *holder = (int16_t *)(bound_counts(x, genes) + genes);
    for (int64_t n = 0; n < genes; n++) {
        int64_t bound = bound_counts(x, genes)[n];
        gene[n] = (Gene){.holder = holder, .free = circuit->promoters[n] - bound};
        for (int64_t k = 0; k < bound; k++)
            gene[n].own += holder[k] == n;
        holder += circuit->promoters[n];
    }
}

static inline void credit_occupancy(const Circuit *circuit, Gene *genes, Recorder *r, int64_t n)
{
    Gene *gene = genes + n;
    double held = r->clock - gene->since, *occupancy = gene->occupancy;
    gene->since = r->clock;
    occupancy[FREE] += held * (double)gene->free;
    occupancy[OWN] += held * (double)gene->own;
    occupancy[OTHER] += held * (double)(circuit->promoters[n] - gene->free - gene->own);
}

/* How the lanes step. SINGLE_ALIKE is a shortcut of SINGLE, for when in every stage all promoters
 * bind alike, and each releases all other genes' proteins alike. */
enum { SINGLE, SINGLE_ALIKE, COUNTED };

typedef struct {
    int64_t lanes;
    size_t (*pack_bytes)(const Task *);
    /* `pack` is working memory, which begins as zeros and serves one task. */
    int64_t (*run)(const Task *, const Arrays *, const Circuit *stages, int stepping, void *pack,
                   int64_t *slots, int64_t count, int64_t words, int64_t budget);
    double (*draw_only)(int64_t events);
} LaneBuild;

DECLARE_BUILDS(LaneBuild, circuit_lanes)

typedef int SimulateEpoch(const Circuit *, const Workspace *, Recorder *);
SimulateEpoch simulate_structured_portable, simulate_structured_avx2;

static inline SimulateEpoch *simulate_structured_for(int set)
{
    return set == PORTABLE ? simulate_structured_portable : IF_AVX2(simulate_structured_avx2);
}

#endif
