/* A network as the kernels read it, and its propensities. */
#ifndef SWITCHSIM_NETWORK_NETWORK_H
#define SWITCHSIM_NETWORK_NETWORK_H

#include "network/signals.h"
#include "network/sum_tree.h"

#define MAX_COUNT 0x1p50

/* kernels/compile/tables.py makes these arrays. */
typedef struct {
    double rate;
    int32_t first, second; /* registers; the propensity is the product of all three */
} Channel;

enum { BY_OUTPUTS = 1, BY_EVENTS = 2, WIDELY_READ = 4 };

typedef struct {
    double amount;
    int32_t species, followed;
} Change;

typedef struct {
    int32_t routine, to;
    int32_t only; /* the one count that it depends on, or -1 */
} Formula;

typedef struct {
    int32_t trigger, priority; /* routines */
    int32_t first, last;       /* its assignments */
    int32_t first_draw, last_draw;
    int32_t persistent, values_from_trigger;
} Event;

typedef struct {
    int32_t law;
    int32_t when, first, second; /* routines: whether it is made, and its arguments */
    int32_t to;
} Draw;

enum { ANY_NUMBER, NOT_NEGATIVE, A_COUNT };

/* A count or variable that each cell works out for itself at the start. */
typedef struct {
    int32_t first_draw, last_draw, routine, to, range;
} CellValue;

enum { PAIRS = -1 }; /* in place of a factor's index: it is x (x - 1) */

/* A row of what the tree does after a reaction: the counts, and then so many of each other kind.
 * The factors and channels of a species that is WIDELY_READ are left to its own lists. */
typedef union {
    struct {
        int32_t changes, factors, channels;
    } count;
    struct {
        int32_t species, amount, followed;
    } change;
    struct {
        int32_t index, only, to;
    } factor;
    struct {
        int32_t index, first, second;
    } channel;
} Update;

typedef struct {
    const int32_t *start, *item;
} Lists;

typedef struct {
    int64_t index, factors, moments;
    const Instruction *code;
    double *value; /* registers: counts, outputs, variables, time, then the program's own */
    Channel *channel; /* the rates of those that follow time are rewritten as it goes */
    const int32_t *change_start;
    const Change *change;
    const Formula *factor, *output, *assignment;
    const Event *event;
    const Draw *draw;
    const CellValue *cell_value;
    int64_t cell_values;
    const int32_t *moment;
    const int32_t *update_start;
    const Update *update;
    Lists factor_of, channel_of, output_of; /* what depends on each species */
    Lists rate_of;                          /* the varying rates that depend on each species */
    Signals signals;
    const int8_t *is_usual; /* by channel; see usual_events.h */
} Stage;

typedef struct {
    int64_t key;
    double value;
} Memo;

enum { BAD_PROPENSITY, OVERFLOWED, BAD_OUTPUT, BAD_ASSIGNMENT, ENDLESS_EVENTS };
enum { BAD_FIRST_ARGUMENT = 100, BAD_SECOND_ARGUMENT, BAD_CELL_VALUE }; /* of draws */
enum { UNBOUNDED_LAW = -4, UNBOUNDED_TRIGGER, UNBOUNDED_OUTPUT, NO_EVENT_FOUND };

typedef struct {
    int64_t kind, culprit, stage;
    double value, time;
} Fault;

/* A total that stays negative, whatever weights are then added or taken away. */
#define DISCARDED (-((int64_t)1 << MAX_TOTAL_BITS))

/* See next_channel.h. */
typedef struct {
    SumTree tree;       /* unless its total is positive, all must be weighed afresh */
    double scale, unit; /* powers of two: the weight of a propensity of 1, and its inverse */
    double limit;       /* of one weight, so that no sum can overflow */
} Weights;

typedef struct {
    int64_t counted, outputs, variables, channels, events;
    int has_tree;          /* or else it has a flat scan */
    int64_t memo_size;     /* for each factor; a power of two */
    int has_real_amounts;  /* which events may set to any number */
    Stage *stage;
    Memo *memo;
    Weights *weights;
    double *running; /* for the flat scan: 0, and then the running sums */
    double *assigned;
    int8_t *pending;
    Fault *fault;
    Lookahead *ahead;
    /* By output: the values that a pilot saw, and those with what this epoch has seen. */
    Range *output_reach, *output_seen;
} Network;

INLINE int fail(const Network *n, const Stage *s, int kind, int64_t culprit, double value)
{
    double time = s->value[n->counted + n->outputs + n->variables];
    *n->fault = (Fault){kind, culprit, s->index, value, time};
    return FAULT;
}

/* A negative factor becomes NaN, which shows in the total. */
OUT_OF_LINE double evaluate_factor(const Stage *s, const Formula *factor)
{
    double value = evaluate(s->code + factor->routine, s->value);
    return value >= 0 ? fabs(value) : NAN;
}

INLINE void refresh_factor(const Network *n, const Stage *s, int64_t k)
{
    const Formula *factor = s->factor + k;
    if (factor->only < 0) {
        s->value[factor->to] = evaluate_factor(s, factor);
        return;
    }
    int64_t count = (int64_t)s->value[factor->only];
    int64_t key = (s->index + 1) << 51 | count; /* MAX_COUNT leaves room for the stage */
    /* Each factor starts further round, or equal counts would all contend for one cache set. */
    enum { STAGGER = 20 };
    Memo *memo = n->memo + k * n->memo_size + ((count + STAGGER * k) & (n->memo_size - 1));
    if (RARELY(memo->key != key))
        *memo = (Memo){key, evaluate_factor(s, factor)};
    s->value[factor->to] = memo->value;
}

INLINE double propensity(const Stage *s, int64_t j)
{
    const Channel *channel = s->channel + j;
    return channel->rate * s->value[channel->first] * s->value[channel->second];
}

#define LISTED(k, lists, i)                                                                        \
    for (const int32_t *k = (lists).item + (lists).start[i],                                       \
                       *end = (lists).item + (lists).start[(i) + 1];                               \
         k < end; k++)

/* After species i has changed. A factor of several species is right once the last has. */
INLINE void refresh_factors(const Network *n, const Stage *s, int64_t i)
{
    if (s->factors)
        LISTED (k, s->factor_of, i)
            refresh_factor(n, s, *k);
}

static inline void refresh_all(const Network *n, const Stage *s)
{
    for (int64_t k = 0; k < s->factors; k++)
        refresh_factor(n, s, k);
    if (n->has_tree)
        n->weights->tree.total = DISCARDED;
}

/* The total is not finite: name the first reaction that is not, or else the largest. */
OUT_OF_LINE int fail_on_propensity(const Network *n, const Stage *s)
{
    int64_t worst = 0;
    for (int64_t j = 1; j < n->channels && propensity(s, worst) <= DBL_MAX; j++)
        if (!(propensity(s, j) <= propensity(s, worst)))
            worst = j;
    double value = propensity(s, worst);
    for (int64_t k = 0; k < s->factors; k++)
        if (s->factor[k].to == s->channel[worst].first && isnan(s->value[s->factor[k].to]))
            value = evaluate(s->code + s->factor[k].routine, s->value);
    return fail(n, s, BAD_PROPENSITY, worst, value);
}

#endif
