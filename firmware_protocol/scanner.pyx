# cython: language_level=3, boundscheck=False, wraparound=False
"""Finds frames of one sample each in a stream of bytes that has no escaping."""

cimport numpy as cnp

cnp.import_array()

cdef enum:
    CONFIRMING_FRAMES = 3
    NEAR = 8

MAX_STEP_BACK = 2


cdef class Scanner:
    """Subclasses give `counter` and `unpack`, or `measure` too if their frames vary in size.

    It keeps less than three frames between calls, and its results do not depend on the split.
    """

    def __init__(self, Py_ssize_t size, int columns, int modulus):
        self.size, self.columns, self.modulus = size, columns, modulus
        self.rest = b""

    @property
    def held_bytes(self):
        return len(self.rest)

    def feed(self, data):
        cdef bytes stream = self.rest + data
        cdef const uint8_t* source = stream
        cdef Py_ssize_t end = len(stream), at = 0, size, count = 0, stop
        cdef cnp.npy_intp[2] shape = [end // self.size, self.columns]
        room = cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, False)
        cdef double* rows = <double*>cnp.PyArray_DATA(room)
        cdef int counter
        cdef list starts = [], runs = []
        while at < end and (size := self.measure(source + at, end - at)) != WAIT:
            if size == REJECT:
                if not self.damaged and not self.is_text(source[at]):
                    self.damaged = True
                    self.bad_frames += 1
                self.locked = False
                at += 1
                continue
            if self.unpack(source + at, rows + count * self.columns):
                counter = self.counter(source + at)
                if not count or self.damaged or counter != self.expected:
                    starts.append((count, counter, self.damaged))
                self.expected = (counter + 1) % self.modulus
                self.locked, self.damaged = True, False
                count += 1
            at += size
        self.rest = stream[at:]
        stop = count
        for first, first_counter, damaged in reversed(starts):
            block = room if stop - first == shape[0] else room[first:stop]
            runs.append((first_counter, block, damaged))
            stop = first
        runs.reverse()
        return runs

    cdef Py_ssize_t measure(self, const uint8_t* data, Py_ssize_t available) noexcept:
        """The size of the frame that starts here, or WAIT, or REJECT."""
        if available < self.size:
            return WAIT
        cdef int counter = self.counter(data), following
        if counter < 0:
            return REJECT
        if not self.locked:
            return self.confirm(data, available)
        if counter == self.expected:
            return self.size
        # Either frames were lost, doubled or swapped, or this is no frame. The next one tells.
        if available < 2 * self.size:
            return WAIT
        following = self.counter(data + self.size)
        if following < 0:
            return REJECT
        if (self.expected - counter) % self.modulus <= MAX_STEP_BACK:
            return self.size
        if following == (self.expected + 1) % self.modulus:
            return REJECT  # Only its counter is out of line.
        return self.size if (following - counter + 1) % self.modulus < NEAR else REJECT

    cdef Py_ssize_t confirm(self, const uint8_t* data, Py_ssize_t available) noexcept:
        """Headers and short checksums also occur by chance; a row of counters does not."""
        cdef int first = self.counter(data), ahead
        for ahead in range(1, CONFIRMING_FRAMES):
            if available < (ahead + 1) * self.size:
                return WAIT
            if self.counter(data + ahead * self.size) != (first + ahead) % self.modulus:
                return REJECT
        return self.size

    cdef int counter(self, const uint8_t* frame) noexcept:
        """Negative if these bytes are no frame."""
        return 0

    cdef bint unpack(self, const uint8_t* frame, double* row) noexcept:
        """Fill `row`, or return False if the frame carries no sample."""
        return False

    cdef bint is_text(self, uint8_t byte) noexcept:
        """Whether the device may print this between frames."""
        return False
