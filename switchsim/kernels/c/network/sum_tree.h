/* A tree of sums over whole-number weights. Adding to them leaves no rounding error, so a change
 * of one weight costs one addition at each level, and nothing drifts. */
#ifndef SWITCHSIM_NETWORK_SUM_TREE_H
#define SWITCHSIM_NETWORK_SUM_TREE_H

#include "common/vector.h"

#define FAN_OUT_BITS 3
#define FAN_OUT (1 << FAN_OUT_BITS)
#define MIN_LEVELS 4  /* that are kept, so that most trees need no loop */
#define MAX_LEVELS 11 /* enough for any 32-bit number of leaves */
#define MAX_TOTAL_BITS 62

typedef struct {
    int64_t total;
    int64_t *sum[MAX_LEVELS]; /* by level, from the leaves up; each is padded to whole nodes */
    int64_t words;            /* of all levels together */
    int top, top_count;       /* the first level that fits one node, and its number of sums */
} SumTree;

/* Lay its levels out in these words. Returns how many it needs, which NULL asks for. */
static inline int64_t lay_out_tree(SumTree *tree, int64_t leaves, int64_t *words)
{
    *tree = (SumTree){0};
    int64_t count = leaves;
    for (int level = 0; level < MIN_LEVELS || !tree->top_count; level++) {
        int64_t nodes = (count + FAN_OUT - 1) / FAN_OUT;
        tree->sum[level] = words ? words + tree->words : NULL;
        tree->words += nodes * FAN_OUT;
        if (nodes == 1 && !tree->top_count) {
            tree->top = level;
            tree->top_count = (int)count;
        }
        count = nodes;
    }
    return tree->words;
}

static inline void clear_tree(SumTree *tree)
{
    memset(tree->sum[0], 0, (size_t)tree->words * sizeof(int64_t));
    tree->total = 0;
}

/* Returns by how much the total grows, which the caller adds. */
INLINE int64_t set_weight(const SumTree *tree, uint64_t leaf, int64_t weight)
{
    int64_t growth = weight - tree->sum[0][leaf];
    tree->sum[0][leaf] = weight;
    EACH(above, MIN_LEVELS - 1) tree->sum[above + 1][leaf >> FAN_OUT_BITS * (above + 1)] += growth;
    for (int level = MIN_LEVELS; RARELY(level <= tree->top); level++)
        tree->sum[level][leaf >> FAN_OUT_BITS * level] += growth;
    return growth;
}

/* Which of so many sums covers `*draw`, which becomes the part of it that lies within that sum.
 * Halving takes fewer steps, but each would wait for the last. */
INLINE uint64_t find_child(const int64_t *sum, int count, uint64_t *draw)
{
    uint64_t before[FAN_OUT], child = (uint64_t)count - 1;
    before[0] = 0;
    UNROLLED for (int k = 1; k < FAN_OUT && k < count; k++) {
        before[k] = before[k - 1] + (uint64_t)sum[k - 1];
        child -= *draw < before[k];
    }
    *draw -= before[child];
    return child;
}

INLINE uint64_t descend(const SumTree *tree, int level, uint64_t node, uint64_t *draw)
{
    return FAN_OUT * node + find_child(tree->sum[level] + FAN_OUT * node, FAN_OUT, draw);
}

/* The same among the leaves, for a draw below the total. */
INLINE uint64_t find_leaf(const SumTree *tree, uint64_t *draw)
{
    uint64_t node = find_child(tree->sum[tree->top], tree->top_count, draw);
    for (int level = tree->top - 1; RARELY(level >= MIN_LEVELS - 1); level--)
        node = descend(tree, level, node, draw);
    EACH(passed, MIN_LEVELS - 1) {
        const int level = MIN_LEVELS - 2 - passed;
        if (level < tree->top)
            node = descend(tree, level, node, draw);
    }
    return node;
}

#endif
