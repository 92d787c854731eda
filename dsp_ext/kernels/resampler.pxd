from libc.stdint cimport int64_t

from dsp_ext.kernels.tape cimport Tape


cdef class Resampler:
    cdef Tape tape
    cdef const double[:, ::1] table
    cdef double[::1] weights
    cdef int64_t step, unit, phase, weights_phase, step_phase
    cdef Py_ssize_t step_rows, behind, ahead

    cdef Py_ssize_t ready_after(self, Py_ssize_t count) noexcept nogil
    cdef Py_ssize_t feed(self, const double* rows, Py_ssize_t count) noexcept nogil
    cdef Py_ssize_t emit(self, double* out, Py_ssize_t room) noexcept nogil
    cdef void _weigh(self) noexcept nogil
    cdef double _beside_hole(self, const double* centre) noexcept nogil
