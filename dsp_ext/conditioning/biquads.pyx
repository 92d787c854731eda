# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Cascaded second-order sections in transposed direct form II, as in `scipy.signal.sosfilt`.

Each section must have b2 equal to b0, as low-passes, high-passes and notches do. That saves one
product in five.
"""

from dsp_ext.arrays.lanes cimport HAS_OCTETS, HAS_QUADS, OCTET_ROWS, lane, lanes, make_pair
from dsp_ext.arrays.lanes cimport octet, pair, prefetch, quad

import numpy as np

cdef enum:
    GROUP = 5  # sections whose state fits in the registers
    PACKED_ROWS = 64  # fewer do not repay packing a lone channel's sections into pairs
    PREFETCH_ROWS = 48  # octets outrun the memory that they are written to

cdef struct Job:
    const double* sos
    Py_ssize_t sections
    double* state
    Py_ssize_t channels
    const double* rows
    double* out
    Py_ssize_t count

cdef extern from *:
    """
    static void run_quads(const void*, Py_ssize_t) FOR_QUADS;
    static void run_octet(const void*, Py_ssize_t) FOR_OCTETS;
    """


def filter_rows(const double[:, ::1] sos, double[:, :, ::1] state, const double[:, ::1] rows):
    """Return the filtered rows, and advance `state`, of shape (sections, 2, channels)."""
    cdef Py_ssize_t sections = sos.shape[0], count = rows.shape[0], channels = rows.shape[1]
    if (sos.shape[1], state.shape[0], state.shape[1], state.shape[2]) != (6, sections, 2, channels):
        raise ValueError("the sections, the state and the rows do not fit together")
    check(sos)
    if sections == 0:
        return np.array(rows)
    result = np.empty((count, channels))
    cdef double[:, ::1] out = result
    with nogil:
        run(&sos[0, 0], sections, &state[0, 0, 0], channels, &rows[0, 0], &out[0, 0], count)
    return result


cdef check(const double[:, ::1] sos):
    for section in range(sos.shape[0]):
        if sos.shape[1] != 6 or sos[section, 0] != sos[section, 2]:
            raise ValueError("each section needs six terms, with b2 equal to b0")


cdef void run(
    const double* sos, Py_ssize_t sections, double* state, Py_ssize_t channels,
    const double* rows, double* out, Py_ssize_t count,
) noexcept nogil:
    cdef Job job = Job(sos, sections, state, channels, rows, out, count)
    cdef Py_ssize_t c = 0
    while HAS_OCTETS and count >= OCTET_ROWS and c + 8 <= channels:
        _run_octet(&job, c)
        c += 8
    if HAS_QUADS:
        _run_quads(&job, c)
    else:
        _run_pairs(&job, c)


cdef void _run_octet "run_octet"(const void* job, Py_ssize_t c) noexcept nogil:
    _run_lanes[octet](<Job*>job, <octet*>((<Job*>job).out + c), c)


cdef void _run_quads "run_quads"(const void* job, Py_ssize_t c) noexcept nogil:
    while c + 4 <= (<Job*>job).channels:
        _run_lanes[quad](<Job*>job, <quad*>((<Job*>job).out + c), c)
        c += 4
    _run_pairs(<Job*>job, c)  # these too take fewer instructions with AVX2


cdef inline void _run_pairs(const Job* job, Py_ssize_t c) noexcept nogil:
    while c + 2 <= job.channels:
        _run_lanes[pair](job, <pair*>(job.out + c), c)
        c += 2
    if c < job.channels:
        _run_lanes[double](job, job.out + c, c)


cdef inline void _run_lanes(const Job* whole, lanes* out, Py_ssize_t c) noexcept nogil:
    """Filter the channels from `c` that fill `lanes`, a group of sections at a time."""
    cdef Job job = whole[0]
    job.state += c
    job.rows += c
    while job.sections > 0:
        # A constant size lets the compiler unroll the sections and overlap their work.
        if job.sections >= GROUP:
            _run_group[lanes](GROUP, &job, out)
        elif job.sections >= 3:
            _run_group[lanes](3, &job, out)
        elif job.sections == 2:
            _run_group[lanes](2, &job, out)
        else:
            _run_group[lanes](1, &job, out)


cdef inline void _run_group(int size, Job* job, lanes* out) noexcept nogil:
    """Run the first `size` sections, and leave in `job` what remains to be done.

    Each section works one row behind the one before it, so that none waits for another.
    """
    cdef Py_ssize_t channels = job.channels, count = job.count, step = 0
    # In locals, or every write to `out` would have them read again.
    cdef double k[6 * GROUP]
    cdef lanes z[2 * GROUP]
    cdef lanes passed[GROUP]
    cdef int i
    for i in range(6 * size):
        k[i] = job.sos[i]
    for i in range(2 * size):
        z[i] = (<lanes*>(job.state + i * channels))[0]
    for i in range(size):
        passed[i] = z[i]  # never used, but the compiler cannot tell
    while step < count + size - 1:
        if lanes is double:
            if size == GROUP and step == size - 1 and count >= PACKED_ROWS:
                _steps_in_pairs(job, k, z, passed, out)
                step = count
        while size - 1 <= step < count:
            if lanes is octet:
                prefetch(<double*>out + (step + PREFETCH_ROWS) * channels)
            _step[lanes](size, True, step, job, k, z, passed, out)
            step += 1
        _step[lanes](size, False, step, job, k, z, passed, out)
        step += 1
    for i in range(2 * size):
        (<lanes*>(job.state + i * channels))[0] = z[i]
    job.sos += 6 * size
    job.sections -= size
    job.state += 2 * size * channels
    job.rows = <double*>out


cdef inline void _step(
    int size, bint all_busy, Py_ssize_t step, const Job* job, const double* sos, lanes* z,
    lanes* passed, lanes* out,
) noexcept nogil:
    """Give each section its next row. Near the ends of a block only some have one."""
    cdef Py_ssize_t row
    cdef const double* k
    cdef lanes x, y, outer
    cdef int i
    for i in reversed(range(size)):
        row = step - i
        if not (all_busy or <size_t>row < <size_t>job.count):
            continue
        k = sos + 6 * i
        x = passed[i - 1] if i else (<lanes*>(job.rows + row * job.channels))[0]
        outer = <lanes>(k[0] * x)
        passed[i] = y = outer + z[2 * i]
        z[2 * i] = <lanes>(k[1] * x + z[2 * i + 1] - k[4] * y)
        z[2 * i + 1] = <lanes>(outer - k[5] * y)
        if i == size - 1:
            (<lanes*>(<double*>out + row * job.channels))[0] = y


cdef inline void _steps_in_pairs(
    const Job* job, const double* sos, double* z, double* passed, double* out
) noexcept nogil:
    """A lone channel's steps with all five sections busy. Sections `i` and `i + 3` share a pair."""
    cdef pair k[18]
    cdef pair state[6]
    cdef pair y[3]
    cdef pair first, x, outer
    cdef Py_ssize_t step, i
    for i in range(18):
        k[i] = make_pair(sos[i], sos[18 + i] if i < 12 else 0)
    for i in range(6):
        state[i] = make_pair(z[i], z[6 + i] if i < 4 else 0)
    for i in range(3):
        y[i] = make_pair(passed[i], passed[3 + i] if i < 2 else 0)
    for step in range(GROUP - 1, job.count):
        first = make_pair(job.rows[step * job.channels], lane(y[2], 0))
        for i in reversed(range(3)):
            x = y[i - 1] if i else first
            outer = k[6 * i] * x
            y[i] = outer + state[2 * i]
            state[2 * i] = k[6 * i + 1] * x + state[2 * i + 1] - k[6 * i + 4] * y[i]
            state[2 * i + 1] = outer - k[6 * i + 5] * y[i]
        out[(step - GROUP + 1) * job.channels] = lane(y[1], 1)
    for i in range(2 * GROUP):
        z[i] = lane(state[i % 6], i // 6)
    for i in range(GROUP):
        passed[i] = lane(y[i % 3], i // 3)
