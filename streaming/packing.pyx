# cython: language_level=3
"""An object's attributes as a msgpack map, with the library's bytes but without a dict."""

cimport cython
cimport numpy as cnp
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

import sys

import msgpack
import numpy as np

cnp.import_array()

cdef object pack_any = msgpack.Packer().pack  # Making a packer costs more than using it.
cdef object FLOAT32 = np.dtype("<f4")

cdef enum:
    NIL = 0xC0
    BIN_8 = 0xC4
    FLOAT_64 = 0xCB
    UINT_8 = 0xCC
    SHORT_ARRAY = 0x90
    SHORT_TEXT = 0xA0


@cython.final
cdef class _Buffer:
    cdef bytearray data
    cdef Py_ssize_t size

    cdef int add(self, const void* source, Py_ssize_t size) except -1:
        if self.size + size > len(self.data):
            PyByteArray_Resize(self.data, 2 * (self.size + size))
        memcpy(PyByteArray_AS_STRING(self.data) + self.size, source, size)
        self.size += size
        return 0

    cdef int add_bytes(self, bytes data) except -1:
        return self.add(<char*>data, len(data))

    cdef int add_code(self, uint8_t code, uint64_t number=0, int size=0) except -1:
        """A type's code, and a big-endian number of `size` bytes."""
        cdef uint8_t[9] data
        cdef int i
        data[0] = code
        for i in range(size):
            data[size - i] = <uint8_t>(number >> 8 * i)
        return self.add(data, size + 1)

    cdef int add_count(self, uint8_t code_8, uint64_t count) except -1:
        """The codes for 8, 16 and 32 bits follow each other."""
        cdef int step = (count > 0xFF) + (count > 0xFFFF)
        return self.add_code(code_8 + step, count, 1 << step)

    cdef int add_value(self, value) except -1:
        cdef const char* text
        cdef Py_ssize_t size
        cdef double number
        cdef uint64_t bits
        if type(value) is str:
            text = PyUnicode_AsUTF8AndSize(value, &size)
            if size < 32:
                self.add_code(SHORT_TEXT + size)
                return self.add(text, size)
        elif type(value) is float:
            number = value
            memcpy(&bits, &number, 8)
            return self.add_code(FLOAT_64, bits, 8)
        elif value is None:
            return self.add_code(NIL)
        elif type(value) is int and 0 <= value <= 0xFFFF_FFFF:
            bits = value
            return self.add_code(bits) if bits < 0x80 else self.add_count(UINT_8, bits)
        elif type(value) is tuple and len(<tuple>value) < 16:
            self.add_code(SHORT_ARRAY + len(<tuple>value))
            for each in <tuple>value:
                self.add_value(each)
            return 0
        elif cnp.PyArray_Check(value):
            return self.add_samples(value)
        return self.add_bytes(pack_any(value))

    cdef int add_samples(self, cnp.ndarray samples) except -1:
        if samples.descr is not FLOAT32 or not cnp.PyArray_IS_C_CONTIGUOUS(samples):
            samples = np.ascontiguousarray(samples, FLOAT32)
        self.add_count(BIN_8, cnp.PyArray_NBYTES(samples))
        return self.add(cnp.PyArray_DATA(samples), cnp.PyArray_NBYTES(samples))


cdef class MapPacker:
    cdef bytes head
    cdef list keys
    cdef _Buffer spare

    def __init__(self, names):
        self.head = msgpack.Packer().pack_map_header(len(names))
        self.keys = [(pack_any(name), sys.intern(name)) for name in names]

    def pack(self, source):
        cdef _Buffer out = self.spare
        self.spare = None  # Another thread must not share it.
        if out is None:
            out = _Buffer()
            out.data = bytearray()
        out.size = 0
        out.add_bytes(self.head)
        for key, name in self.keys:
            out.add_bytes(key)
            out.add_value(getattr(source, name))
        self.spare = out
        return PyBytes_FromStringAndSize(PyByteArray_AS_STRING(out.data), out.size)
