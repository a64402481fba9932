/* Steps of the direct method for a few genes with a single promoter each, all in registers.
 *
 * People publish seeds, so neither the channels' order nor that of any sum may change.
 */
#ifndef SWITCHSIM_CIRCUIT_LANES_SINGLE_H
#define SWITCHSIM_CIRCUIT_LANES_SINGLE_H

#include "circuit/lanes/usual_bins.h"

typedef struct {
    Reals basal[GENES], production[GENES], degradation[GENES];
    Reals binding[GENES][GENES], unbinding[GENES][GENES];
} SingleRates;

typedef struct {
    Words protein[GENES];     /* free and bound together, as the bits of 2^52 + count */
    Flags held[GENES][GENES]; /* [n][m]: promoter n is held by one of the proteins 0 to m */
} SingleState;

typedef struct {
    SingleRates rates;
    SingleState state, state_before;
} Single;

INLINE Flags held_by(const SingleState *s, int n, int m)
{
    return m ? s->held[n][m] ^ s->held[n][m - 1] : s->held[n][0];
}

INLINE void count_free_protein(const int genes, const SingleState *s, Reals *x)
{
    Words bound[GENES]; /* minus the promoters held by proteins 0 to m */
    EACH(m, genes) {
        bound[m] = s->held[0][m];
        EACH(n, genes - 1) bound[m] += s->held[n + 1][m];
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
INLINE Reals sum_propensities(const int genes, const int alike, const SingleRates *rates,
                              const SingleState *s, const Reals *x, Propensities *a)
{
    const int last = genes - 1;
    EACH(n, genes) {
        a->decay[n] = rates->degradation[n] * x[n];
        Reals if_taken = only_by(held_by(s, n, n), rates->production[n]);
        Reals both = a->decay[n] + choose_by(s->held[n][last], if_taken, rates->basal[n]);
        a->end[n] = n ? a->end[n - 1] + both : both;
    }
    EACH(n, genes) {
        const Reals *unbinding = rates->unbinding[n];
        Reals release = unbinding[last];
        if (alike && genes > 2)
            release = choose_by(held_by(s, n, n), unbinding[n], unbinding[!n]);
        else
            EACH(i, last) {
                int m = last - 1 - i;
                release = choose_by(s->held[n][m], unbinding[m], release);
            }
        EACH(m, genes) {
            Reals binding = rates->binding[alike ? 0 : n][m] * x[m];
            a->load[n][m] = m ? a->load[n][m - 1] + binding : binding;
        }
        Reals either = choose_by(s->held[n][last], release, a->load[n][last]);
        a->end[genes + n] = a->end[last + n] + either;
    }
    return a->end[genes + last];
}

/* Apply, in every lane, the channel in which the draw falls. */
INLINE void fire(const int genes, const int alike, const Propensities *a, Reals draw,
                 SingleState *s)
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
        s->held[n][last] = flip_where(hit[n], s->held[n][last]);
        before = after;
    }
    EACH(m, last) EACH(n, genes) {
        Mask binds = alike && genes > 2 ? below(draw, start + a->load[0][m])
                                        : below(draw, a->end[last + n] + a->load[n][m]);
        Flags held = (Flags)only(binds, (Reals)s->held[n][last]);
        s->held[n][m] = choose_words(hit[n], held, s->held[n][m]);
    }
}

INLINE void log_single_promoters(const int genes, const SingleState *s, PromoterLog *log, size_t k)
{
    EACH(n, genes) {
        Flags taken = s->held[n][genes - 1], own = held_by(s, n, n);
        log[n][k][FREE] = only_by(~taken, all_lanes(1));
        log[n][k][OWN] = only_by(own, all_lanes(1));
        log[n][k][OTHER] = only_by(taken ^ own, all_lanes(1));
    }
}

INLINE void copy_single_state(const int genes, SingleState *to, const SingleState *from)
{
    EACH(n, genes) {
        to->protein[n] = from->protein[n];
        EACH(m, genes) to->held[n][m] = from->held[n][m];
    }
}

