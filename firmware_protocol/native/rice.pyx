# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Lossless sample compression: a polynomial predictor per channel, then Rice codes.

docs/protocol.md gives the bits. All arithmetic wraps at 32 bits, so every int32 survives.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

cdef extern from *:
    int __builtin_clz(unsigned int) noexcept nogil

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
    Py_ssize_t at
    uint64_t held
    int held_bits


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


cdef inline uint32_t take(Reader* source, int bits) noexcept nogil:
    """Reads zeros past the end; the caller finds that out from `at`."""
    cdef uint32_t value
    while source.held_bits < bits:
        if source.at < source.size:
            source.held |= <uint64_t>source.data[source.at] << source.held_bits
        source.at += 1
        source.held_bits += 8
    value = <uint32_t>(source.held & ((1ULL << bits) - 1))
    source.held >>= bits
    source.held_bits -= bits
    return value


cdef inline uint32_t take_sized(Reader* source) noexcept nogil:
    return take(source, take(source, 5) + 1)


cdef inline uint32_t take_rice(Reader* source, int k) noexcept nogil:
    cdef uint32_t ones = 0
    while take(source, 1):
        ones += 1
        if ones == ESCAPE:
            return take_sized(source)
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


def expand(bytes data not None, int32_t[:, ::1] counts not None):
    check_shape(counts.shape[0], counts.shape[1])
    cdef uint32_t x[MAX_ROWS]
    cdef Reader source = Reader(data, len(data), 0, 0, 0)
    cdef int rows = counts.shape[0], row, channel
    with nogil:
        for channel in range(counts.shape[1]):
            take_channel(&source, x, rows)
            for row in range(rows):
                counts[row, channel] = <int32_t>x[row]
    if source.at != source.size:
        raise ValueError("the samples do not end where their frame ends")
