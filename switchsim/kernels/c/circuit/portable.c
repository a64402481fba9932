/* The circuit kernels for any processor. */
#include "circuit/lanes/loop.h"
#include "circuit/structured.h"
