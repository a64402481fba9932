/* A network's propensities: keeping them up to date, and choosing a reaction by them.
 *
 * A small network sums them all afresh for each event. A large one follows its dependency graph
 * into a tree of sums. Either way every sum is made from its present terms, so nothing drifts.
 */
#ifndef SWITCHSIM_NETWORK_NETWORK_H
#define SWITCHSIM_NETWORK_NETWORK_H

#include "network/signals.h"

#define FAN_OUT 8
#define MAX_COUNT 0x1p50

/* kernels/compile/tables.py makes these arrays. */
typedef struct {
    double rate;
    int32_t first, second; /* registers; the propensity is the product of all three */
} Channel;

enum { BY_OUTPUTS = 1, BY_EVENTS = 2 };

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
    Lists factor_of, output_of; /* what depends on each species */
    Lists group_of;             /* the species that each reaction changes, in groups */
    Lists channel_of, node_of;  /* what depends on each group */
    Lists rate_of;              /* the varying rates that depend on each species */
    Signals signals;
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

typedef struct {
    int64_t counted, outputs, variables, channels, events;
    int64_t levels, nodes; /* of the tree, without its leaves */
    int64_t memo_size;     /* for each factor; a power of two */
    int has_real_amounts;  /* which events may set to any number */
    Stage *stage;
    Memo *memo;
    double *sum;     /* by node, the leaves last */
    double *running; /* for each node, or for the flat scan, 0 and then the running sums */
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
    Memo *memo = n->memo + k * n->memo_size + (count & (n->memo_size - 1));
    if (RARELY(memo->key != key))
        *memo = (Memo){key, evaluate_factor(s, factor)};
    s->value[factor->to] = memo->value;
}

INLINE double propensity(const Stage *s, int64_t j)
{
    const Channel *channel = s->channel + j;
    return channel->rate * s->value[channel->first] * s->value[channel->second];
}

INLINE void refresh_node(const Network *n, int64_t node)
{
    /* Three additions deep. A child with no propensity still repeats the sum before it exactly. */
    const double *c = n->sum + FAN_OUT * node + 1;
    double *restrict running = n->running + FAN_OUT * node;
    double two = c[0] + c[1], four = two + (c[2] + c[3]), next_two = c[4] + c[5];
    running[1] = c[0];
    running[2] = two;
    running[3] = two + c[2];
    running[4] = four;
    running[5] = four + c[4];
    running[6] = four + next_two;
    running[7] = four + (next_two + c[6]);
    n->sum[node] = four + (next_two + (c[6] + c[7]));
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

/* After a reaction has fired, all of the tree that depends on it but the root. */
INLINE void refresh_tree(const Network *n, const Stage *s, int64_t reaction)
{
    LISTED (group, s->group_of, reaction) {
        LISTED (j, s->channel_of, *group)
            n->sum[n->nodes + *j] = propensity(s, *j);
        LISTED (node, s->node_of, *group)
            refresh_node(n, *node);
    }
}

static inline void refresh_all(const Network *n, const Stage *s)
{
    for (int64_t k = 0; k < s->factors; k++)
        refresh_factor(n, s, k);
    for (int64_t j = 0; j < n->channels && n->levels; j++)
        n->sum[n->nodes + j] = propensity(s, j);
    for (int64_t node = n->nodes - 1; node > 0; node--)
        refresh_node(n, node);
}

INLINE double total_propensity(const Network *n, const Stage *s, int flat)
{
    if (!flat) {
        refresh_node(n, 0);
        return n->sum[0];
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

/* For 0 < draw < total, the reaction that covers it, which cannot be one with no propensity. */
INLINE int64_t choose_reaction(const Network *n, double draw, int flat)
{
    int64_t node = 0;
    if (flat) {
        for (int64_t j = 1; j < n->channels; j++)
            node += is_past(draw, n->running[j]);
        return node;
    }
    for (int64_t level = 0; level < n->levels; level++) {
        const double *running = n->running + FAN_OUT * node;
        int64_t child = 0;
        for (int k = 1; k < FAN_OUT; k++)
            child += is_past(draw, running[k]);
        node = FAN_OUT * node + 1 + child;
        double rest = draw - running[child], most = n->sum[node] * JUST_BELOW_ONE;
        draw = rest < most ? rest : most; /* rounding could carry it past the child's end */
    }
    return node - n->nodes;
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
