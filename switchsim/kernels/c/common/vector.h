/* Vectors of doubles and of words, in the compiler's own extensions.
 *
 * With WITH_AVX2 defined, a few operations name the instruction that the compiler would miss.
 * Either way a lane gets the same bits.
 */
#ifndef SWITCHSIM_COMMON_VECTOR_H
#define SWITCHSIM_COMMON_VECTOR_H

#include "common/random.h"

#ifdef WITH_AVX2
#define LANES 4
#else
#define LANES 2
#endif

#ifdef __clang__
#define UNROLLED _Pragma("unroll")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

/* A loop over a count that is known at compile time, so that its arrays can be registers. */
#define EACH(i, count) UNROLLED for (int i = 0; i < (count); i++)

typedef double Reals __attribute__((vector_size(8 * LANES)));
typedef uint64_t Words __attribute__((vector_size(8 * LANES)));
typedef Words Mask; /* all ones for true, which as a number is -1 */

#define NONE ((Mask){0})
#define ALL (~NONE)
#define TWO_TO_52 0x1p52 /* adding it leaves a whole number in the low bits of a double */

/* Keeps the compiler from moving loads, stores or uses of the value past this line. */
#ifdef __x86_64__
#define HOLD_ORDER(value) __asm__ volatile("" : "+x"(value) : : "memory")
#else
#define HOLD_ORDER(value)
#endif

INLINE Reals all_lanes(double x) { return x - (Reals){0}; }
INLINE Reals only(Mask mask, Reals x) { return (Reals)(mask & (Words)x); }

#ifdef WITH_AVX2
INLINE Mask below(Reals a, Reals b) { return (Mask)_mm256_cmp_pd(a, b, _CMP_LT_OQ); }

/* In assembly, since GCC would add a needless test of the mask's sign to the intrinsic. */
INLINE Reals choose(Mask mask, Reals a, Reals b)
{
    Reals chosen;
    __asm__("vblendvpd %3, %1, %2, %0" : "=x"(chosen) : "xm"(a), "x"(b), "x"(mask));
    return chosen;
}

INLINE Reals least(Reals a, Reals b) { return _mm256_min_pd(a, b); }
INLINE Reals greatest(Reals a, Reals b) { return _mm256_max_pd(a, b); }
INLINE Reals round_down(Reals x) { return _mm256_floor_pd(x); }
INLINE Reals if_negative(Reals x, Reals a, Reals b) { return choose((Mask)x, a, b); }
INLINE unsigned lanes_in(Mask mask) { return (unsigned)_mm256_movemask_pd((Reals)mask); }

INLINE Words rotate_24(Words x)
{
    const Words order = {0x0403020100070605, 0x0c0b0a09080f0e0d, 0x0403020100070605,
                         0x0c0b0a09080f0e0d};
    return (Words)_mm256_shuffle_epi8((__m256i)x, (__m256i)order);
}
#else
INLINE Mask below(Reals a, Reals b)
{
    Mask mask = (Mask)(a < b);
#if defined(__x86_64__) && !defined(__clang__)
    __asm__("" : "+x"(mask)); /* or GCC, lacking a 64-bit select in SSE2, goes lane by lane */
#endif
    return mask;
}

INLINE Reals choose(Mask mask, Reals a, Reals b)
{
    return (Reals)((mask & (Words)a) | (~mask & (Words)b));
}

INLINE Reals least(Reals a, Reals b) { return choose(below(a, b), a, b); }
INLINE Reals greatest(Reals a, Reals b) { return choose(below(b, a), a, b); }
INLINE unsigned lanes_in(Mask mask) { return (unsigned)((mask[0] & 1) | (mask[1] & 2)); }
INLINE Words rotate_24(Words x) { return x << 24 | x >> 40; }
INLINE Reals if_negative(Reals x, Reals a, Reals b) { return choose(below(x, all_lanes(0)), a, b); }

/* For an x that is not whole, as a count's position among bins never is. */
INLINE Reals round_down(Reals x) { return x - 0.5 + 1.5 * TWO_TO_52 - 1.5 * TWO_TO_52; }
#endif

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
