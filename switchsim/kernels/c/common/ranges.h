/* Runs a routine of expression.h on ranges of values, to bound what it can give on any of them.
 *
 * Rounding keeps order, so arithmetic on the ends of a range bounds the rounded results within it.
 */
#ifndef SWITCHSIM_COMMON_RANGES_H
#define SWITCHSIM_COMMON_RANGES_H

#include "common/expression.h"

#define ELEMENTARY_ERROR 1e-12 /* relative, and far above that of elementary.h */

typedef struct {
    double least, most;
} Range;

#define UNKNOWN_RANGE ((Range){NAN, NAN})

INLINE double lesser(double a, double b) { return a < b ? a : b; }
INLINE double greater(double a, double b) { return a > b ? a : b; }

INLINE Range range_of(double a, double b) { return a < b ? (Range){a, b} : (Range){b, a}; }
INLINE Range hull(Range a, Range b)
{
    return (Range){lesser(a.least, b.least), greater(a.most, b.most)};
}

INLINE int is_never_zero(Range a) { return a.least > 0 || a.most < 0; }
INLINE int is_always_zero(Range a) { return a.least == 0 && a.most == 0; }
INLINE Range truth(int always, int never) { return (Range){always, !never}; }

INLINE Range equality(Range a, Range b)
{
    return truth(a.least == b.most && a.most == b.least, a.most < b.least || b.most < a.least);
}

/* Of a function that only rises or only falls with its first argument. */
static inline Range monotonic(int32_t operation, Range a, double b)
{
    Range ends = range_of(elementary(operation, a.least, b), elementary(operation, a.most, b));
    return (Range){ends.least - ELEMENTARY_ERROR * fabs(ends.least),
                   ends.most + ELEMENTARY_ERROR * fabs(ends.most)};
}

/* `old` is what the register to be written holds. */
INLINE Range apply_to_ranges(int32_t operation, Range a, Range b, Range old)
{
    switch (operation) {
    case OP_COPY: return a;
    case OP_COPY_IF: return is_never_zero(b) ? a : is_always_zero(b) ? old : hull(a, old);
    case OP_ADD: return (Range){a.least + b.least, a.most + b.most};
    case OP_SUBTRACT: return (Range){a.least - b.most, a.most - b.least};
    case OP_MULTIPLY:
        return hull(range_of(a.least * b.least, a.least * b.most),
                    range_of(a.most * b.least, a.most * b.most));
    case OP_DIVIDE:
        if (!is_never_zero(b))
            return UNKNOWN_RANGE;
        return hull(range_of(a.least / b.least, a.least / b.most),
                    range_of(a.most / b.least, a.most / b.most));
    case OP_NEGATE: return (Range){-a.most, -a.least};
    case OP_LESS: return truth(a.most < b.least, a.least >= b.most);
    case OP_AT_MOST: return truth(a.most <= b.least, a.least > b.most);
    case OP_GREATER: return truth(a.least > b.most, a.most <= b.least);
    case OP_AT_LEAST: return truth(a.least >= b.most, a.most < b.least);
    case OP_EQUAL: return equality(a, b);
    case OP_UNEQUAL: return (Range){1 - equality(a, b).most, 1 - equality(a, b).least};
    case OP_AND:
        return truth(is_never_zero(a) && is_never_zero(b), is_always_zero(a) || is_always_zero(b));
    case OP_OR:
        return truth(is_never_zero(a) || is_never_zero(b), is_always_zero(a) && is_always_zero(b));
    case OP_NOT: return truth(is_always_zero(a), is_never_zero(a));
    case OP_MIN: return (Range){lesser(a.least, b.least), lesser(a.most, b.most)};
    case OP_MAX: return (Range){greater(a.least, b.least), greater(a.most, b.most)};
    case OP_ABS: return (Range){greater(0, greater(a.least, -a.most)), greater(-a.least, a.most)};
    case OP_SQRT: return (Range){sqrt(a.least), sqrt(a.most)};
    case OP_FLOOR:
    case OP_CEIL:
    case OP_EXP:
    case OP_LOG:
    case OP_LOG10:
    case OP_ATAN:
    case OP_TANH: return monotonic(operation, a, 0);
    case OP_POWER:
        return a.least >= 0 && b.least == b.most ? monotonic(operation, a, b.least) : UNKNOWN_RANGE;
    default: return UNKNOWN_RANGE;
    }
}

/* As `evaluate`. The range is unknown as soon as any step's is not finite. */
static inline Range evaluate_on_ranges(const Instruction *step, Range *value)
{
    for (; step->operation != OP_RETURN; step++) {
        Range result =
            apply_to_ranges(step->operation, value[step->left], value[step->right], value[step->to]);
        if (!(fabs(result.least) + fabs(result.most) <= DBL_MAX))
            return UNKNOWN_RANGE;
        value[step->to] = result;
    }
    return value[step->left];
}

#endif
