/* The marginals of species that are in pairs, which a lane kernel does not keep as it goes. */
#ifndef SWITCHSIM_COMMON_BLOCK_MARGINALS_H
#define SWITCHSIM_COMMON_BLOCK_MARGINALS_H

#include "common/recorder.h"

/* Several times quicker than adding them up, and most lines of a histogram are empty. */
INLINE int any_time_in(const double *line, int64_t count)
{
    uint64_t bits = 0;
    for (int64_t i = 0; i < count; i++)
        bits |= as_bits(line[i]);
    return bits != 0;
}

INLINE double sum_of(const double *line, int64_t count)
{
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += line[i];
    return sum;
}

static inline void derive_marginals(const Task *task, const Arrays *arrays, int64_t stage)
{
    int64_t side = task->bins + 1;
    for (int64_t i = 0; i < task->species; i++) {
        if (task->pair_start[i] == task->pair_start[i + 1])
            continue;
        int64_t pair = task->pair_of[task->pair_start[i]];
        int is_row = task->pair[2 * pair] == i;
        const double *joint = joint_of(task, arrays, stage, pair);
        double *marginal = marginal_of(task, arrays, stage, i);
        const Bins *row_bins = arrays->bins + task->pair[2 * pair];
        fill_with(marginal, side, 0);
        for (int64_t row = 0; row < side; row++) {
            const double *line = joint + row * side;
            if (!may_be_used(task, row_bins, row) || !any_time_in(line, side))
                continue;
            if (is_row)
                marginal[row] = sum_of(line, side);
            else
                add_multiple(marginal, 1, line, side);
        }
    }
}

#endif
