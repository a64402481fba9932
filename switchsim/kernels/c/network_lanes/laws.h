/* Runs the routines of kernels/compile/lane_program.py. Each lane gets what `evaluate` gives. */
#ifndef SWITCHSIM_NETWORK_LANES_LAWS_H
#define SWITCHSIM_NETWORK_LANES_LAWS_H

#include "common/block/log.h"
#include "network_lanes/kernel.h"

INLINE Reals as_truth(Mask mask) { return only(mask, all_lanes(1)); }
INLINE Mask is_zero(Reals x) { return equal(x, all_lanes(0)); }

OUT_OF_LINE double fill_memo(const LaneStage *stage, int32_t routine, Memo *memo, int64_t key,
                             double count)
{
    stage->table_value[0] = count;
    *memo = (Memo){key, evaluate(stage->table_code + routine, stage->table_value)};
    return memo->value;
}

/* A costly function of one count is remembered by that count and the stage. */
INLINE void look_up(const LaneKernel *kernel, const LaneInstruction *step, const Reals *count,
                    Reals *to)
{
    Memo *table = kernel->memo + step->third * kernel->memo_size;
    const uint64_t stage = (uint64_t)(kernel->stage + 1) << 52, mask = (uint64_t)kernel->memo_size - 1;
    Words key = ((Words)(*count + TWO_TO_52) & MANTISSA) | stage;
    uint64_t keys[LANES], wrong = 0;
    memcpy(keys, &key, sizeof key);
    __asm__("" : "+m"(keys)); /* or GCC extracts each from the vector, which is slower */
    Reals values = {0};
    EACH(lane, LANES) {
        const Memo *memo = table + (keys[lane] & mask);
        wrong |= (uint64_t)memo->key ^ keys[lane];
        values[lane] = memo->value;
    }
    *to = values;
    if (!RARELY(wrong))
        return;
    for (int lane = 0; lane < LANES; lane++) {
        Memo *memo = table + (keys[lane] & mask);
        if ((uint64_t)memo->key != keys[lane])
            fill_memo(kernel->stages + kernel->stage, step->right, memo, (int64_t)keys[lane],
                      (*count)[lane]);
        (*to)[lane] = memo->value;
    }
}

/* An elementary function is dear, so only the lanes whose arguments have changed work it out. */
OUT_OF_LINE void refresh_elementary(int32_t operation, const Reals *a, const Reals *b, Reals *last_a,
                                    Reals *last_b, Reals *to)
{
    Words changes = ((Words)*a ^ (Words)*last_a) | ((Words)*b ^ (Words)*last_b);
    unsigned changed = lanes_in((Mask)~is_zero((Reals)(changes != 0)));
    *last_a = *a;
    *last_b = *b;
    EACH_LANE (lane, changed)
        (*to)[lane] = elementary(operation, (*a)[lane], (*b)[lane]);
}

#define IN_EACH_VECTOR(result)                                                                     \
    EACH(v, vectors) {                                                                             \
        __attribute__((unused)) const Reals a = left[v], b = right[v];                             \
        to[v] = (result);                                                                          \
    }                                                                                              \
    break

/* Register r of vector v is at `value[r * vectors + v]`. */
INLINE void run_routine(const int vectors, const LaneKernel *kernel, const LaneInstruction *step,
                        Reals *value)
{
    for (; step->operation != OP_RETURN; step++) {
        const Reals *left = value + step->left * vectors, *right = value + step->right * vectors;
        Reals *to = value + step->to * vectors;
        switch (step->operation) {
        case OP_COPY: IN_EACH_VECTOR(a);
        case OP_ADD: IN_EACH_VECTOR(a + b);
        case OP_SUBTRACT: IN_EACH_VECTOR(a - b);
        case OP_MULTIPLY: IN_EACH_VECTOR(a * b);
        case OP_DIVIDE: IN_EACH_VECTOR(a / b);
        case OP_NEGATE: IN_EACH_VECTOR(-a);
        case OP_LESS: IN_EACH_VECTOR(as_truth(below(a, b)));
        case OP_AT_MOST: IN_EACH_VECTOR(as_truth(at_most(a, b)));
        case OP_GREATER: IN_EACH_VECTOR(as_truth(below(b, a)));
        case OP_AT_LEAST: IN_EACH_VECTOR(as_truth(at_most(b, a)));
        case OP_EQUAL: IN_EACH_VECTOR(as_truth(equal(a, b)));
        case OP_UNEQUAL: IN_EACH_VECTOR(as_truth((Mask)~equal(a, b)));
        case OP_AND: IN_EACH_VECTOR(as_truth((Mask) ~(is_zero(a) | is_zero(b))));
        case OP_OR: IN_EACH_VECTOR(as_truth((Mask) ~(is_zero(a) & is_zero(b))));
        case OP_NOT: IN_EACH_VECTOR(as_truth(is_zero(a)));
        case OP_MIN: IN_EACH_VECTOR(choose(is_undefined(a), a, least(a, b)));
        case OP_MAX: IN_EACH_VECTOR(choose(is_undefined(a), a, greatest(a, b)));
        case OP_ABS: IN_EACH_VECTOR(magnitudes(a));
        case OP_FLOOR: IN_EACH_VECTOR(floors(a));
        case OP_CEIL: IN_EACH_VECTOR(-floors(-a));
        case OP_SQRT: IN_EACH_VECTOR(square_root(a));
        case OP_CHOOSE: IN_EACH_VECTOR(choose(is_zero(value[step->third * vectors + v]), b, a));
        case OP_NOT_NEGATIVE: IN_EACH_VECTOR(choose(below(a, all_lanes(0)), all_lanes(NAN), a));
        case OP_LOOK_UP:
            for (int v = 0; v < vectors; v++)
                look_up(kernel, step, left + v, to + v);
            break;
        default:
            for (int v = 0; v < vectors; v++) {
                Reals *last = value + step->third * vectors + v;
                refresh_elementary(step->operation, left + v, right + v, last, last + vectors, to + v);
            }
        }
    }
}

#endif
