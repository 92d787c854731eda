cimport cython

cdef enum:
    RECENT = 8
    CHANGES = 32


@cython.final
cdef class Prematurity:
    cdef double early, spreads, erratic
    cdef double intervals[RECENT]  # as logarithms, the latest first
    cdef double changes[CHANGES]
    cdef double before_run  # the usual interval when the run of early beats began
    cdef int seen, run

    cpdef bint judge(self, double interval_s) noexcept
    cdef bint is_early(self, double interval_s) noexcept nogil
