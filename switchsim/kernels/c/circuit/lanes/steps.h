/* The direct method without branches, one trajectory in each vector lane.
 *
 * A block of steps runs blind to stage ends, samples and fates, and logs its states and waits.
 * log.h reads the log afterwards, and cuts it short in any lane that went too far.
 * For each block a trajectory draws its waits, and then the uniforms that choose its reactions.
 */
#ifndef SWITCHSIM_CIRCUIT_LANES_STEPS_H
#define SWITCHSIM_CIRCUIT_LANES_STEPS_H

#include "circuit/circuit.h"
#include "common/vector.h"

#define STEPS 64
#define GENES MAX_LANE_GENES

/* Lanes may be in different stages, so each has rates of its own. */
typedef struct {
    Reals basal[GENES], production[GENES], degradation[GENES];
    Reals binding[GENES][GENES], unbinding[GENES][GENES];
} LaneRates;

typedef struct {
    Words protein[GENES];    /* free and bound together, as the bits of 2^52 + count */
    Mask held[GENES][GENES]; /* [n][m]: promoter n is held by one of the proteins 0 to m */
} LaneState;

/* Exponentials, each (unit - JUST_BELOW_ONE) * width. Vectors do that arithmetic later. */
typedef struct {
    Reals unit[STEPS], width[STEPS];
} Waits;

typedef struct {
    Reals choice[STEPS];
    Reals wait[STEPS];             /* how long the state before step k holds */
    Reals x[(STEPS + 1) * GENES];  /* that state, at k * genes */
    Mask promoter[STEPS][GENES][2]; /* taken, and by its own protein; only for occupancy */
    Reals elapsed;
} Block;

/* The words of one lane's waits that fell at the edge of the ziggurat, to be finished later. */
typedef struct {
    int count;
    double *unit[STEPS];
    uint64_t bits[STEPS];
} Edges;

INLINE void start_wait(Generator *generator, double *unit, Edges *edges)
{
    uint64_t bits = draw_bits(generator), layer = layer_of(bits), word = one_to_two(bits);
    memcpy(unit, &word, 8);
    memcpy(unit + STEPS * LANES, &layers[layer].width, 8);
    if (RARELY(word >= layers[layer].edge)) {
        edges->unit[edges->count] = unit;
        edges->bits[edges->count++] = bits;
    }
}

static inline void finish_waits(Generator *generator, const Edges *edges)
{
    for (int i = 0; i < edges->count; i++) {
        edges->unit[i][0] = 1; /* which stands for 2^-53 */
        edges->unit[i][STEPS * LANES] = 0x1p53 * exponential_from_edge(generator, edges->bits[i]);
    }
}

static void draw_waits(Generator *generator, Waits *waits, int lane)
{
    Generator g = *generator;
    Edges edges;
    edges.count = 0;
    for (int k = 0; k < STEPS; k++)
        start_wait(&g, (double *)waits + k * LANES + lane, &edges);
    *generator = g;
    finish_waits(generator, &edges);
}

static void draw_choices(Generator generator[LANES], Block *block)
{
    Generators g = {0};
    EACH(lane, LANES) set_generator(&g, lane, generator[lane]);
    for (int k = 0; k < STEPS; k++)
        block->choice[k] = draw_uniforms(&g);
    EACH(lane, LANES) generator[lane] = generator_in(&g, lane);
}

INLINE Mask held_by(const LaneState *s, int n, int m)
{
    return m ? s->held[n][m] ^ s->held[n][m - 1] : s->held[n][0];
}

INLINE void count_free_protein(const int genes, const LaneState *s, Reals *x)
{
    Words bound[GENES]; /* minus the promoters held by proteins 0 to m */
    EACH(m, genes) {
        bound[m] = (Words){0};
        EACH(n, genes) bound[m] = count_down(s->held[n][m], bound[m]);
        x[m] = (Reals)(s->protein[m] + bound[m] - (m ? bound[m - 1] : (Words){0})) - TWO_TO_52;
    }
}

/* The channels are: for each gene, decay and then making; for each promoter, its release if it is
 * taken, or else its binding by each protein. */
typedef struct {
    Reals end[2 * GENES];      /* running sum after each gene, and then each promoter */
    Reals decay[GENES];
    Reals load[GENES][GENES];  /* [n][m]: binding of promoter n by the proteins 0 to m */
} Propensities;

