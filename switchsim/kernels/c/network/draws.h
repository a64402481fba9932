/* The draws of a network's events, and the values with which each cell starts. */
#ifndef SWITCHSIM_NETWORK_DRAWS_H
#define SWITCHSIM_NETWORK_DRAWS_H

#include "common/samplers.h"
#include "network/network.h"

/* Put a fresh value into the register of each of these draws, for the routines that follow. */
static inline int make_draws(const Network *n, const Stage *s, int64_t first, int64_t last,
                             Generator *g)
{
    for (int64_t k = first; k < last; k++) {
        const Draw *draw = s->draw + k;
        s->value[draw->to] = 0;
        if (evaluate(s->code + draw->when, s->value) == 0)
            continue;
        double a = evaluate(s->code + draw->first, s->value);
        double b = evaluate(s->code + draw->second, s->value);
        int unfit = unfit_argument(draw->law, a, b);
        if (unfit == FIRST_ARGUMENT)
            return fail(n, s, BAD_FIRST_ARGUMENT, k, a);
        if (unfit == SECOND_ARGUMENT)
            return fail(n, s, BAD_SECOND_ARGUMENT, k, b);
        s->value[draw->to] = draw_from(g, draw->law, a, b);
    }
    return GO_ON;
}

INLINE int is_count(double value) { return is_nearly_whole(value) && round(value) <= MAX_COUNT; }

INLINE int is_in_range(double value, int range)
{
    if (range == A_COUNT)
        return is_count(value);
    return fabs(value) <= MAX_ARGUMENT && (range == ANY_NUMBER || value >= 0);
}

/* Give a new slot, which holds the written values, those of its own cell. */
static inline int draw_cell(const Network *n, Trajectory *trajectory)
{
    const Stage *s = n->stage;
    double *x = state_of(trajectory);
    if (!s->cell_values)
        return GO_ON;
    int64_t size = n->counted + n->outputs + n->variables;
    memcpy(s->value, x, (size_t)size * sizeof *x);
    s->value[size] = 0; /* the clock */
    for (int64_t k = 0; k < s->cell_values; k++) {
        const CellValue *own = s->cell_value + k;
        if (make_draws(n, s, own->first_draw, own->last_draw, &trajectory->generator))
            return FAULT;
        double value = evaluate(s->code + own->routine, s->value);
        if (!is_in_range(value, own->range))
            return fail(n, s, BAD_CELL_VALUE, k, value);
        s->value[own->to] = own->range == A_COUNT ? nearest_whole(value) : value;
        x[own->to] = s->value[own->to];
    }
    return GO_ON;
}

#endif
