/* The instruction sets for which a kernel is built, and which of them this machine can run.
 *
 * A kernel has a C file for each: portable.c, avx2.c and avx512.c. The last two hold its code
 * between begin_target.h and end_target.h, so that all else runs on any processor.
 */
#ifndef SWITCHSIM_COMMON_INSTRUCTION_SETS_H
#define SWITCHSIM_COMMON_INSTRUCTION_SETS_H

/* Each includes those before it. kernels/instructions.py has their names, in this order. */
enum { PORTABLE, AVX2, AVX512 };

#ifdef __x86_64__
#define CAN_BUILD_AVX2
#if defined(__clang__) || __GNUC__ >= 8
#define CAN_BUILD_AVX512
#endif
#endif

/* Declares the builds that `IN_BUILD(name)` defines, and `name_for(set)`, which gives one. */
#define DECLARE_BUILDS(Type, name)                                                                 \
    extern const Type name##_portable, name##_avx2, name##_avx512;                                 \
    static inline const Type *name##_for(int set)                                                  \
    {                                                                                              \
        const Type *builds[] = {&name##_portable, IF_AVX2(&name##_avx2),                           \
                                IF_AVX512(&name##_avx512)};                                        \
        return builds[set];                                                                        \
    }

#ifdef CAN_BUILD_AVX512
#define IF_AVX512(build) build
#else
#define IF_AVX512(build) 0
#endif

#ifdef CAN_BUILD_AVX2
#define IF_AVX2(build) build

#include <cpuid.h>

static inline int has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

/* The processor must have the instructions, and the operating system must save their registers.
 * Older compilers' __builtin_cpu_supports forgets the second for AVX-512. */
static inline int best_instruction_set(void)
{
    enum { SAVES_YMM = 0x06, SAVES_ZMM_AND_MASKS = 0xe0 };
    unsigned a, features, c, d, saved;
    if (__get_cpuid_max(0, 0) < 7)
        return PORTABLE;
    __cpuid(1, a, features, c, d);
    if (!has_all(c, bit_OSXSAVE | bit_AVX))
        return PORTABLE;
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    __cpuid_count(7, 0, a, features, c, d);
    if (!has_all(saved, SAVES_YMM) || !has_all(features, bit_AVX2 | bit_BMI2))
        return PORTABLE;
#ifdef CAN_BUILD_AVX512
    if (has_all(saved, SAVES_ZMM_AND_MASKS) &&
        has_all(features, bit_AVX512F | bit_AVX512DQ | bit_AVX512VL | bit_AVX512BW))
        return AVX512;
#endif
    return AVX2;
}
#else
#define IF_AVX2(build) 0

static inline int best_instruction_set(void) { return PORTABLE; }
#endif

#endif
