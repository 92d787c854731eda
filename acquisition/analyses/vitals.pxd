from acquisition.emitter cimport Emitter


cdef class Reporter:
    cdef readonly double next_s
    cdef public object units
    cdef Emitter _out
    cdef object _but

    cpdef begin(self, double time_s)
    cpdef report(self, readings)
    cpdef withdraw(self, double until_s)


cdef _rounded(double value)
