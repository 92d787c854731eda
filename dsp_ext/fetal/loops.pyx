# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Inner loops over waves of shape (leads, samples). Whatever lies beyond their ends is zero."""

from libc.math cimport fabs
from libc.string cimport memchr

import numpy as np

from dsp_ext.arrays.lanes cimport HAS_QUADS, lanes, pair, quad
from dsp_ext.arrays.order cimport ranked, sort_columns

cdef struct Filter:
    const double* wave
    Py_ssize_t size
    const double* taps
    Py_ssize_t length
    Py_ssize_t centre
    double* out

cdef extern from *:
    """
    static void add_by_quads(const void*, Py_ssize_t, Py_ssize_t) FOR_QUADS;
    """


def cut(const double[:, ::1] waves, const Py_ssize_t[::1] starts, Py_ssize_t length):
    """The pieces that begin at `starts`, as (pieces, leads, length)."""
    result = np.zeros((starts.shape[0], waves.shape[0], length))
    cdef double[:, :, ::1] out = result
    cdef Py_ssize_t i, lead, k, start
    for i in range(starts.shape[0]):
        start = starts[i]
        for lead in range(waves.shape[0]):
            for k in range(max(0, -start), min(length, waves.shape[1] - start)):
                out[i, lead, k] = waves[lead, start + k]
    return result


def cut_filled(
    const double[:, ::1] waves, const unsigned char[:, ::1] known, const Py_ssize_t[::1] starts,
    Py_ssize_t length,
):
    """As `cut`, but what is unknown, and so zero, or beyond the ends is the others' mean."""
    if (known.shape[0], known.shape[1]) != (waves.shape[0], waves.shape[1]):
        raise ValueError("the waves and what is known of them do not fit together")
    result = cut(waves, starts, length)
    cdef double[:, :, ::1] out = result
    cdef double[::1] total = np.empty(length), seen = np.empty(length)
    cdef Py_ssize_t size = waves.shape[1], i, lead, k, start
    for lead in range(waves.shape[0]):
        total[:], seen[:] = 0, 0
        for i in range(starts.shape[0]):
            start = starts[i]
            for k in range(max(0, -start), min(length, size - start)):
                total[k] += out[i, lead, k]
                seen[k] += known[lead, start + k]
        for i in range(starts.shape[0]):
            start = starts[i]
            if 0 <= start <= size - length and not memchr(&known[lead, start], 0, length):
                continue
            for k in range(length):
                if not (0 <= start + k < size and known[lead, start + k]):
                    out[i, lead, k] = total[k] / max(seen[k], 1)
    return result


def mean_piece(const double[:, ::1] waves, const Py_ssize_t[::1] starts, Py_ssize_t length):
    """The mean of what `cut` gives."""
    result = np.zeros((waves.shape[0], length))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, lead, k, start
    for lead in range(waves.shape[0]):
        for i in range(starts.shape[0]):
            start = starts[i]
            for k in range(max(0, -start), min(length, waves.shape[1] - start)):
                out[lead, k] += waves[lead, start + k]
        for k in range(length):
            out[lead, k] /= starts.shape[0]
    return result


def subtract(double[:, ::1] waves, const Py_ssize_t[::1] starts, const double[:, :, ::1] pieces):
    """Take each piece from the waves at its start, in place. A lone piece serves every start."""
    cdef Py_ssize_t count = pieces.shape[0], length = pieces.shape[2], i, lead, k, start, piece
    if pieces.shape[1] != waves.shape[0] or count not in (1, starts.shape[0]):
        raise ValueError("the waves, the starts and the pieces do not fit together")
    for i in range(starts.shape[0]):
        start, piece = starts[i], i % count
        for lead in range(waves.shape[0]):
            for k in range(max(0, -start), min(length, waves.shape[1] - start)):
                waves[lead, start + k] -= pieces[piece, lead, k]


def sort_pieces(double[:, :, ::1] pieces):
    """Along the first axis, in place."""
    sort_columns(&pieces[0, 0, 0], pieces.shape[0], pieces.shape[1] * pieces.shape[2])


def correlate(const double[:, ::1] waves, const double[:, ::1] taps, Py_ssize_t centre):
    """Each lead against its own taps, or a lone row, with tap `centre` on the output's sample."""
    if taps.shape[0] not in (1, waves.shape[0]):
        raise ValueError("each lead needs its own taps")
    cdef Py_ssize_t size = waves.shape[1], length = taps.shape[1], lead, row
    result = np.zeros((waves.shape[0], size))
    cdef double[:, ::1] out = result
    for lead in range(waves.shape[0]):
        row = lead % taps.shape[0]
        _add(Filter(&waves[lead, 0], size, &taps[row, 0], length, centre, &out[lead, 0]), 0, size)
    return result


def match(const double[:, ::1] waves, const double[:, ::1] taps, Py_ssize_t centre):
    """The sum over the leads, each correlated with its own taps."""
    if taps.shape[0] != waves.shape[0]:
        raise ValueError("each lead needs its own taps")
    cdef Py_ssize_t size = waves.shape[1], lead
    result = np.zeros(size)
    cdef double[::1] out = result
    for lead in range(waves.shape[0]):
        _add(Filter(&waves[lead, 0], size, &taps[lead, 0], taps.shape[1], centre, &out[0]), 0, size)
    return result


