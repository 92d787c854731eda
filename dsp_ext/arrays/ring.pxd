cdef class Ring:
    cdef readonly Py_ssize_t capacity
    cdef Py_ssize_t channels, oldest, size
    cdef object rows

    cpdef Py_ssize_t write(self, block) except -1
    cpdef read(self, Py_ssize_t count)
