"""FIR filters with an even number of taps.

Even and odd taps are summed apart on every path, so that all give the same bits.
"""

from libc.string cimport memset

from dsp_ext.arrays.lanes cimport lane, lanes, octet, pair, quad

cdef enum:
    HALF_BAND_TAPS = 16
    HALF_BAND_CENTRE = 7
    UNROLLED_PAIRS = 8


cdef inline void convolve(
    const double* weights, Py_ssize_t taps, const double* rows, Py_ssize_t channels, bint quads,
    double* out,
) noexcept nogil:
    """Write one output row."""
    cdef Py_ssize_t c = 0, i
    cdef pair sums
    if channels == 1:
        sums = (<pair*>weights)[0] * (<pair*>rows)[0]
        # The compiler unrolls the first loop, which is all that most ratios need.
        for i in range(1, UNROLLED_PAIRS):
            if i >= taps >> 1:
                break
            sums += (<pair*>weights)[i] * (<pair*>rows)[i]
        for i in range(UNROLLED_PAIRS, taps >> 1):
            sums += (<pair*>weights)[i] * (<pair*>rows)[i]
        out[0] = lane(sums, 0) + lane(sums, 1)
        return
    while quads and c + 4 <= channels:
        _convolve_lanes[quad](weights, taps, rows + c, channels, <quad*>(out + c))
        c += 4
    while c + 2 <= channels:
        _convolve_lanes[pair](weights, taps, rows + c, channels, <pair*>(out + c))
        c += 2
    if c < channels:
        _convolve_lanes[double](weights, taps, rows + c, channels, out + c)


cdef inline void _convolve_lanes(
    const double* weights, Py_ssize_t taps, const double* rows, Py_ssize_t channels, lanes* out
) noexcept nogil:
    cdef lanes even = <lanes>(weights[0] * (<lanes*>rows)[0])
    cdef lanes odd = <lanes>(weights[1] * (<lanes*>(rows + channels))[0])
    cdef Py_ssize_t tap
    for tap in range(2, taps, 2):
        even += <lanes>(weights[tap] * (<lanes*>(rows + tap * channels))[0])
        odd += <lanes>(weights[tap + 1] * (<lanes*>(rows + (tap + 1) * channels))[0])
    out[0] = even + odd


cdef inline double halve(
    const double* weights, const double* rows, Py_ssize_t channels, int widest, double* out,
    Py_ssize_t count,
) noexcept nogil:
    """Write `count` rows, one for every two, by a filter whose only odd tap is its centre.

    Returns the energy of the two newest rows of every window, by which to tell bad input.
    """
    cdef Py_ssize_t c = 0
    cdef double energy = 0
    while widest >= 8 and c + 8 <= channels:
        energy += _halve_lanes[octet](weights, rows + c, channels, <octet*>(out + c), count)
        c += 8
    while widest >= 4 and c + 4 <= channels:
        energy += _halve_lanes[quad](weights, rows + c, channels, <quad*>(out + c), count)
        c += 4
    while c + 2 <= channels:
        energy += _halve_lanes[pair](weights, rows + c, channels, <pair*>(out + c), count)
        c += 2
    if c < channels:
        energy += _halve_lanes[double](weights, rows + c, channels, out + c, count)
    return energy


cdef inline double _halve_lanes(
    const double* weights, const double* rows, Py_ssize_t channels, lanes* out, Py_ssize_t count
) noexcept nogil:
    cdef double even[HALF_BAND_TAPS >> 1]  # few enough to stay in the registers
    cdef double centre = weights[HALF_BAND_CENTRE]
    cdef lanes total, value, newest, energy
    cdef Py_ssize_t row, i
    memset(&energy, 0, sizeof(lanes))
    for i in range(HALF_BAND_TAPS >> 1):
        even[i] = weights[2 * i]
    for row in range(count):
        total = <lanes>(even[0] * (<lanes*>rows)[0])
        for i in range(1, HALF_BAND_TAPS >> 1):
            value = (<lanes*>(rows + 2 * i * channels))[0]
            total += <lanes>(even[i] * value)
        total += <lanes>(centre * (<lanes*>(rows + HALF_BAND_CENTRE * channels))[0])
        newest = (<lanes*>(rows + (HALF_BAND_TAPS - 1) * channels))[0]
        energy += value * value + newest * newest
        (<lanes*>(<double*>out + row * channels))[0] = total
        rows += 2 * channels
    cdef double whole = 0
    for i in range(<int>sizeof(lanes) >> 3):
        whole += (<double*>&energy)[i]
    return whole