/* `promoters` is NULL unless they are recorded. */
INLINE void run_single(const int genes, const int alike, Single *single, Draws *draws, Block *block,
                       UsualBins *bins, PromoterLog *promoters)
{
    double *const histograms = bins->owed;
    const SingleRates *rates = &single->rates;
    Reals elapsed = {0}, wait = {0}, x[GENES], *const log = block->x;
    Generators g = begin_waits(draws);
    SingleState s;
    copy_single_state(genes, &s, &single->state);
    for (size_t k = 0; k < STEPS; k++) {
        __asm__("" : "+r"(rates)); /* or GCC copies every rate to the stack */
        if (histograms)
            add_step_to_bins(genes, bins, histograms, block, k);
        count_free_protein(genes, &s, x);
        EACH(n, genes) log[k * genes + n] = x[n];
        if (RARELY(promoters))
            log_single_promoters(genes, &s, promoters, k);
        Propensities a;
        Reals total = sum_propensities(genes, alike, rates, &s, x, &a);
        Reals draw = draws->choice[k] * total;
        /* The slow division costs least here, while the draw is awaited. */
        HOLD_ORDER(draw);
        elapsed += wait;
        block->wait[k] = wait = draws->exponential[k] / total;
        HOLD_ORDER(draw);
        fire(genes, alike, &a, draw, &s);
        draw_next_wait(&g, draws, k);
    }
    count_free_protein(genes, &s, log + STEPS * genes);
    copy_single_state(genes, &single->state, &s);
    draws->generators = g;
    block->elapsed = elapsed + wait;
    bins->owed = NULL;
}

INLINE int64_t *holders_in(double *slot, int genes) { return (int64_t *)(slot + genes); }

static void load_single(int genes, Single *single, int lane, const Circuit *stage, double *slot)
{
    const int64_t *holder = holders_in(slot, genes);
    SingleRates *rates = &single->rates;
    SingleState *s = &single->state;
    for (int m = 0; m < genes; m++) {
        rates->basal[m][lane] = stage->basal[m];
        rates->production[m][lane] = stage->production[m];
        rates->degradation[m][lane] = stage->degradation[m];
        s->protein[m][lane] = as_bits(TWO_TO_52 + slot[m]);
        for (int n = 0; n < genes; n++) {
            rates->binding[n][m][lane] = stage->binding[n * genes + m];
            rates->unbinding[n][m][lane] = stage->unbinding[n * genes + m];
            s->protein[m][lane] += holder[n] == m;
            s->held[n][m][lane] = -(uint64_t)(holder[n] >= 0 && holder[n] <= m);
        }
    }
}

/* An idle lane steps on with the rest, so it gets a state and rates with which that is harmless. */
static void idle_single(int genes, Single *single, int lane)
{
    SingleRates *rates = &single->rates;
    for (int n = 0; n < genes; n++) {
        single->state.protein[n][lane] = as_bits(TWO_TO_52);
        rates->basal[n][lane] = rates->production[n][lane] = rates->degradation[n][lane] = 1;
        for (int m = 0; m < genes; m++) {
            single->state.held[n][m][lane] = 0;
            rates->binding[n][m][lane] = 0;
        }
    }
}

static void store_single(int genes, const SingleState *s, int lane, double *slot)
{
    int64_t *holder = holders_in(slot, genes);
    for (int m = 0; m < genes; m++)
        slot[m] = as_double(s->protein[m][lane]) - TWO_TO_52;
    for (int n = 0; n < genes; n++) {
        holder[n] = -1;
        for (int m = genes - 1; m >= 0 && s->held[n][m][lane]; m--)
            holder[n] = m;
        if (holder[n] >= 0)
            slot[holder[n]] -= 1;
    }
}

/* The first steps of a block again, to learn where a lane's promoters were. */
INLINE void store_single_after(const int genes, const Single *single, const Draws *draws, int steps,
                               int lane, double *slot)
{
    SingleState s = single->state_before;
    for (int k = 0; k < steps; k++) {
        Propensities a;
        Reals x[GENES];
        count_free_protein(genes, &s, x);
        Reals total = sum_propensities(genes, 0, &single->rates, &s, x, &a);
        fire(genes, 0, &a, draws->choice[k] * total, &s);
    }
    store_single(genes, &s, lane, slot);
}

#endif
