# cython: language_level=3, boundscheck=False, wraparound=False
"""One-liners of NumPy, for blocks so short that its dispatch would be most of their cost."""

cimport numpy as cnp
from libc.math cimport isnan
from libc.string cimport memcpy, memmove

cnp.import_array()


def has_unknown(block):
    cdef cnp.ndarray rows = as_rows(block)
    cdef double* values = first_value(rows)
    for i in range(rows.shape[0] * rows.shape[1]):
        if isnan(values[i]):
            return True
    return False


def has_hole(block):
    """Whether some row is unknown in every channel."""
    cdef cnp.ndarray rows = as_rows(block)
    cdef double* values = first_value(rows)
    cdef Py_ssize_t channels = rows.shape[1], row, channel
    for row in range(rows.shape[0]):
        for channel in range(channels):
            if not isnan(values[row * channels + channel]):
                break
        else:
            return True
    return False


def reaches(block, double low, double high):
    """Whether any value is at or beyond either limit."""
    cdef cnp.ndarray rows = as_rows(block)
    cdef double* values = first_value(rows)
    for i in range(rows.shape[0] * rows.shape[1]):
        if values[i] <= low or values[i] >= high:
            return True
    return False


def scaled(block, tuple columns, double scale):
    """`block[:, columns] * scale`"""
    cdef cnp.ndarray rows = as_rows(block), result = new_rows(rows.shape[0], len(columns))
    cdef Py_ssize_t width = rows.shape[1], channels = len(columns), channel, column, row
    cdef double* source = first_value(rows)
    cdef double* target = first_value(result)
    for channel, column in enumerate(columns):
        if not 0 <= column < width:
            raise IndexError(f"there is no column {column} among {width}")
        for row in range(rows.shape[0]):
            target[row * channels + channel] = source[row * width + column] * scale
    return result


def joined(list blocks):
    """`np.concatenate(blocks)`"""
    if not blocks:
        raise ValueError("there are no blocks to join")
    cdef cnp.ndarray rows, result
    cdef Py_ssize_t channels = as_rows(blocks[0]).shape[1], count = 0
    for block in blocks:
        count += len(block)
    result = new_rows(count, channels)
    cdef double* target = first_value(result)
    for block in blocks:
        rows = as_rows(block)
        if rows.shape[1] != channels:
            raise ValueError(f"expected {channels} channels, got {rows.shape[1]}")
        memcpy(target, first_value(rows), rows.shape[0] * channels * sizeof(double))
        target += rows.shape[0] * channels
    return result


def place(cnp.ndarray target not None, Py_ssize_t start, block):
    """`target[start : start + len(block)] = block`"""
    cdef cnp.ndarray rows = as_rows(block)
    cdef Py_ssize_t count = rows.shape[0], channels = rows.shape[1]
    if as_rows(target) is not target or not cnp.PyArray_ISWRITEABLE(target):
        raise ValueError("the target must be a writable matrix of doubles in C order")
    if channels != target.shape[1] or not 0 <= start <= target.shape[0] - count:
        raise ValueError(f"{count} x {channels} values do not fit at row {start}")
    cdef double* to = first_value(target) + start * channels
    memmove(to, first_value(rows), count * channels * sizeof(double))


def as_float32(block):
    cdef cnp.ndarray rows = as_rows(block)
    cdef cnp.ndarray result = cnp.PyArray_SimpleNew(2, rows.shape, cnp.NPY_FLOAT)
    cdef double* source = first_value(rows)
    cdef float* target = <float*>cnp.PyArray_DATA(result)
    for i in range(rows.shape[0] * rows.shape[1]):
        target[i] = <float>source[i]
    return result
