from libc.stdint cimport int32_t, uint8_t, uint32_t

cdef enum:
    WAIT = 0
    REJECT = -1


cdef class Scanner:
    cdef readonly long bad_frames
    cdef readonly int modulus
    cdef int columns
    cdef Py_ssize_t size
    cdef int expected
    cdef bint locked, damaged
    cdef bytes rest

    cdef Py_ssize_t measure(self, const uint8_t* data, Py_ssize_t available) noexcept
    cdef Py_ssize_t confirm(self, const uint8_t* data, Py_ssize_t available) noexcept
    cdef int counter(self, const uint8_t* frame) noexcept
    cdef bint unpack(self, const uint8_t* frame, double* row) noexcept
    cdef bint is_text(self, uint8_t byte) noexcept


cdef inline int32_t signed_bits(uint32_t value, int bits) noexcept nogil:
    return <int32_t>(value << (32 - bits)) >> (32 - bits)
