from acquisition.frames cimport Samples, difference_u32
from acquisition.pipeline.clock cimport DeviceClock


cdef class Timeline:
    cdef readonly double next_s
    cdef DeviceClock _clock
    cdef Samples _last
    cdef long _epoch
    cdef Py_ssize_t _unstamped
    cdef bint _yielding

    cpdef double unstamped_s(self)
    cpdef check(self, Samples frame)
    cpdef advance(self, Samples frame, gap)
    cpdef tuple stamp(self, Py_ssize_t count)
