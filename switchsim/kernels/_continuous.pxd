from libc.stdint cimport int8_t, int64_t

from switchsim.kernels._base cimport ScalarKernel


cdef class ContinuousKernel(ScalarKernel):
    cdef const double *initial


cdef class ReplayKernel(ContinuousKernel):
    cdef const double[::1] times
    cdef const double[:, ::1] states
    cdef const int8_t[::1] marks
    cdef readonly int64_t waiting
