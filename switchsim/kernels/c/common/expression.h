/* Runs the routines that kernels/compile/bytecode.py assembles. */
#ifndef SWITCHSIM_COMMON_EXPRESSION_H
#define SWITCHSIM_COMMON_EXPRESSION_H

#include "common/elementary.h"

/* In the order of OPERATIONS there. */
enum {
    OP_RETURN, OP_COPY, OP_COPY_IF, OP_ADD, OP_SUBTRACT, OP_MULTIPLY, OP_DIVIDE, OP_POWER,
    OP_NEGATE, OP_LESS, OP_AT_MOST, OP_GREATER, OP_AT_LEAST, OP_EQUAL, OP_UNEQUAL, OP_AND, OP_OR,
    OP_NOT, OP_MIN, OP_MAX, OP_ABS, OP_FLOOR, OP_CEIL, OP_SQRT, OP_FACTORIAL, OP_EXP, OP_LOG,
    OP_LOG10, OP_SIN, OP_COS, OP_ATAN, OP_TANH
};

/* value[to] = operation(value[left], value[right]) */
typedef struct {
    int32_t operation, to, left, right;
} Instruction;

/* Kept apart, so that plain arithmetic saves no registers for these calls. */
OUT_OF_LINE double elementary(int32_t operation, double a, double b)
{
    switch (operation) {
    case OP_POWER: return own_power(a, b);
    case OP_FLOOR: return floor(a);
    case OP_CEIL: return ceil(a);
    case OP_FACTORIAL: return own_factorial(a);
    case OP_EXP: return own_exp(a);
    case OP_LOG: return own_log(a);
    case OP_LOG10: return own_log10(a);
    case OP_SIN: return own_sin(a, 0);
    case OP_COS: return own_sin(a, 1);
    case OP_ATAN: return own_atan(a);
    default: return own_tanh(a);
    }
}

/* `value` is a worker's own copy of the registers, with the inputs written at its start. */
static inline double evaluate(const Instruction *step, double *value)
{
    for (;; step++) {
        double a = value[step->left], b = value[step->right], *to = value + step->to;
        switch (step->operation) {
        case OP_RETURN: return a;
        case OP_COPY: *to = a; break;
        case OP_COPY_IF: *to = b != 0 ? a : *to; break;
        case OP_ADD: *to = a + b; break;
        case OP_SUBTRACT: *to = a - b; break;
        case OP_MULTIPLY: *to = a * b; break;
        case OP_DIVIDE: *to = a / b; break;
        case OP_NEGATE: *to = -a; break;
        case OP_LESS: *to = a < b; break;
        case OP_AT_MOST: *to = a <= b; break;
        case OP_GREATER: *to = a > b; break;
        case OP_AT_LEAST: *to = a >= b; break;
        case OP_EQUAL: *to = a == b; break;
        case OP_UNEQUAL: *to = a != b; break;
        case OP_AND: *to = a != 0 && b != 0; break;
        case OP_OR: *to = a != 0 || b != 0; break;
        case OP_NOT: *to = a == 0; break;
        /* Unlike fmin and fmax, these pass on a NaN. */
        case OP_MIN: *to = a < b || a != a ? a : b; break;
        case OP_MAX: *to = a > b || a != a ? a : b; break;
        case OP_ABS: *to = fabs(a); break;
        case OP_SQRT: *to = sqrt(a); break;
        default: *to = elementary(step->operation, a, b);
        }
    }
}

#endif
