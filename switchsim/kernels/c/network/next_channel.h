/* Choosing the channel that fires next.
 *
 * A small network sums its propensities afresh for each event. A large one keeps a tree of weights:
 * the propensities in a tiny unit, rounded up. A draw that falls in what the rounding added is
 * rejected, so that too is exact.
 */
#ifndef SWITCHSIM_NETWORK_NEXT_CHANNEL_H
#define SWITCHSIM_NETWORK_NEXT_CHANNEL_H

#include "network/network.h"

#define REJECTED (-1)

INLINE int64_t rounded_up(double x) { return (int64_t)(x + JUST_BELOW_ONE); }
INLINE int64_t binary_exponent(double x) { return (int64_t)(as_bits(x) >> 52) - 1023; }
INLINE double two_to_the(int64_t exponent) { return as_double((uint64_t)(1023 + exponent) << 52); }

/* Choose a unit that suits the present total, and fill the tree. Returns that total. */
OUT_OF_LINE double weigh_all(const Network *n, const Stage *s)
{
    enum { ROOM_TO_GROW_BITS = 6, MAX_EXPONENT = 1022 };
    Weights *weights = n->weights;
    double total = 0;
    for (int64_t j = 0; j < n->channels; j++)
        total += propensity(s, j);
    if (!(total >= DBL_MIN && total <= DBL_MAX))
        return total;

    int64_t limit_bits = MAX_TOTAL_BITS - 1 - binary_exponent((double)n->channels);
    int64_t exponent = limit_bits - ROOM_TO_GROW_BITS - binary_exponent(total);
    weights->limit = two_to_the(limit_bits);
    weights->scale = two_to_the(exponent < MAX_EXPONENT ? exponent : MAX_EXPONENT);
    weights->unit = 1 / weights->scale;
    SumTree *tree = &weights->tree;
    clear_tree(tree);
    for (int64_t j = 0; j < n->channels; j++)
        tree->total += set_weight(tree, (uint64_t)j, rounded_up(propensity(s, j) * weights->scale));
    return (double)tree->total * weights->unit;
}

/* Set channel j's weight, and return the new total. One that does not fit discards them all. */
INLINE int64_t reweigh(const Weights *weights, uint32_t j, double propensity, int64_t total)
{
    double weight = propensity * weights->scale;
    if (RARELY(!(weight < weights->limit)))
        return DISCARDED;
    return total + set_weight(&weights->tree, j, rounded_up(weight));
}

INLINE const Update *update_of(const Stage *s, int64_t j) { return s->update + s->update_start[j]; }

INLINE void prefetch_update(const Stage *s, int64_t j)
{
    enum { CACHE_LINE = 64 };
    __builtin_prefetch(update_of(s, j));
    __builtin_prefetch((const void *)((uintptr_t)update_of(s, j) + CACHE_LINE));
}

INLINE void refresh_listed_factor(const Network *n, const Stage *s, double *value,
                                  const Update *row)
{
    if (RARELY(row->factor.index != PAIRS)) { /* or its call spills registers for both */
        refresh_factor(n, s, row->factor.index);
        return;
    }
    double count = value[row->factor.only];
    value[row->factor.to] = fabs(count * (count - 1));
}

INLINE double listed_propensity(const Stage *s, const Update *row)
{
    double rate = s->channel[row->channel.index].rate;
    return rate * s->value[row->channel.first] * s->value[row->channel.second];
}

/* The weights of the channels that an update lists. */
INLINE void refresh_listed(const Network *n, const Stage *s, const Update *update)
{
    const Update *row = update + 1 + update->count.changes + update->count.factors;
    const Update *end = row + update->count.channels;
    int64_t total = n->weights->tree.total;
    for (; row < end; row++)
        total = reweigh(n->weights, (uint32_t)row->channel.index, listed_propensity(s, row), total);
    n->weights->tree.total = total;
}

