/* Interval arithmetic: runs a routine of expression.h on ranges, and encloses all that `evaluate`
 * could return for inputs within them.
 *
 * It is those rounded values that are enclosed. IEEE rounding keeps order, so + - * /, sqrt and
 * whole powers need no allowance. The other functions of elementary.h are off by some ulp, and so
 * may run backwards by as much; their bounds are widened by a relative margin.
 */
#ifndef SWITCHSIM_COMMON_RANGES_H
#define SWITCHSIM_COMMON_RANGES_H

#include "common/expression.h"

#define FUNCTION_MARGIN 0x1p-46 /* 64 ulp or more */
#define POWER_MARGINS 128       /* own_power is off by a multiple of |y log x| < 750 ulp */
#define REDUCED_FROM 0x1p20     /* where own_sin changes its period, by rounding */

/* `least` is NaN if the value may be NaN, and so is `most` if it must be. */
typedef struct {
    double least, most;
} Range;

#define UNKNOWN_RANGE ((Range){NAN, INFINITY})

typedef struct {
    const Instruction *code;
    const double *value;
    Range *range;
    const int8_t *is_ranged; /* by register, or NULL for all; the others are read from `value` */
} RangedRegisters;

INLINE double lesser(double a, double b) { return a < b ? a : b; }
INLINE double greater(double a, double b) { return a > b ? a : b; }

INLINE Range point(double x) { return (Range){x, x}; }

INLINE int is_point(Range a) { return as_bits(a.least) == as_bits(a.most); }

INLINE int has_zero(Range a) { return a.least <= 0 && a.most >= 0; }

INLINE int is_unbounded(Range a) { return a.least == -INFINITY || a.most == INFINITY; }

/* These put -0 below +0, since the two differ as divisors. */
INLINE double lowest(double a, double b) { return a < b || (a == b && signbit(a)) ? a : b; }
INLINE double highest(double a, double b) { return a > b || (a == b && signbit(b)) ? a : b; }

INLINE Range between(double a, double b)
{
    return isunordered(a, b) ? UNKNOWN_RANGE : (Range){lowest(a, b), highest(a, b)};
}

INLINE Range hull(Range a, Range b)
{
    if (isunordered(a.least, b.least))
        return isnan(a.most) && isnan(b.most) ? a : UNKNOWN_RANGE;
    return (Range){lowest(a.least, b.least), highest(a.most, b.most)};
}

INLINE int is_never_zero(Range a) { return isnan(a.most) || a.least > 0 || a.most < 0; }
INLINE int is_always_zero(Range a) { return a.least == 0 && a.most == 0; }

INLINE Range truth(int surely, int surely_not) { return (Range){surely, !surely_not}; }

INLINE Range truth_of(Range a) { return truth(is_never_zero(a), is_always_zero(a)); }

INLINE Range negation(Range a) { return (Range){1 - a.most, 1 - a.least}; }

INLINE Range equality(Range a, Range b)
{
    return truth(a.least == b.most && a.most == b.least, a.most < b.least || a.least > b.most);
}

INLINE Range magnitude(Range a)
{
    Range ends = between(fabs(a.least), fabs(a.most));
    return (Range){has_zero(a) ? 0 : ends.least, ends.most};
}

INLINE Range bound_sum(Range a, Range b)
{
    if (isunordered(a.least + b.most, a.most + b.least))
        return UNKNOWN_RANGE;
    return (Range){a.least + b.least, a.most + b.most};
}

INLINE Range bound_product(Range a, Range b)
{
    if ((is_unbounded(a) && has_zero(b)) || (is_unbounded(b) && has_zero(a)))
        return UNKNOWN_RANGE;
    if (!signbit(a.least) && !signbit(b.least))
        return (Range){a.least * b.least, a.most * b.most};
    return hull(between(a.least * b.least, a.least * b.most),
                between(a.most * b.least, a.most * b.most));
}

INLINE Range bound_quotient(Range a, Range b)
{
    if (is_always_zero(a) && is_always_zero(b))
        return point(NAN);
    if ((has_zero(a) && has_zero(b)) || (is_unbounded(a) && is_unbounded(b)))
        return UNKNOWN_RANGE;
    if (signbit(b.least) && !signbit(b.most))
        return (Range){-INFINITY, INFINITY};
    if (!signbit(a.least) && !signbit(b.least))
        return (Range){a.least / b.most, a.most / b.least};
    return hull(between(a.least / b.least, a.least / b.most),
                between(a.most / b.least, a.most / b.most));
}

/* Neither end changes its sign. */
INLINE Range widened(Range a, double margin)
{
    return (Range){a.least * (a.least > 0 ? 1 - margin : 1 + margin),
                      a.most * (a.most > 0 ? 1 + margin : 1 - margin)};
}

