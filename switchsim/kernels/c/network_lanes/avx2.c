/* The lane kernel with AVX2. */
#include "common/instruction_sets.h"

#ifdef CAN_BUILD_AVX2
#define WITH_AVX2
#include "common/begin_target.h"

#include "network_lanes/loop.h"

#include "common/end_target.h"
#endif
