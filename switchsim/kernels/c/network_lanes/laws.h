/* Runs the routines of kernels/compile/lane_code.py. Each lane gets what `evaluate` gives. */
#ifndef SWITCHSIM_NETWORK_LANES_LAWS_H
#define SWITCHSIM_NETWORK_LANES_LAWS_H

#include "common/block/log.h"
#include "network_lanes/kernel.h"

INLINE Reals as_truth(Mask mask) { return only(mask, all_lanes(1)); }
INLINE Mask is_zero(Reals x) { return equal(x, all_lanes(0)); }

OUT_OF_LINE Reals fill_memos(const LaneKernel *kernel, int64_t table, Words key, Reals count)
{
    const LaneStage *stage = kernel->stages + kernel->stage;
    Reals values = {0};
    for (int lane = 0; lane < LANES; lane++) {
        Memo *memo = kernel->memo + table * MEMO_SPACING + key[lane] % MEMO_SIZE;
        if ((uint64_t)memo->key != key[lane]) {
            stage->table_value[0] = count[lane];
            memo->key = (int64_t)key[lane];
            memo->value = evaluate(stage->table_code + stage->table_routine[table], stage->table_value);
        }
        values[lane] = memo->value;
    }
    return values;
}

/* Turn counts into a costly function of them, which is remembered by the count and the stage. */
INLINE void look_up(const int vectors, const LaneKernel *kernel, int64_t table, Reals *counts)
{
    Words key[MAX_VECTORS]; /* as doubles these are normal numbers, and so can be compared */
    Reals values[MAX_VECTORS];
    uint64_t offsets[MAX_VECTORS][LANES];
    Mask is_known = ALL;
    EACH(v, vectors) {
        key[v] = (Words)(counts[v] + TWO_TO_52) - ((uint64_t)kernel->stage << 52);
        Words offset = key[v] % MEMO_SIZE * sizeof(Memo);
        memcpy(offsets[v], &offset, sizeof offset);
    }
    __asm__("" : "+m"(offsets)); /* or GCC extracts each from its vector, which is slower */
    EACH(v, vectors) {
        Reals found;
        gather_pairs(kernel->memo + table * MEMO_SPACING, offsets[v], &found, values + v);
        is_known &= equal(found, (Reals)key[v]);
    }
    if (RARELY(lanes_in(is_known) != lanes_in(ALL)))
        EACH(v, vectors) values[v] = fill_memos(kernel, table, key[v], counts[v]);
    EACH(v, vectors) counts[v] = values[v];
}

/* A count over a constant, whose rounded reciprocal is known. Correcting the product by its exact
 * remainder gives the correctly rounded quotient, in a third of the time (Brisebarre, Muller and
 * Raina, IEEE Trans. Comput. 53:1069, 2004). */
INLINE Reals divide_count(Reals count, Reals divisor, __attribute__((unused)) Reals reciprocal)
{
#ifdef WITH_AVX512
    Reals rough = count * reciprocal;
    return _mm512_fmadd_pd(_mm512_fnmadd_pd(rough, divisor, count), reciprocal, rough);
#else
    return count / divisor;
#endif
}

/* An elementary function is dear, so only the lanes whose arguments have changed work it out.
 * `last` has its arguments and its value, `stride` apart. */
OUT_OF_LINE Reals refresh_elementary(int32_t operation, Reals a, Reals b, Reals *last, int stride)
{
    Words changes = ((Words)a ^ (Words)last[0]) | ((Words)b ^ (Words)last[stride]);
    last[0] = a;
    last[stride] = b;
    EACH_LANE (lane, lanes_in((Mask)~is_zero((Reals)(changes != 0))))
        last[2 * stride][lane] = elementary(operation, a[lane], b[lane]);
    return last[2 * stride];
}

#define REGISTER(number) (value + (int64_t)(number) * vectors)

#define IN_EACH_VECTOR(formula)                                                                    \
    EACH(v, vectors) {                                                                             \
        __attribute__((unused)) const Reals a = result[v];                                         \
        __attribute__((unused)) const Reals b = REGISTER(step->right)[v];                          \
        __attribute__((unused)) const Reals c = REGISTER(step->third)[v];                          \
        result[v] = (formula);                                                                     \
    }

#define IN_FORM(operation, form, ...)                                                              \
    case (operation) * FORMS + (form):                                                             \
        if ((form) & LOADS)                                                                        \
            EACH(v, vectors) result[v] = REGISTER(step->left)[v];                                  \
        __VA_ARGS__;                                                                               \
        if ((form) & STORES) {                                                                     \
            Reals *to = REGISTER(step->to);                                                        \
            EACH(v, vectors) to[v] = result[v];                                                    \
        }                                                                                          \
        break

#define IN_ALL_FORMS(operation, ...)                                                               \
    IN_FORM(operation, 0, __VA_ARGS__);                                                            \
    IN_FORM(operation, LOADS, __VA_ARGS__);                                                        \
    IN_FORM(operation, STORES, __VA_ARGS__);                                                       \
    IN_FORM(operation, LOADS | STORES, __VA_ARGS__)

