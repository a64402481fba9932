/* A quicker way through the usual events of a network that has a sum tree. It changes no bit.
 *
 * An event is one chain of dependent loads, through tables that do not fit the nearest cache. So
 * each channel is guessed an event ahead, which lets two chains overlap, and a run of events is
 * recorded in one go. Both gain only in a loop that is short, so all else is left to direct.h.
 * Padding an event's lists, so that no loop is mispredicted, gains nothing more.
 */
#ifndef SWITCHSIM_NETWORK_USUAL_EVENTS_H
#define SWITCHSIM_NETWORK_USUAL_EVENTS_H

#include "network/hidden.h"
#include "network/next_channel.h"

#define MAX_USUAL_EVENTS 128 /* in a run */
#define MAX_USUAL_CHANGES 4  /* by one of them; as in kernels/compile/updates.py */

/* With a greater unit of weight, the total propensity might not be finite. */
#define MAX_USUAL_UNIT (DBL_MAX / 0x1p63)

typedef struct {
    double time, count;
    int64_t species;
} LoggedChange;

/* A leaf, and the sum of all weights before it: enough to tell whether a draw falls in it. */
typedef struct {
    uint64_t leaf, before;
} Guess;

/* The channel that the generator's next word would choose from the present weights. An event moves
 * few of them, and those little, so it is mostly still the choice afterwards. */
INLINE Guess guess_next(const Stage *s, const SumTree *tree, int64_t total, Generator generator)
{
    uint64_t draw = draw_below(total, &generator), within = draw;
    uint64_t leaf = find_leaf(tree, &within);
    prefetch_update(s, (int64_t)leaf);
    return (Guess){leaf, draw - within};
}

/* As `find_leaf`. Where the guess is right, the processor goes on without waiting for the draw. */
INLINE uint64_t find_guessed_leaf(const SumTree *tree, Guess guess, uint64_t *draw)
{
    if (RARELY(*draw - guess.before >= (uint64_t)tree->sum[0][guess.leaf]))
        return find_leaf(tree, draw);
    *draw -= guess.before;
    return guess.leaf;
}

OUT_OF_LINE void record_changes(const Network *n, Recorder *r, const LoggedChange *change,
                                const LoggedChange *end)
{
    if (is_separable(r) && r->task->species >= n->counted) /* the same, with fewer tests */
        for (; change < end; change++) {
            r->clock = clock_at(r, change->time);
            set_species(r, change->species, change->count, 1);
        }
    for (; change < end; change++) {
        r->clock = clock_at(r, change->time);
        network_set(n, r, change->species, change->count);
    }
}

/* Stops before an event that is not usual or that reaches an alarm or the `moment`, and after one
 * that takes a count out of its screen. Returns GO_ON or FAULT. */
INLINE int run_usual(const Network *n, const Stage *stage, Recorder *r, double moment,
                     const int has_fates)
{
    Trajectory *trajectory = r->trajectory;
    const Stage s = *stage; /* copies, which no store can change */
    const Weights weights = *n->weights;
    const SumTree *tree = &weights.tree;
    const double until = moment < r->alarm ? moment : r->alarm;
    int64_t most = earlier(r->alarm_event - trajectory->events - 1, MAX_USUAL_EVENTS);
    int64_t events = 0, total = tree->total;
    double time = trajectory->time;
    Generator generator = trajectory->generator;
    LoggedChange log[MAX_USUAL_EVENTS * MAX_USUAL_CHANGES], *logged = log;
    Guess guess = {0, 0};
    while (events < most && total > 0) {
        uint64_t draw = draw_below(total, &generator);
        const int64_t j = (int64_t)find_guessed_leaf(tree, guess, &draw);
        if (RARELY(is_in_last_unit(tree, j, draw) || !s.is_usual[j]))
            break;
        const double due = time + draw_exponential(&generator) / ((double)total * weights.unit);
        if (RARELY(!(due < until)))
            break;
        time = due;
        trajectory->generator = generator;
        guess = guess_next(&s, tree, total, generator);

        const Update *update = update_of(&s, j), *row = update + 1;
        const Update *end = row + update->count.changes;
        do {
            const int64_t i = row->change.species;
            const double count = s.value[i] += row->change.amount;
            if (RARELY(count > MAX_COUNT)) {
                *clock_of(n, stage) = time;
                s.value[i] -= row->change.amount;
                return fail(n, stage, OVERFLOWED, j, (double)i);
            }
            *logged++ = (LoggedChange){time, count, i};
            if (has_fates && i < r->task->species && RARELY(!is_within(r->screen[i], count)))
                most = 0;
        } while (++row < end);
        for (end = row + update->count.factors; row < end; row++)
            refresh_listed_factor(n, stage, s.value, row);
        for (end = row + update->count.channels; row < end; row++) {
            const uint32_t channel = (uint32_t)row->channel.index;
            const int64_t earlier_total = total;
            total = reweigh(&weights, channel, listed_propensity(&s, row), total);
            guess.before += (uint64_t)(total - earlier_total) & -(uint64_t)(channel < guess.leaf);
        }
        events++;
    }
    n->weights->tree.total = total;
    trajectory->events += events;
    trajectory->time = time;
    record_changes(n, r, log, logged);
    return GO_ON;
}

/* A short run costs more than it saves, so several in a row put off the next ever longer. */
typedef struct {
    int64_t next_try, delay; /* in events */
} Backoff;

/* Anything but GO_ON is the reason to end the epoch. */
OUT_OF_LINE int run_usual_events(const Network *n, const Stage *s, Recorder *r, double moment,
                                 Backoff *backoff)
{
    enum { MIN_RUN = 8, MAX_DELAY = 256 };
    const int64_t before = r->trajectory->events;
    if (n->weights->unit > MAX_USUAL_UNIT)
        return GO_ON;
    if (r->fates ? run_usual(n, s, r, moment, 1) : run_usual(n, s, r, moment, 0))
        return FAULT;
    const int is_short = r->trajectory->events < before + MIN_RUN;
    backoff->delay = is_short ? earlier(2 * backoff->delay + 1, MAX_DELAY) : 0;
    backoff->next_try = r->trajectory->events + backoff->delay;
    return recorder_check_fate(r);
}

#endif
