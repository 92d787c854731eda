# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""A resampler and biquads in one call, which leaves compiled code only at a hole or a new rate."""

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBUF_SIMPLE, PyBuffer_IsContiguous
from cpython.buffer cimport PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport NAN, fabs, isnan
from libc.stdint cimport int64_t
from libc.string cimport memchr, strcmp

from dsp_ext.kernels cimport biquads
from dsp_ext.kernels.lanes cimport lane, pair
from dsp_ext.kernels.resampler cimport Resampler
from dsp_ext.kernels.tape cimport Tape

import numpy as np

cdef object empty = np.empty

cdef enum:
    # A smaller block is done in microseconds, while getting the GIL back can take milliseconds.
    RELEASE_GIL_VALUES = 2048
    # A flat input lets the state decay into denormal numbers, which many processors are slow at.
    SWEEP_ROWS = 128


cdef struct Block:
    const double* rows
    Py_ssize_t count
    double* out
    Py_ssize_t written


cdef class Chain:
    """Resamples, then filters through `sos`.

    It shares three arrays with `recovery`: the filter's `state`, which channels are `missing`,
    and how many more output rows of each to `blank`. Before a row whose NaNs differ from
    `missing` it calls `recovery.cross(index, past, future)` with `recovery.past_rows` resampled
    rows before that row and those from it on. That call updates the arrays and returns 0, or
    returns how many future rows it needs, at most `recovery.future_rows`.
    """

    cdef Resampler resampler
    cdef Tape queue
    cdef object recovery, retune
    cdef const double[:, ::1] sos
    cdef double[::1] state
    cdef const unsigned char[::1] missing
    cdef int64_t[::1] blank
    cdef int64_t index
    cdef Py_ssize_t wanted

    def __init__(self, Resampler resampler not None, sos, recovery):
        if not len(sos):
            raise ValueError("a chain needs at least one section")
        self.resampler = resampler
        self.queue = Tape(resampler.tape.channels, recovery.past_rows, recovery.future_rows)
        self.sos = sos
        self.recovery = recovery
        self.state = recovery.state.reshape(2 * len(sos) * self.queue.channels)
        self.missing = recovery.missing
        self.blank = recovery.blank

    def _retune_at_next_row(self, retune):
        """Have `retune(resampler, row)` replace the resampler when the next row comes."""
        self.retune = retune

    def process(self, samples):
        """Take rows of shape (samples, channels) and return the output rows now ready."""
        # The bare buffer protocol, because two memoryviews cost more than filtering a block.
        cdef Py_buffer view
        PyObject_GetBuffer(samples, &view, PyBUF_RECORDS_RO)
        try:
            if view.ndim != 2 or view.shape[1] != self.queue.channels:
                raise ValueError(
                    f"expected shape (samples, {self.queue.channels}), got {np.shape(samples)}"
                )
            if strcmp(view.format, b"d") or not PyBuffer_IsContiguous(&view, b"C"):
                return self.process(np.array(samples, dtype=float, order="C").view(float))
            if self.retune is not None and view.shape[0]:
                self.resampler = self.retune(self.resampler, np.asarray(samples)[0])
                self.retune = None
            return self._process(<const double*>view.buf, view.shape[0])
        finally:
            PyBuffer_Release(&view)

    cdef object _process(self, const double* rows, Py_ssize_t count):
        cdef Tape queue = self.queue
        cdef Py_ssize_t most = queue.end - queue.cursor + self.resampler.ready_after(count)
        cdef Py_buffer view
        cdef bint at_edge
        result = empty((most, queue.channels))
        PyObject_GetBuffer(result, &view, PyBUF_SIMPLE)
        cdef Block block = Block(rows, count, <double*>view.buf, 0)
        PyBuffer_Release(&view)
        while True:
            if block.count * queue.channels < RELEASE_GIL_VALUES:
                at_edge = self._advance(&block)
            else:
                with nogil:
                    at_edge = self._advance(&block)
            if not at_edge:
                return result if block.written == most else result[: block.written]
            self.wanted = self.recovery.cross(
                self.index,
                queue.array[queue.cursor - queue.keep : queue.cursor],
                queue.array[queue.cursor : queue.end],
            )

    cdef bint _advance(self, Block* block) noexcept nogil:
        """Work until the block is used up (false) or `recovery` is needed (true)."""
        cdef Py_ssize_t channels = self.queue.channels, taken, room, made, steady
        while True:
            taken = self.resampler.feed(block.rows, block.count)
            block.rows += taken * channels
            block.count -= taken
            room = self.queue.room()
            made = self.resampler.emit(self.queue.data + self.queue.end * channels, room)
            self.queue.end += made
            if self.queue.end - self.queue.cursor >= self.wanted:
                steady = self._rows_before_edge()
                self._filter(block.out + block.written * channels, steady)
                block.written += steady
                if self.queue.cursor < self.queue.end:
                    return True
            if block.count == 0 and made < room:
                return False

    cdef Py_ssize_t _rows_before_edge(self) noexcept nogil:
        cdef Py_ssize_t channels = self.queue.channels, row, c
        cdef Py_ssize_t count = self.queue.end - self.queue.cursor
        cdef const double* rows = self.queue.data + self.queue.cursor * channels
        if not memchr(&self.missing[0], True, channels) and not _holds_nan(rows, count * channels):
            return count
        for c in range(channels):
            for row in range(count):
                if (isnan(rows[row * channels + c]) != 0) != self.missing[c]:
                    count = row
                    break
        return count

    cdef void _filter(self, double* out, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t channels = self.queue.channels, done = 0, part, i, c
        while done < count:
            part = min(count - done, SWEEP_ROWS - self.index % SWEEP_ROWS)
            biquads.run(
                &self.sos[0, 0], self.sos.shape[0], &self.state[0], channels,
                self.queue.data + self.queue.cursor * channels, out + done * channels, part,
            )
            done += part
            self.index += part
            self.queue.cursor += part
            if self.index % SWEEP_ROWS == 0:
                for i in range(self.state.shape[0]):
                    if fabs(self.state[i]) < 1e-100:
                        self.state[i] = 0
        for c in range(channels):
            part = min(count, self.blank[c])
            self.blank[c] -= part
            for i in range(part):
                out[i * channels + c] = NAN


cdef inline bint _holds_nan(const double* values, Py_ssize_t count) noexcept nogil:
    """Found by summing, which needs no branch. The resampler lets no infinity through."""
    cdef const pair* pairs = <pair*>values
    cdef pair sums
    cdef double total = 0
    cdef Py_ssize_t i
    if count >= 8:
        sums = pairs[0]
        for i in range(0, count // 8 * 4, 4):
            sums += (pairs[i] + pairs[i + 1]) + (pairs[i + 2] + pairs[i + 3])
        total = lane(sums, 0) + lane(sums, 1)
    for i in range(count - count % 8, count):
        total += values[i]
    return isnan(total)
