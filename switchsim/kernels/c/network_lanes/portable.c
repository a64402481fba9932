/* The lane kernel for any processor. */
#include "network_lanes/loop.h"
