/* The circuit kernels for any processor. */
#define BUILD portable_build
#define BUILD_NAME "portable"
#include "circuit/build.h"
