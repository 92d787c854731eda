cdef class Blocks:
    cdef long long _size, _start
    cdef readonly long long end
    cdef object _deliver
    cdef list _parts
    cdef bint _estimated
    cdef tuple _last

    cpdef long long full_at(self)
    cpdef add(self, long long start, rows, bint estimated)
    cpdef flush(self)
