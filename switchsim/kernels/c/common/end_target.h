/* See begin_target.h. */
#ifdef __clang__
#pragma clang attribute pop
#endif
