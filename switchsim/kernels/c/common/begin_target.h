/* From here to end_target.h, compile for the instruction set that WITH_AVX2 or WITH_AVX512 names. */
#include <immintrin.h>

/* Before the switch of target: its start-up code runs on every processor. */
#include "common/random.h"

#if defined(WITH_AVX512) && defined(__clang__)
#pragma clang attribute push(                                                                      \
    __attribute__((target("avx2,bmi2,avx512f,avx512dq,avx512vl,avx512bw"))), apply_to = function)
#elif defined(WITH_AVX512)
#pragma GCC target("avx2,bmi2,avx512f,avx512dq,avx512vl,avx512bw")
#elif defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,bmi2"))), apply_to = function)
#else
#pragma GCC target("avx2,bmi2")
#endif
