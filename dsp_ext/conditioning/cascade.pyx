# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""A resampler and biquads in one call, which leaves compiled code only at a hole or a new rate."""

cimport cython
cimport numpy as cnp
from libc.math cimport NAN, fabs, isnan
from libc.stdint cimport int64_t

from dsp_ext.conditioning cimport biquads
from dsp_ext.arrays.rows cimport RELEASE_GIL_VALUES, as_rows
from dsp_ext.conditioning.resampler cimport Resampler
from dsp_ext.conditioning.tape cimport Tape

import numpy as np

cnp.import_array()

cdef enum:
    # A flat input lets the state decay into denormal numbers, which many processors are slow at.
    SWEEP_ROWS = 1024


cdef struct Block:
    const double* rows
    Py_ssize_t count, taken
    double* out
    Py_ssize_t written


cdef class Cascade:
    """Resamples, then filters through `sos`.

    It shares three arrays with `recovery`: the filter's `state`, which channels are `missing`,
    and how many more output rows of each to `blank`. Before a row whose NaNs differ from
    `missing` it calls `recovery.cross(index, past, future)` with `recovery.past_rows` resampled
    rows before that row and those from it on. That call updates the arrays and returns 0, or
    returns how many future rows it needs, at most `recovery.future_rows`.
    """

    cdef Resampler resampler
    cdef Tape queue
    cdef object recovery, retune, overdue
    cdef public object _spikes  # a remover that the samples pass first, or None
    cdef const double[:, ::1] sos
    cdef double[::1] state
    cdef const unsigned char[::1] missing
    cdef int64_t[::1] blank
    cdef int64_t index
    cdef Py_ssize_t wanted

    def __init__(self, Resampler resampler not None, sos, recovery):
        if not len(sos):
            raise ValueError("a chain needs at least one section")
        biquads.check(sos)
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

    def _replace_spikes(self, spikes):
        """Go on with another remover. What the old one held comes out with the next rows."""
        self.overdue = self._after_overdue(self._run(self._spikes.flush()))
        self._spikes = spikes

    @property
    def spike_ages_s(self):
        """How long before the end of the latest samples each newly removed spike lay, by lead."""
        return () if self._spikes is None else self._spikes.ages_s

    @cython.binding(False)
    def process(self, samples):
        """Take rows of shape (samples, channels) and return the output rows now ready."""
        if self._spikes is None:
            return self._run(samples)
        return self._after_overdue(self._run(self._spikes.process(samples)))

    @cython.final
    cdef _after_overdue(self, rows):
        if self.overdue is not None:
            rows, self.overdue = np.vstack([self.overdue, rows]), None
        return rows

    @cython.final
    cdef _run(self, samples):
        cdef cnp.ndarray rows = as_rows(samples)
        cdef Tape queue = self.queue
        if rows.shape[1] != queue.channels:
            raise ValueError(
                f"expected shape (samples, {queue.channels}), got {(<object>rows).shape}"
            )
        if self.retune is not None and rows.shape[0]:
            self.resampler = self.retune(self.resampler, rows[0])
            self.retune = None
        cdef Py_ssize_t most = queue.end - queue.cursor + self.resampler.ready_after(rows.shape[0])
        cdef cnp.npy_intp[2] shape = [most, queue.channels]
        cdef cnp.ndarray result = cnp.PyArray_SimpleNew(2, shape, cnp.NPY_DOUBLE)
        cdef Block block = Block(<double*>rows.data, rows.shape[0], 0, <double*>result.data, 0)
        cdef bint at_edge
        while True:
            if (block.count - block.taken) * queue.channels < RELEASE_GIL_VALUES:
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

    @cython.final
    cdef bint _advance(self, Block* block) noexcept nogil:
        """Work until the block is used up (false) or `recovery` is needed (true)."""
        cdef Py_ssize_t channels = self.queue.channels, left, taken, steady
        cdef const double* rows
        cdef bint full
        while True:
            rows, left = block.rows + block.taken * channels, block.count - block.taken
            taken, full = self.resampler.leap(rows, block.taken, left, self.queue), False
            if not taken:
                taken = self.resampler.feed(rows, left)
                full = self.resampler.emit(self.queue)
            block.taken += taken
            if self.queue.end - self.queue.cursor >= self.wanted:
                steady = self._rows_before_edge()
                self._filter(block.out + block.written * channels, steady)
                block.written += steady
                if self.queue.cursor < self.queue.end:
                    return True
            if block.taken == block.count and not full:
                return False

    @cython.final
    cdef Py_ssize_t _rows_before_edge(self) noexcept nogil:
        cdef Py_ssize_t channels = self.queue.channels, row, c
        cdef Py_ssize_t count = self.queue.end - self.queue.cursor
        cdef const double* rows = self.queue.data + self.queue.cursor * channels
        cdef bint holes = self.queue.known_from > self.queue.cursor
        for c in range(channels):
            if not (holes or self.missing[c]):
                continue
            for row in range(count):
                if (isnan(rows[row * channels + c]) != 0) != self.missing[c]:
                    count = row
                    break
        return count

    @cython.final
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
                _sweep(&self.state[0], self.state.shape[0])
        for c in range(channels):
            part = min(count, self.blank[c])
            self.blank[c] -= part
            for i in range(part):
                out[i * channels + c] = NAN


cdef inline void _sweep(double* state, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        state[i] = 0 if fabs(state[i]) < 1e-100 else state[i]