INLINE Range within(Range a, double least, double most)
{
    return (Range){a.least < least ? least : a.least, a.most > most ? most : a.most};
}

static inline Range powers(Range a, double y)
{
    return between(own_power(a.least, y), own_power(a.most, y));
}

static inline Range bound_power(Range a, Range b, double margin)
{
    int is_whole = b.least == b.most && b.least == floor(b.least);
    if (!is_whole && a.least < 0)
        return b.least == b.most && a.most < 0 && a.least > -INFINITY ? point(NAN) : UNKNOWN_RANGE;
    Range power = powers(a, b.least);
    if (b.least != b.most)
        power = hull(power, powers(a, b.most));
    if (is_whole && signbit(a.least) && !signbit(a.most))
        power = hull(power, powers((Range){-0.0, 0.0}, b.least));
    if (is_whole && fabs(b.least) <= MAX_MULTIPLIED_POWER)
        return power;
    power = widened(power, POWER_MARGINS * margin);
    /* 1 - x^y stays above 0 where it should, as the argument of a root must. */
    if (a.least >= 0 && b.least >= 0)
        power = within(power, a.least >= 1 ? 1 : 0, a.most <= 1 ? 1 : INFINITY);
    return power;
}

/* Whether the range of turns may hold `phase` plus a whole number. */
INLINE int passes(Range turns, double phase)
{
    return turns.least - phase <= floor(turns.most - phase);
}

static inline Range bound_sin(Range a, int quarters, double margin)
{
    if (is_unbounded(a))
        return UNKNOWN_RANGE;
    double size = magnitude(a).most, slack = (1 + size) * 0x1p-52;
    Range turns = {a.least / (4 * HALF_PI) - slack, a.most / (4 * HALF_PI) + slack};
    int has_peak = passes(turns, 0.25 * (1 - quarters));
    int has_trough = passes(turns, 0.25 * (3 - quarters));
    if (has_peak && has_trough)
        return (Range){-1, 1};
    Range ends = widened(between(own_sin(a.least, quarters), own_sin(a.most, quarters)), margin);
    if (size > REDUCED_FROM && magnitude(a).least <= REDUCED_FROM)
        ends = (Range){ends.least - slack, ends.most + slack};
    return within((Range){has_trough ? -1 : ends.least, has_peak ? 1 : ends.most}, -1, 1);
}

OUT_OF_LINE Range bound_elementary(int32_t operation, Range a, Range b, double margin)
{
    if (operation == OP_POWER)
        return bound_power(a, b, margin);
    if (operation == OP_SIN || operation == OP_COS)
        return bound_sin(a, operation == OP_COS, margin);
    if (operation == OP_FACTORIAL)
        return UNKNOWN_RANGE;
    /* The rest increase, and are NaN only below where they are defined. */
    Range ends = {elementary(operation, a.least, 0), elementary(operation, a.most, 0)};
    if (isnan(ends.least))
        return isnan(ends.most) ? point(NAN) : UNKNOWN_RANGE;
    ends = widened(between(ends.least, ends.most), margin);
    if (operation == OP_EXP)
        return within(ends, a.least >= 0 ? 1 : 0, a.most <= 0 ? 1 : INFINITY);
    return operation == OP_TANH ? within(ends, -1, 1) : ends;
}

INLINE int is_comparison(int32_t operation)
{
    return operation >= OP_LESS && operation <= OP_UNEQUAL;
}

INLINE int is_logical(int32_t operation) { return operation >= OP_AND && operation <= OP_NOT; }

OUT_OF_LINE double at_point(int32_t operation, double a, double b)
{
    const Instruction routine[] = {{operation, 0, 0, 1}, {OP_RETURN, 0, 0, 0}};
    double value[] = {a, b};
    return evaluate(routine, value);
}

/* Where an argument may be NaN. */
static inline Range bound_undefined(int32_t operation, Range a, Range b)
{
    int surely = isnan(a.most) || isnan(b.most);
    if (is_comparison(operation))
        return surely ? point(operation == OP_UNEQUAL) : (Range){0, 1};
    return surely && operation != OP_POWER ? point(NAN) : UNKNOWN_RANGE;
}

