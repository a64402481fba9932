/* The lane kernel with AVX-512. */
#include "common/instruction_sets.h"

#ifdef CAN_BUILD_AVX512
#define WITH_AVX512
#include "common/begin_target.h"

#include "network_lanes/loop.h"

#include "common/end_target.h"
#endif
