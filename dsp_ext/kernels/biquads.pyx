# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Cascaded second-order sections in transposed direct form II, as in `scipy.signal.sosfilt`."""

from dsp_ext.kernels.lanes cimport HAS_QUADS, lanes, pair, quad

import numpy as np

cdef enum:
    GROUP = 5  # sections whose state fits in the registers

cdef struct Job:
    const double* sos
    Py_ssize_t sections
    double* state
    Py_ssize_t channels
    const double* rows
    double* out
    Py_ssize_t count

cdef extern from *:
    "static void run_quad(const void*, Py_ssize_t) FOR_QUADS;"


def filter_rows(const double[:, ::1] sos, double[:, :, ::1] state, const double[:, ::1] rows):
    """Return the filtered rows, and advance `state`, of shape (sections, 2, channels)."""
    cdef Py_ssize_t sections = sos.shape[0], count = rows.shape[0], channels = rows.shape[1]
    if (sos.shape[1], state.shape[0], state.shape[1], state.shape[2]) != (6, sections, 2, channels):
        raise ValueError("the sections, the state and the rows do not fit together")
    if sections == 0:
        return np.array(rows)
    result = np.empty((count, channels))
    cdef double[:, ::1] out = result
    with nogil:
        run(&sos[0, 0], sections, &state[0, 0, 0], channels, &rows[0, 0], &out[0, 0], count)
    return result


cdef void run(
    const double* sos, Py_ssize_t sections, double* state, Py_ssize_t channels,
    const double* rows, double* out, Py_ssize_t count,
) noexcept nogil:
    cdef Job job = Job(sos, sections, state, channels, rows, out, count)
    cdef Py_ssize_t c = 0
    while HAS_QUADS and c + 4 <= channels:
        _run_quad(&job, c)
        c += 4
    while c + 2 <= channels:
        _run_lanes[pair](&job, <pair*>(out + c), c)
        c += 2
    if c < channels:
        _run_lanes[double](&job, out + c, c)


cdef void _run_quad "run_quad"(const void* job, Py_ssize_t c) noexcept nogil:
    _run_lanes[quad](<Job*>job, <quad*>((<Job*>job).out + c), c)


cdef inline void _run_lanes(const Job* whole, lanes* out, Py_ssize_t c) noexcept nogil:
    """Filter the channels from `c` that fill `lanes`, a group of sections at a time."""
    cdef Job job = whole[0]
    job.state += c
    job.rows += c
    while job.sections > 0:
        # A constant size lets the compiler unroll the sections and overlap their work.
        if job.sections >= GROUP:
            _run_group[lanes](GROUP, &job, out)
        elif job.sections >= 2:
            _run_group[lanes](2, &job, out)
        else:
            _run_group[lanes](1, &job, out)


cdef inline void _run_group(int size, Job* job, lanes* out) noexcept nogil:
    """Run the first `size` sections, and leave in `job` what remains to be done.

    Each section works one row behind the one before it, so that none waits for another.
    """
    cdef Py_ssize_t channels = job.channels, count = job.count, step, row
    cdef const double* rows = job.rows
    cdef const double* sos = job.sos
    cdef const double* k
    cdef lanes z[2 * GROUP]
    cdef lanes passed[GROUP]
    cdef lanes x, y
    cdef int i
    for i in range(2 * size):
        z[i] = (<lanes*>(job.state + i * channels))[0]
    for i in range(size):
        passed[i] = z[i]  # never used, but the compiler cannot tell
    for step in range(count + size - 1):
        for i in reversed(range(size)):
            row = step - i
            if <size_t>row >= <size_t>count:  # before the first row or after the last
                continue
            k = sos + 6 * i
            x = passed[i - 1] if i else (<lanes*>(rows + row * channels))[0]
            y = k[0] * x + z[2 * i]
            z[2 * i] = k[1] * x + z[2 * i + 1] - k[4] * y
            z[2 * i + 1] = k[2] * x - k[5] * y
            if i < size - 1:
                passed[i] = y
            else:
                (<lanes*>(<double*>out + row * channels))[0] = y
    for i in range(2 * size):
        (<lanes*>(job.state + i * channels))[0] = z[i]
    job.sos += 6 * size
    job.sections -= size
    job.state += 2 * size * channels
    job.rows = <double*>out
