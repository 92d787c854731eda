cimport cython


cdef class Patient:
    cdef object _findings

    @cython.locals(by_device=dict)
    cpdef list between(self, kind, double start_s, double stop_s, device=*)
    cpdef at(self, kind, double time_s, device)


@cython.locals(time_s=double)
cdef list _within(findings, double start_s, double stop_s)
