cimport cython
from libc.stdint cimport int64_t

from dsp_ext.conditioning.tape cimport Tape


@cython.final
cdef class Resampler:
    cdef Tape tape
    cdef const double[:, ::1] table
    cdef double[:, ::1] weights
    cdef int64_t[::1] weights_phase
    cdef int64_t step, unit, phase, step_phase
    cdef int64_t period, period_rows  # the outputs and inputs after which the phases repeat
    cdef Py_ssize_t step_rows, behind, ahead, slot
    cdef bint half_band

    cdef Py_ssize_t ready_after(self, Py_ssize_t count) noexcept nogil
    cdef Py_ssize_t leap(
        self, const double* rows, Py_ssize_t before, Py_ssize_t count, Tape queue
    ) noexcept nogil
    cdef Py_ssize_t feed(self, const double* rows, Py_ssize_t count) noexcept nogil
    cdef bint emit(self, Tape queue) noexcept nogil
    cdef double _halve(self, const double* centre, double* out, Py_ssize_t count) noexcept nogil
    cdef void _weigh(self, Py_ssize_t slot, int64_t phase) noexcept nogil
    cdef double _beside_hole(self, const double* centre, Py_ssize_t slot) noexcept nogil
