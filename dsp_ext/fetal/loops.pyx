# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Inner loops over waves of shape (leads, samples). Whatever lies beyond their ends is zero."""

import numpy as np


def cut(const double[:, ::1] waves, const Py_ssize_t[::1] starts, Py_ssize_t length):
    """The pieces that begin at `starts`, as (pieces, leads, length)."""
    result = np.zeros((starts.shape[0], waves.shape[0], length))
    cdef double[:, :, ::1] out = result
    cdef Py_ssize_t i, lead, k
    with nogil:
        for i in range(starts.shape[0]):
            for lead in range(waves.shape[0]):
                for k in range(max(0, -starts[i]), min(length, waves.shape[1] - starts[i])):
                    out[i, lead, k] = waves[lead, starts[i] + k]
    return result


def subtract(double[:, ::1] waves, const Py_ssize_t[::1] starts, const double[:, :, ::1] pieces):
    """Take each piece from the waves at its start, in place. A lone piece serves every start."""
    cdef Py_ssize_t count = pieces.shape[0], length = pieces.shape[2], i, lead, k
    if pieces.shape[1] != waves.shape[0] or count not in (1, starts.shape[0]):
        raise ValueError("the waves, the starts and the pieces do not fit together")
    with nogil:
        for i in range(starts.shape[0]):
            for lead in range(waves.shape[0]):
                for k in range(max(0, -starts[i]), min(length, waves.shape[1] - starts[i])):
                    waves[lead, starts[i] + k] -= pieces[i % count, lead, k]


def correlate(const double[:, ::1] waves, const double[:, ::1] taps, Py_ssize_t centre):
    """Each lead against its own taps, with tap `centre` on the output's sample."""
    if taps.shape[0] != waves.shape[0]:
        raise ValueError("each lead needs its own taps")
    cdef Py_ssize_t count = waves.shape[1], lead, k, t, shift
    result = np.zeros((waves.shape[0], count))
    cdef double[:, ::1] out = result
    cdef double tap
    with nogil:
        for lead in range(waves.shape[0]):
            for k in range(taps.shape[1]):
                tap, shift = taps[lead, k], k - centre
                for t in range(max(0, -shift), min(count, count - shift)):
                    out[lead, t] += tap * waves[lead, t + shift]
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
    result = correlate(waves, np.sum(pieces, axis=0), half).sum(axis=0)
    cdef double[::1] out = result
    cdef Py_ssize_t size = waves.shape[1], i, lead, k, t, shift
    cdef double tap
    with nogil:
        for i in range(count):
            for lead in range(waves.shape[0]):
                for k in range(length):
                    tap, shift = pieces[i, lead, k], k - half
                    for t in range(
                        max(0, -shift, starts[i]), min(size, size - shift, starts[i] + length)
                    ):
                        out[t] -= tap * waves[lead, t + shift]
    return result / (count - 1)


def peaks(const double[::1] wave, double floor, Py_ssize_t reach):
    """The samples above `floor` that are the highest within `reach`; the first among equals."""
    cdef Py_ssize_t size = wave.shape[0], count = 0, t, k
    result = np.empty(size, dtype=np.intp)
    cdef Py_ssize_t[::1] out = result
    with nogil:
        for t in range(1, size - 1):
            if not wave[t] > floor:
                continue
            for k in range(1, reach + 1):
                if (t >= k and wave[t - k] >= wave[t]) or (t + k < size and wave[t + k] > wave[t]):
                    break
            else:
                out[count] = t
                count += 1
    return result[:count].copy()