def match_others(
    const double[:, ::1] waves, const Py_ssize_t[::1] starts, const double[:, :, ::1] pieces
):
    """The waves against the mean of the pieces, leaving out a piece wherever it was cut from.

    So no stretch of noise is ever matched with itself. The pieces' middle is on the output's sample.
    """
    cdef Py_ssize_t count = pieces.shape[0], length = pieces.shape[2], half = length // 2
    if pieces.shape[1] != waves.shape[0] or count != starts.shape[0] or count < 2:
        raise ValueError("the waves, the starts and two or more pieces must fit together")
    cdef Py_ssize_t size = waves.shape[1], i, lead, k
    result = np.zeros(size)
    cdef double[::1] out = result
    cdef double[:, ::1] taps = np.zeros((2, length))
    cdef Filter job = Filter(NULL, size, NULL, length, half, &out[0])
    for lead in range(waves.shape[0]):
        job.wave, job.taps = &waves[lead, 0], &taps[0, 0]
        taps[1, :] = 0
        for i in range(count):
            for k in range(length):
                taps[0, k] = pieces[i, lead, k] / (1 - count)
                taps[1, k] -= taps[0, k]
            _add(job, max(starts[i], 0), min(starts[i] + length, size))
        job.taps = &taps[1, 0]
        _add(job, 0, size)
    return result


cdef void _add(Filter job, Py_ssize_t start, Py_ssize_t stop) noexcept:
    """Add the filter's output from `start` up to `stop`. Every path takes the taps in order."""
    if HAS_QUADS:
        _add_by_quads(&job, start, stop)
    else:
        _add_by[pair](job, start, stop, <pair*>NULL)


cdef void _add_by_quads "add_by_quads"(const void* job, Py_ssize_t start, Py_ssize_t stop) noexcept:
    _add_by[quad]((<Filter*>job)[0], start, stop, <quad*>NULL)


cdef inline void _add_by(Filter job, Py_ssize_t t, Py_ssize_t stop, lanes* out) noexcept:
    cdef Py_ssize_t step = 4 * sizeof(lanes) // sizeof(double), first, k
    cdef lanes a, b, c, d
    cdef const lanes* wave
    cdef double tap, total
    while t < stop:
        first = t - job.centre
        if first < 0 or t + step > stop or first + step + job.length > job.size:
            total = job.out[t]
            for k in range(max(0, -first), min(job.length, job.size - first)):
                total += job.taps[k] * job.wave[first + k]
            job.out[t] = total
            t += 1
            continue
        out = <lanes*>(job.out + t)
        a, b, c, d = out[0], out[1], out[2], out[3]
        for k in range(job.length):
            tap, wave = job.taps[k], <const lanes*>(job.wave + first + k)
            a += <lanes>(tap * wave[0])
            b += <lanes>(tap * wave[1])
            c += <lanes>(tap * wave[2])
            d += <lanes>(tap * wave[3])
        out[0], out[1], out[2], out[3] = a, b, c, d
        t += step


def peaks(const double[::1] wave, double floor, Py_ssize_t reach):
    """The samples above `floor` that are the highest within `reach`; the first among equals."""
    cdef Py_ssize_t size = wave.shape[0], count = 0, t = 1, k
    if reach < 1:
        raise ValueError("the reach must be positive")
    result = np.empty(size // (reach + 1) + 1, dtype=np.intp)
    cdef Py_ssize_t[::1] out = result
    while t < size - 1:
        if (wave[t] > floor) & (wave[t] > wave[t - 1]) & (wave[t] >= wave[t + 1]):
            for k in range(2, reach + 1):
                if (t >= k and wave[t - k] >= wave[t]) or (t + k < size and wave[t + k] > wave[t]):
                    break
            else:
                out[count] = t
                count += 1
                t += reach
        t += 1
    return result[:count]


def quantile(const double[:] values, double share=0.5):
    """The nearest rank."""
    cdef double[::1] spare = np.empty(values.shape[0])
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        spare[i] = values[i]
    return _select(&spare[0], values.shape[0], <Py_ssize_t>(share * values.shape[0]))


def median_sizes(const double[:, :] rows):
    """Of each row, the median of the absolute values, by the nearest rank."""
    result = np.empty(rows.shape[0])
    cdef Py_ssize_t size = rows.shape[1], row, i
    cdef double[::1] out = result, spare = np.empty(size)
    for row in range(rows.shape[0]):
        for i in range(size):
            spare[i] = fabs(rows[row, i])
        out[row] = _select(&spare[0], size, size // 2)
    return result


def heard_size(const double[::1] wave):
    """The median of the absolute values other than zero, which stands for a hole; else zero."""
    cdef double[::1] spare = np.empty(wave.shape[0])
    cdef Py_ssize_t count = 0, i
    for i in range(wave.shape[0]):
        spare[count] = fabs(wave[i])
        count += wave[i] != 0
    return _select(&spare[0], count, count // 2) if count else 0.0


cdef double _select(double* values, Py_ssize_t size, Py_ssize_t rank) except? -1:
    if not 0 <= rank < size:
        raise ValueError("there is no value of that rank")
    return ranked(values, size, rank)