/* Those that it leaves to the lists of its widely read species. */
INLINE void refresh_unlisted(const Network *n, const Stage *s, const Update *update)
{
    int64_t total = n->weights->tree.total;
    for (const Update *row = update + 1; row <= update + update->count.changes; row++)
        if (row->change.followed & WIDELY_READ)
            LISTED (j, s->channel_of, row->change.species)
                total = reweigh(n->weights, (uint32_t)*j, propensity(s, *j), total);
    n->weights->tree.total = total;
}

/* The weights that depend on what channel j changes; or on time, if j is one past the last. */
static inline void refresh_tree(const Network *n, const Stage *s, int64_t j)
{
    refresh_listed(n, s, update_of(s, j));
    refresh_unlisted(n, s, update_of(s, j));
}

/* With a tree, it includes what the rounding added. */
INLINE double total_propensity(const Network *n, const Stage *s, int flat)
{
    if (!flat) {
        int64_t weight = n->weights->tree.total;
        return RARELY(weight <= 0) ? weigh_all(n, s) : (double)weight * n->weights->unit;
    }
    double total = 0;
    for (int64_t j = 0; j < n->channels; j++) {
        total += propensity(s, j);
        n->running[j + 1] = total;
    }
    return total;
}

/* Numbers that are not negative are ordered as their bits are, which are quicker to compare. */
INLINE int64_t is_past(double draw, double sum) { return as_bits(draw) >= as_bits(sum); }

/* A draw fell in the last unit of channel j's weight. That hardly happens until the total has
 * shrunk by many powers of ten, so it is also the sign to choose a finer unit. */
OUT_OF_LINE int64_t choose_in_last_unit(const Network *n, const Stage *s, int64_t j,
                                        Generator *generator)
{
    double whole_units = (double)(n->weights->tree.sum[0][j] - 1);
    double fraction = propensity(s, j) * n->weights->scale - whole_units;
    n->weights->tree.total = DISCARDED;
    return draw_uniform(generator) < fraction ? j : REJECTED;
}

INLINE int64_t choose_by_scan(const Network *n, Generator *generator, double total)
{
    double draw = draw_uniform(generator) * total;
    int64_t passed = 0;
    for (int64_t j = 1; j < n->channels; j++)
        passed += is_past(draw, n->running[j]);
    return passed;
}

/* The bits of `draw_uniform` lead, so that a pilot chooses as it would from doubles. It sets the
 * axes, which must be those of an earlier release's shards. */
INLINE uint64_t draw_below(int64_t total, Generator *generator)
{
    uint64_t bits = draw_bits(generator), fraction = bits << 12 | bits >> 52;
    __asm__("" : "+r"(total)); /* or GCC, knowing its sign, multiplies twice */
    return (uint64_t)((unsigned __int128)fraction * (uint64_t)total >> 64);
}

INLINE int is_in_last_unit(const SumTree *tree, int64_t j, uint64_t draw)
{
    return (int64_t)draw == tree->sum[0][j] - 1;
}

INLINE int64_t choose_by_tree(const Network *n, const Stage *s, Generator *generator)
{
    const SumTree *tree = &n->weights->tree;
    uint64_t draw = draw_below(tree->total, generator);
    int64_t j = (int64_t)find_leaf(tree, &draw);
    if (RARELY(is_in_last_unit(tree, j, draw)))
        return choose_in_last_unit(n, s, j, generator);
    return j;
}

/* The channel that fires, which cannot be one with no propensity; or REJECTED, if none does. */
INLINE int64_t choose_reaction(const Network *n, const Stage *s, Generator *generator,
                               double total, int flat)
{
    return flat ? choose_by_scan(n, generator, total) : choose_by_tree(n, s, generator);
}

/* The same from the tree, before it is known that anything fires. The channel's update is then
 * fetched while the wait is drawn, which saves a seventh of the time. */
INLINE int64_t choose_ahead(const Network *n, const Stage *s, Generator *generator)
{
    if (RARELY(n->weights->tree.total <= 0))
        return REJECTED;
    int64_t j = choose_by_tree(n, s, generator);
    if (j != REJECTED)
        prefetch_update(s, j);
    return j;
}

#endif
