# cython: language_level=3, boundscheck=False, wraparound=False
"""Consistent overhead byte stuffing: removes the zeros, so that a zero can end a frame."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

cdef enum:
    FULL_BLOCK = 255


def stuff(bytes data not None):
    cdef const uint8_t* source = data
    cdef Py_ssize_t size = len(data), code_at = 0, end = 1, i
    cdef bytes room = PyBytes_FromStringAndSize(NULL, size + size // 254 + 1)
    cdef uint8_t* out = <uint8_t*>PyBytes_AS_STRING(room)
    for i in range(size):
        if source[i]:
            out[end] = source[i]
            end += 1
        if source[i] == 0 or end - code_at == FULL_BLOCK:
            out[code_at] = <uint8_t>(end - code_at)
            code_at = end
            end += 1
    out[code_at] = <uint8_t>(end - code_at)
    return room[:end]


def unstuff(bytes data not None):
    cdef const uint8_t* source = data
    cdef Py_ssize_t size = len(data), at = 0, end = 0, code
    cdef bytes room = PyBytes_FromStringAndSize(NULL, size)
    cdef uint8_t* out = <uint8_t*>PyBytes_AS_STRING(room)
    while at < size:
        code = source[at]
        if code == 0 or at + code > size:
            raise ValueError("a COBS block does not end inside its frame")
        memcpy(out + end, source + at + 1, code - 1)
        at += code
        end += code - 1
        if code != FULL_BLOCK and at < size:
            out[end] = 0
            end += 1
    return room[:end]
