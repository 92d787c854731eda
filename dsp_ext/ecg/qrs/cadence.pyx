# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""Choose the likeliest sequence of beats among the undecided candidates (a Viterbi search).

A sequence scores its candidates' evidence plus the plausibility of its intervals. That one
rule does the work of a refractory period, T-wave rejection and search-back.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log

cdef const double REFRACTORY_S = 0.2
cdef const double LONGEST_S = 3.5  # of the intervals that are learned
cdef const double T_WAVE_S = 0.45
cdef const double T_WAVE_COST = 6
cdef const double BULKY = 0.7  # of the swing of the beat before
cdef const double BULKY_MV = 0.5
cdef const double SPREAD = 0.08  # how closely, as a fraction, a familiar interval repeats another
cdef const double NOVEL = 0.05  # the plausibility of an interval like none of them
cdef const double EARLY = 0.6  # of the usual interval, as is LATE
cdef const double EARLY_COST = 4
cdef const double LATE = 1.4
cdef const double LATE_COST = 2


@cython.final
cdef class Cadence:
    def __cinit__(self):
        self.last.time_s = -INFINITY
        self.usual_s = 0.8

    cdef void add(self, Candidate candidate) noexcept nogil:
        if self.count == MAX_PENDING:
            self.drop(1)
        self.pending[self.count] = candidate
        self._link(self.count)
        self.count += 1

    cdef int best_end(self, double now_s) noexcept nogil:
        """The last candidate of the best sequence so far, or -1 if that is the empty one."""
        cdef int end = -1, i
        cdef double best = -self._overdue(now_s - self.last.time_s), score
        for i in range(self.count):
            score = self.pending[i].score - self._overdue(now_s - self.pending[i].time_s)
            if score > best:
                best, end = score, i
        return end

    cdef int first_of(self, int end) noexcept nogil:
        """The first candidate of the sequence that ends with this one."""
        while end >= 0 and self.pending[end].previous >= 0:
            end = self.pending[end].previous
        return end

    cdef bint is_late(self, double time_s) noexcept nogil:
        return time_s - self.last.time_s > LATE * self.usual_s

    cdef void accept(self, int index, bint unbroken) noexcept nogil:
        """Make a candidate the last beat, and forget those before it."""
        cdef double interval_s = self.pending[index].time_s - self.last.time_s
        cdef int i
        if unbroken and interval_s < LONGEST_S:
            self.intervals_s[self.learned % INTERVALS] = interval_s
            self.learned = self.learned + 1 if self.learned < 2 * INTERVALS - 1 else INTERVALS
            self.usual_s = 0
            for i in range(min(self.learned, INTERVALS)):
                self.usual_s += self.intervals_s[i] / min(self.learned, INTERVALS)
        self.last = self.pending[index]
        self.drop(index + 1)

    cdef void drop(self, int count) noexcept nogil:
        """Forget the oldest candidates."""
        cdef int i
        self.count -= count
        for i in range(self.count):
            self.pending[i] = self.pending[i + count]
            self._link(i)

    cdef void _link(self, int index) noexcept nogil:
        cdef Candidate* candidate = &self.pending[index]
        cdef double best = self._step(&self.last, candidate), score
        cdef int i
        candidate.previous = -1
        for i in range(index):
            score = self.pending[i].score + self._step(&self.pending[i], candidate)
            if score > best:
                best, candidate.previous = score, i
        candidate.score = best + candidate.evidence

    cdef double _step(self, const Candidate* before, const Candidate* after) noexcept nogil:
        """The log odds of one beat following another."""
        cdef double interval_s = after.time_s - before.time_s, familiar = 0, miss, score
        cdef int known = min(self.learned, INTERVALS), i
        if interval_s < REFRACTORY_S:
            return -INFINITY
        if fabs(interval_s - after.period_s) < SPREAD * after.period_s:
            return log(1 + 1 / NOVEL)
        for i in range(known):
            miss = (interval_s - self.intervals_s[i]) / (2 * SPREAD * self.usual_s)
            familiar += max(0.0, 1 - miss * miss) ** 2
        score = log(1 + familiar / (NOVEL * INTERVALS)) - self._overdue(interval_s)
        score -= EARLY_COST * max(0.0, 1 - interval_s / (EARLY * min(1.0, self.usual_s)))
        if interval_s < T_WAVE_S and after.height < before.height:
            score -= T_WAVE_COST * (1 - after.height / before.height) ** 2
        if interval_s >= T_WAVE_S and after.swing_mv > max(BULKY_MV, BULKY * before.swing_mv):
            score += after.pardon
        return score

    cdef double _overdue(self, double interval_s) noexcept nogil:
        """The cost of a wait. It is bounded, so that a real pause is never filled with noise."""
        return LATE_COST * min(1.0, max(0.0, 2 * (interval_s / self.usual_s - LATE)))
