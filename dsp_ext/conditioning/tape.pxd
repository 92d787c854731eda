cdef class Tape:
    cdef object array
    cdef double* data
    cdef Py_ssize_t channels, capacity, keep, cursor, end, known_from

    cdef Py_ssize_t room(self) noexcept nogil
