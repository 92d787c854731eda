# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""Tells supraventricular ectopics, which have the usual shape, by their coming early."""

cimport cython
from libc.math cimport fabs, log

cdef const int LONGEST_RUN = 30  # beats, after which a faster rate is the usual one


@cython.final
cdef class Prematurity:
    """A beat is early by `early`, and by `spreads` times the rhythm's usual change.

    None is where that change exceeds `erratic`, as in atrial fibrillation. All are logarithms of
    ratios. `python -m benchmarks.supraventricular` chooses them.
    """

    def __cinit__(self, double early=0.13, double spreads=9, double erratic=0.03):
        self.early, self.spreads, self.erratic = early, spreads, erratic

    cpdef bint judge(self, double interval_s) noexcept:
        return self.is_early(interval_s)

    cdef bint is_early(self, double interval_s) noexcept nogil:
        """Take an interval between two beats that are not ventricular, or 0 for any other."""
        if not interval_s:
            self.run = 0
            return False
        cdef double interval = log(interval_s), usual, change
        cdef bint early = False
        cdef int i
        if self.run:
            early = self.run < LONGEST_RUN and interval < self.before_run - self.early
        elif self.seen >= RECENT and interval < self.intervals[0] - self.early:
            usual = self.before_run = median(self.intervals, RECENT)
            change = median(self.changes, min(self.seen, CHANGES))
            early = change < self.erratic and usual - interval > max(
                self.early, self.spreads * change
            )
        self.run = self.run + 1 if early else 0

        # The nearest of the last three, so that frequent ectopics do not pass for fibrillation.
        change = min(fabs(interval - self.intervals[0]), fabs(interval - self.intervals[1]))
        change = min(change, fabs(interval - self.intervals[2]))
        self.changes[self.seen % CHANGES] = change
        self.seen = self.seen + 1 if self.seen < 2 * CHANGES - 1 else CHANGES
        for i in range(RECENT - 1, 0, -1):
            self.intervals[i] = self.intervals[i - 1]
        self.intervals[0] = interval
        return early


cdef double median(const double* values, int count) noexcept nogil:
    """The upper one, of an even count."""
    cdef double ranked[CHANGES]
    cdef int i, j
    for i in range(count):
        j = i
        while j and ranked[j - 1] > values[i]:
            ranked[j] = ranked[j - 1]
            j -= 1
        ranked[j] = values[i]
    return ranked[count // 2]
