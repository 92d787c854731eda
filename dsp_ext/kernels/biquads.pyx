# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Cascaded second-order sections in transposed direct form II, as in `scipy.signal.sosfilt`."""

import numpy as np


def filter_rows(const double[:, ::1] sos, double[:, :, ::1] state, const double[:, ::1] rows):
    """Return the filtered rows, and advance `state`, of shape (sections, 2, channels)."""
    cdef Py_ssize_t sections = sos.shape[0], count = rows.shape[0], channels = rows.shape[1]
    if (sos.shape[1], state.shape[0], state.shape[1], state.shape[2]) != (6, sections, 2, channels):
        raise ValueError("the sections, the state and the rows do not fit together")
    result = np.empty((count, channels))
    cdef double[:, ::1] out = result
    with nogil:
        run(&sos[0, 0], sections, &state[0, 0, 0], channels, &rows[0, 0], &out[0, 0], count)
    return result


cdef void run(
    const double* sos, Py_ssize_t sections, double* state, Py_ssize_t channels,
    const double* rows, double* out, Py_ssize_t count,
) noexcept nogil:
    cdef Py_ssize_t c = 0
    while c + 4 <= channels:
        _run_lanes(4, sos, sections, state + c, channels, rows + c, out + c, count)
        c += 4
    if c + 2 <= channels:
        _run_lanes(2, sos, sections, state + c, channels, rows + c, out + c, count)
        c += 2
    if c < channels:
        _run_lanes(1, sos, sections, state + c, channels, rows + c, out + c, count)


cdef inline void _run_lanes(
    int lanes, const double* sos, Py_ssize_t sections, double* state, Py_ssize_t channels,
    const double* rows, double* out, Py_ssize_t count,
) noexcept nogil:
    """Filter adjacent channels. A constant `lanes` and local copies let the compiler vectorise."""
    cdef double x[4]
    cdef double first[4]
    cdef double second[4]
    cdef double y
    cdef const double* k
    cdef double* z
    cdef Py_ssize_t row, section
    cdef int c
    for row in range(count):
        for c in range(lanes):
            x[c] = rows[row * channels + c]
        for section in range(sections):
            k = sos + 6 * section
            z = state + 2 * channels * section
            for c in range(lanes):
                y = k[0] * x[c] + z[c]
                first[c] = k[1] * x[c] - k[4] * y + z[channels + c]
                second[c] = k[2] * x[c] - k[5] * y
                x[c] = y
            for c in range(lanes):
                z[c] = first[c]
            for c in range(lanes):
                z[channels + c] = second[c]
        for c in range(lanes):
            out[row * channels + c] = x[c]
