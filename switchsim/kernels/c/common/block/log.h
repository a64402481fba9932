/* A block: the log of a few steps of one trajectory in each vector lane.
 *
 * A lane kernel steps blind to samples, fates and the ends of stages, and logs its states and
 * waits. The block recorder reads the log afterwards, and cuts short any lane that went too far.
 */
#ifndef SWITCHSIM_COMMON_BLOCK_LOG_H
#define SWITCHSIM_COMMON_BLOCK_LOG_H

#include "common/recorder.h"
#include "common/vector_math.h"

#ifndef STEPS
#error "a kernel defines STEPS, the length of its blocks, which is part of its random streams"
#endif

#define NO_STEP (STEPS + 1)

/* Passed by value, so that a kernel can make its numbers constants. */
typedef struct {
    int species; /* that are recorded */
    int columns; /* of a logged state: those, and then any that are hidden */
} Shape;

typedef struct {
    Reals wait[STEPS]; /* how long the state before step k holds */
    Reals elapsed;     /* their sum, in that order */
    Reals time[STEPS + 1]; /* at which each state arose; only in a block that is followed */
    Reals *x;          /* [STEPS + 1][columns]: that state */
    Reals *events;     /* [STEPS + 1]: how many came before it; NULL if every step is one */
    Reals *from, *to;  /* by species: the screen of fates.h */
    Trajectory *trajectory[LANES]; /* NULL in an idle lane */
} Block;

/* Hands out working memory. One with no `start` only adds up how much is asked for. */
typedef struct {
    char *start;
    size_t used;
} Arena;

static inline void *reserve(Arena *arena, int64_t count, size_t size)
{
    enum { ALIGNMENT = 64 };
    void *memory = arena->start ? arena->start + arena->used : NULL;
    arena->used += ((size_t)count * size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    return memory;
}

INLINE Reals *reserve_vectors(Arena *arena, int64_t count)
{
    return reserve(arena, count, sizeof(Reals));
}

static inline void lay_out_block(Shape shape, Block *block, Arena *arena)
{
    block->x = reserve_vectors(arena, (STEPS + 1) * shape.columns);
    block->from = reserve_vectors(arena, shape.species);
    block->to = reserve_vectors(arena, shape.species);
}

INLINE Reals *logged(Shape shape, const Block *block, int k)
{
    return block->x + (int64_t)k * shape.columns;
}

INLINE void copy_logged_state(Shape shape, const Block *block, int k, int lane, double *x)
{
    const Reals *state = logged(shape, block, k);
    for (int i = 0; i < shape.columns; i++)
        x[i] = state[i][lane];
}

INLINE int64_t events_before(const Block *block, int k, int lane)
{
    return block->events ? (int64_t)block->events[k][lane] : k;
}

INLINE void set_lane_screen(Shape shape, Block *block, int lane, const Interval *screen)
{
    for (int i = 0; i < shape.species; i++) {
        block->from[i][lane] = screen[i].from;
        block->to[i][lane] = screen[i].to;
    }
}

/* A loop over the lanes whose bits are set. */
#define EACH_LANE(lane, bits)                                                                      \
    for (unsigned left_ = (bits), lane; left_ && (lane = (unsigned)__builtin_ctz(left_), 1);       \
         left_ &= left_ - 1)

#endif
