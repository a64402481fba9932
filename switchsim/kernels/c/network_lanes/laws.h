/* Runs the routines of kernels/compile/lane_program.py. Each lane gets what `evaluate` gives. */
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

#define IN_EACH_VECTOR(value)                                                                      \
    EACH(v, vectors) {                                                                             \
        __attribute__((unused)) const Reals a = result[v], b = right[v];                           \
        result[v] = (value);                                                                       \
    }                                                                                              \
    break

/* Register r of vector v is at `value[r * vectors + v]`. Most results are needed only by the next
 * instruction, and so stay in the processor's own registers. */
INLINE void run_routine(const int vectors, const LaneKernel *kernel, const LaneInstruction *step,
                        Reals *value)
{
    Reals result[MAX_VECTORS] = {0};
    for (; step->operation != OP_RETURN; step++) {
        const Reals *left = value + step->left * vectors, *right = value + step->right * vectors;
        Reals *third = value + step->third * vectors, *to = value + step->to * vectors;
        if (step->loads)
            EACH(v, vectors) result[v] = left[v];
        switch (step->operation) {
        case OP_COPY: break;
        case OP_ADD: IN_EACH_VECTOR(a + b);
        case OP_SUBTRACT: IN_EACH_VECTOR(a - b);
        case OP_SUBTRACT_FROM: IN_EACH_VECTOR(b - a);
        case OP_MULTIPLY: IN_EACH_VECTOR(a * b);
        case OP_DIVIDE: IN_EACH_VECTOR(a / b);
        case OP_DIVIDE_INTO: IN_EACH_VECTOR(b / a);
        case OP_DIVIDE_COUNT: IN_EACH_VECTOR(divide_count(a, b, third[v]));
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
        case OP_CHOOSE: IN_EACH_VECTOR(choose(is_zero(a), third[v], b));
        case OP_NOT_NEGATIVE: IN_EACH_VECTOR(choose(below(a, all_lanes(0)), all_lanes(NAN), a));
        case OP_LOOK_UP: look_up(vectors, kernel, step->table, result); break;
        default:
            IN_EACH_VECTOR(refresh_elementary((int32_t)step->operation, a, b, third + v, vectors));
        }
        if (step->stores)
            EACH(v, vectors) to[v] = result[v];
    }
}

#endif