#define OPERATION(operation, formula) IN_ALL_FORMS(operation, IN_EACH_VECTOR(formula))

/* Turn counts into (count / constant)^n, with the multiplications of `own_power`. */
INLINE void raise_ratios(const int vectors, const LaneInstruction *step, const Reals *value,
                         Reals *result)
{
    const Reals divisor = *REGISTER(step->right), reciprocal = *REGISTER(step->third);
    Reals base[MAX_VECTORS];
    int32_t exponent = step->detail;
    EACH(v, vectors) base[v] = divide_count(result[v], divisor, reciprocal);
    for (; !(exponent & 1); exponent >>= 1)
        EACH(v, vectors) base[v] *= base[v];
    EACH(v, vectors) result[v] = base[v];
    while (RARELY(exponent >>= 1))
        EACH(v, vectors) {
            base[v] *= base[v];
            if (exponent & 1)
                result[v] *= base[v];
        }
}

/* Register r of vector v is at `value[r * vectors + v]`. Most results are needed only by the next
 * instruction, and so stay in the processor's own registers. */
INLINE void run_routine(const int vectors, const LaneKernel *kernel, const LaneInstruction *step,
                        Reals *value)
{
    Reals result[MAX_VECTORS] = {0};
    for (;; step++)
        switch (step->code) {
        case OP_RETURN: return;
        OPERATION(OP_COPY, a);
        OPERATION(OP_ADD, a + b);
        OPERATION(OP_SUBTRACT, a - b);
        OPERATION(OP_SUBTRACT_FROM, b - a);
        OPERATION(OP_MULTIPLY, a * b);
        OPERATION(OP_SQUARE, a * a);
        OPERATION(OP_DIVIDE, a / b);
        OPERATION(OP_DIVIDE_INTO, b / a);
        IN_ALL_FORMS(OP_RATIO_POWER, raise_ratios(vectors, step, value, result));
        OPERATION(OP_NEGATE, -a);
        OPERATION(OP_LESS, as_truth(below(a, b)));
        OPERATION(OP_AT_MOST, as_truth(at_most(a, b)));
        OPERATION(OP_GREATER, as_truth(below(b, a)));
        OPERATION(OP_AT_LEAST, as_truth(at_most(b, a)));
        OPERATION(OP_EQUAL, as_truth(equal(a, b)));
        OPERATION(OP_UNEQUAL, as_truth((Mask)~equal(a, b)));
        OPERATION(OP_AND, as_truth((Mask) ~(is_zero(a) | is_zero(b))));
        OPERATION(OP_OR, as_truth((Mask) ~(is_zero(a) & is_zero(b))));
        OPERATION(OP_NOT, as_truth(is_zero(a)));
        OPERATION(OP_MIN, choose(is_undefined(a), a, least(a, b)));
        OPERATION(OP_MAX, choose(is_undefined(a), a, greatest(a, b)));
        OPERATION(OP_ABS, magnitudes(a));
        OPERATION(OP_SQRT, square_root(a));
        OPERATION(OP_CHOOSE, choose(is_zero(a), c, b));
        OPERATION(OP_NOT_NEGATIVE, choose(below(a, all_lanes(0)), all_lanes(NAN), a));
        OPERATION(OP_ADD_ADD, a + b + c);
        OPERATION(OP_ADD_MULTIPLY, (a + b) * c);
        OPERATION(OP_ADD_DIVIDE_INTO, c / (a + b));
        OPERATION(OP_MULTIPLY_ADD, a * b + c);
        OPERATION(OP_MULTIPLY_MULTIPLY, a * b * c);
        OPERATION(OP_MULTIPLY_SUBTRACT_FROM, c - a * b);
        OPERATION(OP_SUBTRACT_FROM_MULTIPLY, (b - a) * c);
        OPERATION(OP_LESS_AND, as_truth(below(a, b) & (Mask)~is_zero(c)));
        OPERATION(OP_AT_MOST_AND, as_truth(at_most(a, b) & (Mask)~is_zero(c)));
        OPERATION(OP_GREATER_AND, as_truth(below(b, a) & (Mask)~is_zero(c)));
        OPERATION(OP_AT_LEAST_AND, as_truth(at_most(b, a) & (Mask)~is_zero(c)));
        /* These can be long, and so have just one form. */
        IN_FORM(OP_FLOOR, LOADS | STORES, IN_EACH_VECTOR(floors(a)));
        IN_FORM(OP_CEIL, LOADS | STORES, IN_EACH_VECTOR(-floors(-a)));
        IN_FORM(OP_LOOK_UP, LOADS | STORES, look_up(vectors, kernel, step->detail, result));
        IN_FORM(OP_ELEMENTARY, LOADS | STORES,
                IN_EACH_VECTOR(refresh_elementary(step->detail, a, b, REGISTER(step->third) + v,
                                                  vectors)));
        default: __builtin_unreachable();
        }
}

#endif