/* Returns the total. Here and in `fire`, `alike` saves operations and changes no bit. */
INLINE Reals sum_propensities(const int genes, const int alike, const LaneRates *rates,
                              const LaneState *s, const Reals *x, Propensities *a)
{
    const int last = genes - 1;
    EACH(n, genes) {
        a->decay[n] = rates->degradation[n] * x[n];
        Reals both = a->decay[n] + choose(s->held[n][last],
                                          only(held_by(s, n, n), rates->production[n]),
                                          rates->basal[n]);
        a->end[n] = n ? a->end[n - 1] + both : both;
    }
    EACH(n, genes) {
        const Reals *unbinding = rates->unbinding[n];
        Reals release = unbinding[last];
        if (alike && genes > 2)
            release = choose(held_by(s, n, n), unbinding[n], unbinding[!n]);
        else
            EACH(i, last) {
                int m = last - 1 - i;
                release = choose(s->held[n][m], unbinding[m], release);
            }
        EACH(m, genes) {
            Reals binding = rates->binding[alike ? 0 : n][m] * x[m];
            a->load[n][m] = m ? a->load[n][m - 1] + binding : binding;
        }
        a->end[genes + n] = a->end[last + n] + choose(s->held[n][last], release, a->load[n][last]);
    }
    return a->end[genes + last];
}

/* Apply, in every lane, the channel in which the draw falls. */
INLINE void fire(const int genes, const int alike, const Propensities *a, Reals draw, LaneState *s)
{
    const int last = genes - 1;
    Mask before = NONE, hit[GENES];
    EACH(n, genes) {
        Mask middle = below(draw, n ? a->end[n - 1] + a->decay[n] : a->decay[n]);
        Mask after = below(draw, a->end[n]);
        s->protein[n] = count_up(after ^ middle, count_down(middle ^ before, s->protein[n]));
        before = after;
    }
    Reals start = a->end[last]; /* of the promoter that is hit */
    EACH(n, genes) {
        Mask after = n == last ? ALL : below(draw, a->end[genes + n]);
        if (n)
            start = choose(before, start, a->end[last + n]);
        hit[n] = after ^ before;
        s->held[n][last] ^= hit[n];
        before = after;
    }
    EACH(m, last) EACH(n, genes) {
        Mask binds = alike && genes > 2 ? below(draw, start + a->load[0][m])
                                        : below(draw, a->end[last + n] + a->load[n][m]);
        s->held[n][m] = choose_mask(hit[n], binds & s->held[n][last], s->held[n][m]);
    }
}

/* Each step waits for the last, which leaves the integer units idle: they draw the next block's
 * waits meanwhile, one lane after another. */
INLINE void run_block(const int genes, const int alike, const LaneRates *rates, LaneState *state,
                      Generator generator[LANES], const Waits *waits, Waits *next, Block *block,
                      int log_promoters)
{
    LaneState s;
    Reals elapsed = {0}, wait = {0}, x[GENES];
    EACH(n, genes) {
        s.protein[n] = state->protein[n];
        EACH(m, genes) s.held[n][m] = state->held[n][m];
    }
    for (size_t lane = 0, k = 0; lane < LANES; lane++) {
        Generator g = generator[lane];
        double *unit = (double *)next + lane;
        Edges edges;
        edges.count = 0;
        do {
            __asm__("" : "+r"(rates)); /* or GCC copies every rate to the stack */
            count_free_protein(genes, &s, x);
            EACH(n, genes) block->x[k * genes + n] = x[n];
            if (RARELY(log_promoters))
                EACH(n, genes) {
                    block->promoter[k][n][0] = s.held[n][genes - 1];
                    block->promoter[k][n][1] = held_by(&s, n, n);
                }
            Propensities a;
            Reals total = sum_propensities(genes, alike, rates, &s, x, &a);
            Reals draw = block->choice[k] * total;
            /* The slow division costs least here, while the draw is awaited. */
            HOLD_ORDER(draw);
            elapsed += wait;
            block->wait[k] = wait = (waits->unit[k] - JUST_BELOW_ONE) * waits->width[k] / total;
            HOLD_ORDER(draw);
            fire(genes, alike, &a, draw, &s);
            EACH(i, LANES) start_wait(&g, unit + i * LANES, &edges);
            unit += LANES * LANES;
        } while (++k % (STEPS / LANES));
        generator[lane] = g;
        finish_waits(generator + lane, &edges);
    }
    count_free_protein(genes, &s, block->x + STEPS * genes);
    block->elapsed = elapsed + wait;
    EACH(n, genes) {
        state->protein[n] = s.protein[n];
        EACH(m, genes) state->held[n][m] = s.held[n][m];
    }
}

/* The first steps of a block again, to learn where the promoters were. */
INLINE void repeat_steps(const int genes, const LaneRates *rates, LaneState *s, const Block *block,
                         int steps)
{
    for (int k = 0; k < steps; k++) {
        Propensities a;
        Reals total = sum_propensities(genes, 0, rates, s, block->x + k * genes, &a);
        fire(genes, 0, &a, block->choice[k] * total, s);
    }
}

#endif