INLINE Range bound_step(const Instruction *step, Range a, Range b, double margin)
{
    int32_t operation = step->operation;
    if (is_point(a) && is_point(b))
        return point(at_point(operation, a.least, b.least));
    if (RARELY(isunordered(a.least, b.least)) && !is_logical(operation))
        return bound_undefined(operation, a, b);
    switch (operation) {
    case OP_ADD: return bound_sum(a, b);
    case OP_SUBTRACT: return bound_sum(a, (Range){-b.most, -b.least});
    case OP_MULTIPLY:
        if (step->left == step->right)
            a = b = magnitude(a);
        return bound_product(a, b);
    case OP_DIVIDE: return bound_quotient(a, b);
    case OP_NEGATE: return (Range){-a.most, -a.least};
    case OP_LESS: return truth(a.most < b.least, a.least >= b.most);
    case OP_AT_MOST: return truth(a.most <= b.least, a.least > b.most);
    case OP_GREATER: return truth(a.least > b.most, a.most <= b.least);
    case OP_AT_LEAST: return truth(a.least >= b.most, a.most < b.least);
    case OP_EQUAL: return equality(a, b);
    case OP_UNEQUAL: return negation(equality(a, b));
    case OP_AND: return bound_product(truth_of(a), truth_of(b));
    case OP_OR: return negation(bound_product(negation(truth_of(a)), negation(truth_of(b))));
    case OP_NOT: return negation(truth_of(a));
    case OP_MIN: return (Range){lowest(a.least, b.least), lowest(a.most, b.most)};
    case OP_MAX: return (Range){highest(a.least, b.least), highest(a.most, b.most)};
    case OP_ABS: return magnitude(a);
    case OP_FLOOR: return (Range){floor(a.least), floor(a.most)};
    case OP_CEIL: return (Range){ceil(a.least), ceil(a.most)};
    case OP_SQRT:
        if (a.least < 0)
            return a.most < 0 ? point(NAN) : UNKNOWN_RANGE;
        return (Range){sqrt(a.least), sqrt(a.most)};
    default: return bound_elementary(operation, a, b, margin);
    }
}

/* Whether this step and the next work out a / (a + b) or a / (b + a). */
INLINE int begins_fraction(const Instruction *step)
{
    const Instruction *next = step + 1;
    return step->operation == OP_ADD && next->operation == OP_DIVIDE && next->right == step->to &&
           next->left != step->to && (next->left == step->left || next->left == step->right);
}

INLINE int are_parts(Range a, Range b)
{
    int are_positive = !signbit(a.least) && !signbit(b.least) && a.least + b.least > 0;
    return are_positive && a.most + b.most < INFINITY;
}

/* Of a / (a + b), where they `are_parts`. Step by step, a would be at both of its ends at once. */
INLINE Range bound_fraction(Range a, Range b, double margin)
{
    Range ends = {a.least / (a.least + b.most), a.most / (a.most + b.least)};
    ends = widened(ends, margin);
    return (Range){greater(ends.least - DBL_MIN, 0), ends.most + DBL_MIN}; /* for underflow */
}

INLINE Range range_in(const RangedRegisters *registers, int32_t at)
{
    int is_ranged = !registers->is_ranged || registers->is_ranged[at];
    return is_ranged ? registers->range[at] : point(registers->value[at]);
}

/* Sets `*may_jump`, unless that is NULL, if a comparison or a rounding takes several values.
 * A signal's bounds are part of the random streams, so only others have `tight_fractions`. */
INLINE Range run_on_ranges(const RangedRegisters *registers, int32_t routine, double margin,
                           int *may_jump, const int tight_fractions)
{
    for (const Instruction *step = registers->code + routine;; step++) {
        Range a = range_in(registers, step->left), b = range_in(registers, step->right);
        Range *to = registers->range + step->to;
        int32_t operation = step->operation;
        if (operation == OP_RETURN)
            return a;
        if (operation == OP_COPY) {
            *to = a;
        } else if (operation == OP_COPY_IF) {
            Range holds = truth_of(b);
            if (holds.most)
                *to = holds.least ? a : hull(a, *to);
        } else if (tight_fractions && begins_fraction(step) && are_parts(a, b)) {
            const int is_left = step[1].left == step->left;
            *to = bound_step(step, a, b, margin);
            step++;
            registers->range[step->to] = is_left ? bound_fraction(a, b, margin)
                                                 : bound_fraction(b, a, margin);
        } else {
            *to = bound_step(step, a, b, margin);
        }
        int is_stepped = is_comparison(operation) || is_logical(operation) ||
                         operation == OP_FLOOR || operation == OP_CEIL;
        if (may_jump && is_stepped && to->least != to->most)
            *may_jump = 1;
    }
}

/* With a margin of 0 the bounds close in on the values, but rounding errors can lie outside. */
OUT_OF_LINE Range bound(const RangedRegisters *registers, int32_t routine, double margin)
{
    return run_on_ranges(registers, routine, margin, NULL, 0);
}

/* As `evaluate`, with a range in every register. */
OUT_OF_LINE Range evaluate_on_ranges(const Instruction *step, Range *range)
{
    return run_on_ranges(&(RangedRegisters){step, NULL, range, NULL}, 0, FUNCTION_MARGIN, NULL, 1);
}

OUT_OF_LINE int may_jump(const RangedRegisters *registers, int32_t routine)
{
    int jumps = 0;
    Range range = run_on_ranges(registers, routine, 0, &jumps, 0);
    return jumps || isnan(range.least) || is_unbounded(range);
}

#endif
