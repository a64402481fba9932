/* The same kernels with AVX2 and BMI2, which are used only where the processor reports them. */
#ifdef __x86_64__
#include <immintrin.h>

/* Before the switch of target: its start-up code runs on every processor. */
#include "common/random.h"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,bmi2"))), apply_to = function)
#else
#pragma GCC target("avx2,bmi2")
#endif

#define WITH_AVX2
#define BUILD avx2_build
#define BUILD_NAME "avx2"
#include "circuit/build.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
