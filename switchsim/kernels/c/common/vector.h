/* Vectors of doubles and of words, in the compiler's own extensions, and masks over their lanes.
 *
 * WITH_AVX2 and WITH_AVX512 widen them, and name instructions that the compiler would miss. In
 * every build a lane gets the same bits.
 */
#ifndef SWITCHSIM_COMMON_VECTOR_H
#define SWITCHSIM_COMMON_VECTOR_H

#include "common/random.h"

#if defined(WITH_AVX512)
#define LANES 8
#define IN_BUILD(name) name##_avx512
#elif defined(WITH_AVX2)
#define LANES 4
#define IN_BUILD(name) name##_avx2
#else
#define LANES 2
#define IN_BUILD(name) name##_portable
#endif

#ifdef __clang__
#define UNROLLED /* asked to, Clang unrolls before it knows the count, and then spills the arrays */
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

/* A loop over a count that is known at compile time, so that its arrays can be registers. */
#define EACH(i, count) UNROLLED for (int i = 0; i < (count); i++)

typedef double Reals __attribute__((vector_size(8 * LANES)));
typedef uint64_t Words __attribute__((vector_size(8 * LANES)));

/* A truth for each lane. Use & | ^ ~ and the functions below, since it has two forms. */
#ifdef WITH_AVX512
typedef __mmask8 Mask;
#else
typedef Words Mask; /* all ones for true, which as a number is -1 */
#endif

typedef Words Flags; /* truths that are kept, as all ones: AVX-512 has few registers for masks */

#define NONE ((Mask){0})
#define ALL ((Mask)~NONE)
#define TWO_TO_52 0x1p52 /* adding it leaves a whole number in the low bits of a double */

/* Keeps the compiler from moving loads, stores or uses of the value past this line. */
#if defined(WITH_AVX512)
#define HOLD_ORDER(value) __asm__ volatile("" : "+v"(value) : : "memory")
#elif defined(__x86_64__)
#define HOLD_ORDER(value) __asm__ volatile("" : "+x"(value) : : "memory")
#else
#define HOLD_ORDER(value)
#endif

INLINE Reals all_lanes(double x) { return x - (Reals){0}; }

typedef double Pair __attribute__((vector_size(16)));

INLINE Pair pair_at(const void *table, uint64_t offset)
{
    Pair pair;
    memcpy(&pair, (const char *)table + offset, sizeof pair);
    return pair;
}

/* Each of these defines:
 *
 *     below(a, b), at_most(a, b), equal(a, b)    false where either is NaN
 *     choose(mask, a, b)                         a where the mask is true, and b elsewhere
 *     least(a, b), greatest(a, b)                b where either is NaN
 *     if_negative(x, a, b)                       for an x that is neither -0 nor NaN
 *     round_down(x)                              for an x that is not whole, and below 2^51
 *     square_root(x)
 *     gather(table, indices)
 *     gather_pairs(table, offsets, &a, &b)       the Pair at each lane's offset, in bytes
 *     lanes_in(mask)                             a bit for each lane
 *     rotate_24(words)
 */
#if defined(WITH_AVX512)
#include "common/vector/avx512.h"
#elif defined(WITH_AVX2)
#include "common/vector/avx2.h"
#else
#include "common/vector/portable.h"
#endif

#ifndef WITH_AVX512 /* which has instructions for these */
INLINE Reals only(Mask mask, Reals x) { return (Reals)(mask & (Words)x); }
INLINE Reals add_where(Mask mask, Reals x, Reals y) { return x + only(mask, y); }
INLINE Words count_up(Mask mask, Words counts) { return counts - mask; }
INLINE Words count_down(Mask mask, Words counts) { return counts + mask; }
INLINE Reals multiply_add(Reals a, Reals b, Reals c) { return a * b + c; }
INLINE Flags flip_where(Mask mask, Flags flags) { return flags ^ mask; }
INLINE Reals choose_by(Flags flags, Reals a, Reals b) { return choose(flags, a, b); }
INLINE void set_in_lane(Mask *mask, int lane, int truth) { (*mask)[lane] = -(uint64_t)!!truth; }
#endif

INLINE Reals only_by(Flags flags, Reals x) { return (Reals)(flags & (Words)x); }

INLINE Words choose_words(Mask mask, Words a, Words b)
{
    return (Words)choose(mask, (Reals)a, (Reals)b);
}

/* The generator of random.h, once in each lane. */
typedef struct {
    Words a, b, c, counter;
} Generators;

INLINE Words draw_words(Generators *g)
{
    Words bits = g->a + g->b + g->counter;
    g->counter += 1;
    g->a = g->b ^ (g->b >> 11);
    g->b = g->c + (g->c << 3);
    g->c = rotate_24(g->c) + bits;
    return bits;
}

INLINE Reals draw_uniforms(Generators *g)
{
    return (Reals)((draw_words(g) & MANTISSA) | BITS_OF_ONE) - JUST_BELOW_ONE;
}

INLINE Generator generator_in(const Generators *g, int lane)
{
    return (Generator){g->a[lane], g->b[lane], g->c[lane], g->counter[lane]};
}

INLINE void set_generator(Generators *g, int lane, Generator one)
{
    g->a[lane] = one.a;
    g->b[lane] = one.b;
    g->c[lane] = one.c;
    g->counter[lane] = one.counter;
}

#endif
