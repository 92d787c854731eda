"""One output row of a FIR filter with an even number of taps."""

from libc.math cimport isnan

from dsp_ext.kernels.lanes cimport lane, lanes, pair, quad


cdef inline bint convolve(
    const double* weights, Py_ssize_t taps, const double* rows, Py_ssize_t channels, bint quads,
    double* out,
) noexcept nogil:
    """Write the row, and return whether it holds NaN.

    Even and odd taps are summed apart on every path, so that all give the same bits.
    """
    cdef Py_ssize_t c = 0, i
    cdef pair sums
    cdef double total = 0
    if channels == 1:
        sums = (<pair*>weights)[0] * (<pair*>rows)[0]
        for i in range(1, taps >> 1):
            sums += (<pair*>weights)[i] * (<pair*>rows)[i]
        out[0] = lane(sums, 0) + lane(sums, 1)
        return isnan(out[0])
    while quads and c + 4 <= channels:
        _convolve_lanes[quad](weights, taps, rows + c, channels, <quad*>(out + c))
        c += 4
    while c + 2 <= channels:
        _convolve_lanes[pair](weights, taps, rows + c, channels, <pair*>(out + c))
        c += 2
    if c < channels:
        _convolve_lanes[double](weights, taps, rows + c, channels, out + c)
    for c in range(channels):
        total += out[c]
    return isnan(total)


cdef inline void _convolve_lanes(
    const double* weights, Py_ssize_t taps, const double* rows, Py_ssize_t channels, lanes* out
) noexcept nogil:
    cdef lanes even = weights[0] * (<lanes*>rows)[0]
    cdef lanes odd = weights[1] * (<lanes*>(rows + channels))[0]
    cdef Py_ssize_t tap
    for tap in range(2, taps, 2):
        even += weights[tap] * (<lanes*>(rows + tap * channels))[0]
        odd += weights[tap + 1] * (<lanes*>(rows + (tap + 1) * channels))[0]
    out[0] = even + odd
