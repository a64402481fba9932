/* Histograms whose bins follow the values, as results/bins.py describes.
 *
 * Each worker keeps the narrowest bins that hold all that it has measured. When a value falls
 * beyond them, the contents slide along or are added up in twos, which loses no time.
 */
#ifndef SWITCHSIM_COMMON_BINS_H
#define SWITCHSIM_COMMON_BINS_H

#include "common/arrays.h"
#include "common/random.h"

#define MAX_BIN_NUMBER 0x1p52 /* doubles count by one up to here */
#define MAX_BINNED_VALUE 1e150

/* Value x is in bin number floor((x - lower) * scale_at(level)). */
INLINE double scale_at(const Task *task, int64_t species, int64_t level)
{
    return task->scale[species] * as_double((uint64_t)(1023 - level) << 52);
}

INLINE int64_t coarser(int64_t number, int64_t doublings)
{
    return number >> (doublings < 63 ? doublings : 63);
}

/* Whether the bin at this index of a histogram can hold any time. */
INLINE int may_be_used(const Task *task, const Bins *bins, int64_t index)
{
    int64_t number = bins->first + index;
    int is_covered = number >= bins->low && number < bins->end;
    return is_covered || index == task->bins || task->binning == FIXED_BINS;
}

/* One line of a histogram, whose entries are `stride` apart. Its ends are mostly empty. */
static inline void move_line(double *line, int64_t stride, const Bins *from, const Bins *to,
                             double *spare)
{
    double *used = line + (from->low - from->first) * stride;
    int64_t count = from->end - from->low, begin = 0;
    while (begin < count && !as_bits(used[begin * stride]))
        begin++;
    while (count > begin && !as_bits(used[(count - 1) * stride]))
        count--;
    for (int64_t i = begin; i < count; i++) {
        spare[i] = used[i * stride];
        used[i * stride] = 0;
    }
    for (int64_t i = begin; i < count; i++) {
        int64_t index = coarser(from->low + i, to->level - from->level) - to->first;
        line[index * stride] += spare[i];
    }
}

static inline void move_histograms(const Task *task, const Arrays *arrays, int64_t species,
                                   const Bins *to)
{
    const Bins *from = arrays->bins + species;
    int64_t side = task->bins + 1;
    for (int64_t stage = 0; stage < task->stages; stage++) {
        move_line(marginal_of(task, arrays, stage, species), 1, from, to, arrays->spare);
        for (int64_t k = task->pair_start[species]; k < task->pair_start[species + 1]; k++) {
            int64_t pair = task->pair_of[k];
            int is_row = task->pair[2 * pair] == species;
            int64_t along = is_row ? side : 1, across = is_row ? 1 : side;
            const Bins *other = arrays->bins + task->pair[2 * pair + is_row];
            double *joint = joint_of(task, arrays, stage, pair);
            for (int64_t number = other->low; number < other->end; number++)
                move_line(joint + (number - other->first) * across, along, from, to, arrays->spare);
            move_line(joint + task->bins * across, along, from, to, arrays->spare);
        }
    }
}

/* Make the bins of a species cover x, and return its index in the histogram. That is the last,
 * for all that is out of range, only below a fixed lower edge. */
static inline int64_t cover(const Task *task, const Arrays *arrays, int64_t species, double x)
{
    const Bins old = arrays->bins[species];
    const int fixed_lower = task->binning == FIXED_LOWER;
    const double distance = x - task->lower[species];
    if (!(fabs(distance) <= MAX_BINNED_VALUE) || (fixed_lower && distance < 0))
        return task->bins;

    Bins next = old;
    int64_t number;
    for (;; next.level++) {
        double position = distance * scale_at(task, species, next.level);
        if (fabs(position) >= MAX_BIN_NUMBER)
            continue;
        number = (int64_t)position;
        number -= position < (double)number; /* to round down below 0 as well */
        next.low = fixed_lower ? 0 : number;
        next.end = number + 1;
        if (old.low < old.end) {
            int64_t low = coarser(old.low, next.level - old.level);
            int64_t end = coarser(old.end - 1, next.level - old.level) + 1;
            next.low = low < next.low ? low : next.low;
            next.end = end > next.end ? end : next.end;
        }
        if (next.end - next.low <= task->bins)
            break;
    }
    if (next.level > old.level || next.low < old.first || next.end > old.first + task->bins) {
        /* With the room shared between both ends, each move halves it, so moves are few. */
        int64_t room = task->bins - (next.end - next.low);
        next.first = next.low >= 0 && next.low <= room / 2 ? 0 : next.low - room / 2;
        move_histograms(task, arrays, species, &next);
    }
    arrays->bins[species] = next;
    return number - next.first;
}

#endif
