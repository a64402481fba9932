/* The least and greatest values in a block. They tell which lanes may have met a fate, what the
 * bins must cover, and which species stood still. Moments are summed about the least. */
#ifndef SWITCHSIM_COMMON_BLOCK_RANGES_H
#define SWITCHSIM_COMMON_BLOCK_RANGES_H

#include "common/block/log.h"

typedef struct {
    Reals *least, *most; /* by column; both pass over NaN */
    Mask undefined;      /* whether there is any NaN */
    const int8_t *is_whole; /* by column: whether it is always a whole number, and so never NaN */
} Ranges;

static inline void lay_out_ranges(Shape shape, Ranges *ranges, Arena *arena)
{
    ranges->least = reserve_vectors(arena, shape.columns);
    ranges->most = reserve_vectors(arena, shape.columns);
}

INLINE void find_ranges(Shape shape, const Block *block, Ranges *ranges)
{
    enum { CHAINS = 2 }; /* so that no comparison waits for the last */
    ranges->undefined = NONE;
    for (int i = 0; i < shape.columns; i++) {
        const Reals last = logged(shape, block, STEPS)[i];
        Reals low[CHAINS], high[CHAINS];
        EACH(c, CHAINS) {
            low[c] = least(last, all_lanes(INFINITY));
            high[c] = greatest(last, all_lanes(-INFINITY));
        }
        for (int k = 0; k < STEPS; k += CHAINS)
            EACH(c, CHAINS) {
                Reals x = logged(shape, block, k + c)[i];
                low[c] = least(x, low[c]);
                high[c] = greatest(x, high[c]);
            }
        ranges->least[i] = least(low[0], low[1]);
        ranges->most[i] = greatest(high[0], high[1]);
        for (int k = 0; k <= STEPS && !ranges->is_whole[i]; k++)
            ranges->undefined |= is_undefined(logged(shape, block, k)[i]);
    }
}

/* The lanes that may have left their screens. */
INLINE unsigned near_fates(Shape shape, const Block *block, const Ranges *ranges)
{
    Mask left = ranges->undefined;
    for (int i = 0; i < shape.species; i++)
        left |= below(ranges->least[i], block->from[i]) | at_most(block->to[i], ranges->most[i]);
    return lanes_in(left);
}

/* In the `partial` lanes, narrow the ranges to the states that are held for some measured time.
 * The others may be nonsense, so the least values take their places in the log. */
INLINE void keep_to_measured(Shape shape, Block *block, Mask partial, Ranges *ranges)
{
    Mask hidden[STEPS];
    for (int k = 0; k < STEPS; k++)
        hidden[k] = partial & (Mask)~below(all_lanes(0), block->wait[k]);
    for (int i = 0; i < shape.columns; i++) {
        Reals low = choose(partial, all_lanes(INFINITY), ranges->least[i]);
        Reals high = choose(partial, all_lanes(-INFINITY), ranges->most[i]);
        for (int k = 0; k < STEPS; k++) {
            Reals x = choose(hidden[k], all_lanes(NAN), logged(shape, block, k)[i]);
            low = least(x, low);
            high = greatest(x, high);
        }
        for (int k = 0; k < STEPS; k++)
            logged(shape, block, k)[i] = choose(hidden[k], low, logged(shape, block, k)[i]);
        ranges->least[i] = low;
        ranges->most[i] = high;
    }
}

/* Whether a species has a single value in each of these lanes. */
INLINE int stands_still(const Ranges *ranges, int i, Mask lanes)
{
    return ranges->is_whole[i] && !lanes_in(lanes & below(ranges->least[i], ranges->most[i]));
}

#endif
