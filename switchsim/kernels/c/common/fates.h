/* The fate rule. A cell is committed to a fate when that fate's species is at or above its `high`,
 * and the species of every other fate is at or below its `low`.
 *
 * Only `fate_at` decides. Asking it at every event would be slow, so each kind of kernel first has
 * a screen, which may say yes too often, but never no when the fate is new.
 */
#ifndef SWITCHSIM_COMMON_FATES_H
#define SWITCHSIM_COMMON_FATES_H

#include "common/task.h"
#include "common/vector.h"

/* The fate to which state x is committed, or -1. */
static inline int64_t fate_at(const Task *task, const double *x)
{
    int64_t leader = -1;
    for (int64_t fate = 0; fate < task->fates; fate++) {
        if (x[task->fate_species[fate]] > task->low[fate]) {
            if (leader >= 0)
                return -1;
            leader = fate;
        }
    }
    return leader >= 0 && x[task->fate_species[leader]] >= task->high[leader] ? leader : -1;
}

/* The screen for one trajectory, whose cost does not grow with the number of fates. */
typedef struct {
    int64_t above;     /* how many species exceed their `low` */
    int64_t index_sum; /* of those species, which names it if there is just one */
} FateScreen;

/* A species of no fate has a `low` that it never exceeds. */
INLINE double low_of(const Task *task, int64_t species)
{
    int64_t fate = task->fate_of[species];
    return fate < 0 ? INFINITY : task->low[fate];
}

INLINE void screen_change(FateScreen *screen, int64_t species, double low, double old, double value)
{
    int64_t crossed = (value > low) - (old > low);
    screen->above += crossed;
    screen->index_sum += crossed * species;
}

static inline FateScreen screen_of(const Task *task, const double *x)
{
    FateScreen screen = {0, 0};
    for (int64_t i = 0; i < task->species && task->fates; i++)
        screen_change(&screen, i, low_of(task, i), -INFINITY, x[i]);
    return screen;
}

INLINE int may_be_new_fate(const Task *task, const FateScreen *screen, const double *x,
                           int64_t present)
{
    if (screen->above != 1)
        return 0;
    int64_t fate = task->fate_of[screen->index_sum];
    return fate != present && x[screen->index_sum] >= task->high[fate];
}

/* The screen for a trajectory in each vector lane, over a stretch in which every species stayed
 * between `fewest` and `most`. `is_new` marks the species whose fate a lane does not have. */
INLINE Mask lanes_near_new_fate(const Task *task, const int species, const Reals *fewest,
                                const Reals *most, const Mask *is_new)
{
    Mask near = NONE;
    EACH(i, species) {
        int64_t fate = task->fate_of[i];
        if (fate < 0)
            continue;
        Mask possible = is_new[i] & ~below(most[i], all_lanes(task->high[fate]));
        EACH(other, species) {
            if (other != i)
                possible &= ~below(all_lanes(low_of(task, other)), fewest[other]);
        }
        near |= possible;
    }
    return near;
}

#endif
