# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Lossless sample compression: a polynomial predictor per channel, then Rice codes.

docs/protocol.md gives the bits. All arithmetic wraps at 32 bits, so every int32 survives.
"""

cimport numpy as cnp
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport NAN
from libc.stdint cimport INT32_MIN, int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

cnp.import_array()

cdef extern from *:
    int __builtin_clz(unsigned int) noexcept nogil
    int __builtin_ctzll(unsigned long long) noexcept nogil

cdef extern from "<endian.h>":
    uint64_t le64toh(uint64_t) noexcept nogil

cdef enum:
    MAX_ROWS = 255
    MAX_CHANNELS = 16
    MAX_ORDER = 3
    ESCAPE = 12

cdef struct Writer:
    uint8_t* data
    Py_ssize_t at
    uint64_t held
    int held_bits

cdef struct Reader:
    const uint8_t* data
    Py_ssize_t size
    Py_ssize_t bit


cdef inline uint32_t fold(uint32_t value) noexcept nogil:
    return (value << 1) ^ (0U - (value >> 31))


cdef inline uint32_t unfold(uint32_t value) noexcept nogil:
    return (value >> 1) ^ (0U - (value & 1U))


cdef inline int width(uint32_t value) noexcept nogil:
    return 32 - __builtin_clz(value | 1U)


cdef inline uint32_t predict(const uint32_t* x, int row, int order) noexcept nogil:
    order = min(order, row)
    if order == 0:
        return 0
    if order == 1:
        return x[row - 1]
    if order == 2:
        return 2U * x[row - 1] - x[row - 2]
    return 3U * (x[row - 1] - x[row - 2]) + x[row - 3]


cdef inline void put(Writer* out, uint32_t value, int bits) noexcept nogil:
    out.held |= (value & ((1ULL << bits) - 1)) << out.held_bits
    out.held_bits += bits
    while out.held_bits >= 8:
        out.data[out.at] = <uint8_t>out.held
        out.at += 1
        out.held >>= 8
        out.held_bits -= 8


cdef inline void put_sized(Writer* out, uint32_t value) noexcept nogil:
    put(out, width(value) - 1, 5)
    put(out, value, width(value))


cdef inline void put_rice(Writer* out, uint32_t value, int k) noexcept nogil:
    cdef uint32_t ones = value >> k
    if ones < ESCAPE:
        put(out, (1U << ones) - 1, ones + 1)
        put(out, value, k)
    else:
        put(out, (1U << ESCAPE) - 1, ESCAPE)
        put_sized(out, value)


cdef inline int rice_bits(uint32_t value, int k) noexcept nogil:
    cdef uint32_t ones = value >> k
    return <int>ones + 1 + k if ones < ESCAPE else ESCAPE + 5 + width(value)


cdef void put_channel(Writer* out, const uint32_t* x, int rows) noexcept nogil:
    cdef uint32_t residuals[MAX_ORDER + 1][MAX_ROWS]
    cdef uint32_t every_bit = 0
    cdef int row, order, k, guess, bits, best_bits, best_k, best_order = 0

    for row in range(rows):
        every_bit |= fold(x[row])
    best_k = width(every_bit) - 1
    best_bits = rows * (best_k + 1)

    for order in range(1, MAX_ORDER + 1):
        # The mean width, unlike the mean, is not led astray by a QRS or a missing sample.
        guess = 0
        for row in range(1, rows):
            residuals[order][row] = fold(x[row] - predict(x, row, order))
            guess += width(residuals[order][row])
        guess //= max(rows - 1, 1)
        for k in range(max(guess - 1, 0), min(guess + 1, 32)):
            bits = 5 + width(fold(x[0]))
            for row in range(1, rows):
                bits += rice_bits(residuals[order][row], k)
            if bits < best_bits:
                best_bits, best_order, best_k = bits, order, k

    put(out, best_order, 2)
    put(out, best_k, 5)
    if best_order == 0:
        for row in range(rows):
            put(out, fold(x[row]), best_k + 1)
    else:
        put_sized(out, fold(x[0]))
        for row in range(1, rows):
            put_rice(out, residuals[best_order][row], best_k)


cdef inline uint64_t peek(const Reader* source) noexcept nogil:
    """At least 57 bits, with zeros past the end; the caller finds that out from `bit`."""
    cdef Py_ssize_t at = source.bit >> 3, i
    cdef uint64_t word = 0
    if at + 8 <= source.size:
        memcpy(&word, source.data + at, 8)
        word = le64toh(word)
    else:
        for i in range(source.size - at):
            word |= <uint64_t>source.data[at + i] << 8 * i
    return word >> (source.bit & 7)


cdef inline uint32_t take(Reader* source, int bits) noexcept nogil:
    cdef uint32_t value = <uint32_t>(peek(source) & ((1ULL << bits) - 1))
    source.bit += bits
    return value


cdef inline uint32_t take_sized(Reader* source) noexcept nogil:
    return take(source, take(source, 5) + 1)


cdef inline uint32_t take_rice(Reader* source, int k) noexcept nogil:
    cdef uint32_t ones = __builtin_ctzll(~peek(source) | 1 << ESCAPE)
    if ones == ESCAPE:
        source.bit += ESCAPE
        return take_sized(source)
    source.bit += ones + 1
    return (ones << k) | take(source, k)


cdef void take_channel(Reader* source, uint32_t* x, int rows) noexcept nogil:
    cdef int order = take(source, 2)
    cdef int k = take(source, 5)
    cdef int row
    if order == 0:
        for row in range(rows):
            x[row] = unfold(take(source, k + 1))
    else:
        x[0] = unfold(take_sized(source))
        for row in range(1, rows):
            x[row] = predict(x, row, order) + unfold(take_rice(source, k))


cdef int check_shape(Py_ssize_t rows, Py_ssize_t channels) except -1:
    if not (1 <= rows <= MAX_ROWS and 1 <= channels <= MAX_CHANNELS):
        raise ValueError(f"a frame cannot hold {rows} samples of {channels} channels")
    return 0


def compress(const int32_t[:, :] counts not None):
    check_shape(counts.shape[0], counts.shape[1])
    cdef uint8_t room[MAX_CHANNELS * (4 * MAX_ROWS + 1)]
    cdef uint32_t x[MAX_ROWS]
    cdef Writer out = Writer(&room[0], 0, 0, 0)
    cdef int rows = counts.shape[0], row, channel
    with nogil:
        for channel in range(counts.shape[1]):
            for row in range(rows):
                x[row] = <uint32_t>counts[row, channel]
            put_channel(&out, x, rows)
        put(&out, 0, -out.held_bits & 7)
    return PyBytes_FromStringAndSize(<char*>room, out.at)


def expand(bytes data not None, Py_ssize_t rows, Py_ssize_t channels):
    check_shape(rows, channels)
    cdef uint32_t x[MAX_ROWS]
    cdef Reader source = Reader(data, len(data), 0)
    cdef cnp.npy_intp[2] shape = [rows, channels]
    cdef cnp.ndarray counts = cnp.PyArray_SimpleNew(2, shape, cnp.NPY_INT32)
    cdef int32_t* out = <int32_t*>cnp.PyArray_DATA(counts)
    cdef int row, channel
    for channel in range(channels):
        take_channel(&source, x, rows)
        for row in range(rows):
            out[row * channels + channel] = <int32_t>x[row]
    if (source.bit + 7) >> 3 != source.size:
        raise ValueError("the samples do not end where their frame ends")
    return counts


def to_values(counts, double scale):
    cdef cnp.ndarray source = cnp.PyArray_FROM_OTF(counts, cnp.NPY_INT32, cnp.NPY_ARRAY_CARRAY_RO)
    cdef cnp.ndarray values = cnp.PyArray_SimpleNew(source.ndim, source.shape, cnp.NPY_DOUBLE)
    cdef const int32_t* count = <int32_t*>cnp.PyArray_DATA(source)
    cdef double* out = <double*>cnp.PyArray_DATA(values)
    cdef Py_ssize_t i
    for i in range(cnp.PyArray_SIZE(source)):
        out[i] = NAN if count[i] == INT32_MIN else count[i] * scale
    return values
