# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The streaming QRS detector: runs the stages, and says when a beat is decided.

docs/methods.md describes the method. All work falls on spots, which are counted in rows, so the
output does not depend on how the input is cut.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, NAN

from dsp_ext.arrays.rows cimport RELEASE_GIL_VALUES, as_rows
from dsp_ext.ecg.qrs.echoes cimport count_between
from dsp_ext.ecg.qrs.evidence cimport Evidence
from dsp_ext.ecg.qrs.fusion cimport Fusion
from dsp_ext.ecg.qrs.leads cimport Leads, tick_t
from dsp_ext.ecg.qrs.origin cimport TRAITS, Origin, Traits
from dsp_ext.ecg.qrs.prematurity cimport Prematurity
from dsp_ext.ecg.qrs.cadence cimport Candidate, Cadence
from dsp_ext.ecg.qrs.shapes cimport Shapes

from types import GenericAlias

import numpy as np

cnp.import_array()

cdef enum:
    MAX_FOUND = 256
    MAX_PER_SPOT = 32  # beats are 0.2 s apart and wait under 2 s

cdef const double WAIT_S = 1.6  # for a doubtful beat, and for the wave that levels are learned from
cdef const double LOST_S = 2.5  # without a beat
cdef const double HIDING_S = 0.06  # a longer hole may hide a whole complex
cdef const double SMALLEST = 0.15  # of the usual amplitude
cdef const double HOPELESS = -6
cdef const double SURE = 3
cdef const double CLEAR = 0.5  # the quality from which a beat's timing is believed
cdef const double CAPTURE_S = 0.18  # from a pacing spike to the R peak that it causes
cdef const double PACED_PEAK_S = 0.13  # a paced beat is timed no later, since it began at its spike

cdef object new_tuple = tuple.__new__


cdef struct Found:
    double time_s
    bint unbroken
    double quality
    double ventricular  # a probability, or NaN
    bint early
    int passed_over
    Traits traits


cdef class QrsDetector:
    """Labels the beats if given the weights of their traits. Gives each as a `beat_type`.

    `in_noise` are the weights of the network that weighs peaks in noise.
    """

    cdef public list traits  # if set, each beat's are added, so that weights can be fitted
    cdef object beat_type
    cdef Leads leads
    cdef Fusion fusion
    cdef Shapes shapes
    cdef readonly Evidence evidence
    cdef Cadence rhythm
    cdef Origin origin
    cdef Prematurity prematurity
    cdef bint was_plain  # the last beat was clear, and neither ventricular nor paced
    cdef tick_t learning_until  # 0 when not learning
    cdef double learned_s
    cdef double[::1] spikes_s  # in order, and ending with infinity
    cdef Py_ssize_t spike  # the first that may yet have caused a beat
    cdef int found_count
    cdef Found found[MAX_FOUND]

    def __init__(self, double rate_hz, int channels, weights, beat_type, in_noise=None):
        self.beat_type = beat_type
        self.leads = Leads(rate_hz, channels)
        self.fusion = Fusion(self.leads)
        self.shapes = Shapes(self.leads)
        self.evidence = Evidence(self.fusion, self.shapes, in_noise)
        self.rhythm = Cadence()
        self.origin = None if weights is None else Origin(self.leads, weights)
        self.prematurity = Prematurity()
        self.learned_s = -INFINITY
        self.spikes_s = np.array([INFINITY])

    __class_getitem__ = classmethod(GenericAlias)

    @cython.binding(False)
    def process(self, wave):
        """Take (samples, channels) in mV, NaN where unknown, and return the beats now decided.

        Each is (position_s, unbroken, quality, label, passed_over).
        """
        cdef cnp.ndarray rows = as_rows(wave)
        if rows.shape[1] != self.leads.count:
            raise ValueError(f"expected {self.leads.count} leads, not {rows.shape[1]}")
        cdef const double* values = <double*>rows.data
        cdef Py_ssize_t row = 0, count = rows.shape[0]
        cdef Found* beat
        cdef int i
        beats = []
        while row < count:
            if (count - row) * self.leads.count < RELEASE_GIL_VALUES:
                row = self._advance(values, row, count)
            else:
                with nogil:
                    row = self._advance(values, row, count)
            for i in range(self.found_count):
                beat = &self.found[i]
                fields = beat.time_s, beat.unbroken, beat.quality, label(beat), beat.passed_over
                beats.append(new_tuple(self.beat_type, fields))
                if self.traits is not None:
                    self.traits.append([value for value in (<double*>&beat.traits)[:TRAITS]])
        return beats

    def pace(self, positions_s):
        """Note pacing spikes that were taken out of the wave, before their rows are processed."""
        cdef double since_s = self.leads.time_s(self.leads.now) - 2 * WAIT_S
        waiting = [spike_s for spike_s in self.spikes_s[self.spike :] if spike_s > since_s]
        self.spikes_s, self.spike = np.array(sorted([*waiting, *positions_s])), 0

    @property
    def awaited_s(self):
        """The position of the latest peak that may yet be given as a beat, or minus infinity."""
        if self.learning_until:
            return self.leads.time_s(self.fusion.cursor)
        cdef int end = self.rhythm.best_end(self.leads.time_s(self.fusion.cursor))
        return self.rhythm.pending[end].time_s if end >= 0 else -INFINITY

    @cython.final
    cdef Py_ssize_t _advance(
        self, const double* values, Py_ssize_t row, Py_ssize_t count
    ) noexcept nogil:
        """Fill `found` anew from the rows from `row` on. Return the first that was not taken."""
        self.found_count = 0
        while row < count and self.found_count <= MAX_FOUND - MAX_PER_SPOT:
            row += self.leads.advance(values + row * self.leads.count, count - row)
            if self.leads.at_spot and self.leads.now >= self.learning_until:
                self._search()
                if self.rhythm.count:
                    self._settle()
        return row

    @cython.final
    cdef void _search(self) noexcept nogil:
        cdef tick_t last = self.leads.now - self.evidence.ahead
        cdef Candidate candidate
        if self.learning_until:
            self.shapes.seed(self.fusion.start_afresh(last))
            self.learned_s = self.leads.time_s(self.fusion.cursor)
            self.learning_until = 0
        self.fusion.weigh()
        cdef bint lost = self._is_lost(), known = self.rhythm.learned > 0
        while self.fusion.find_peak(last, 0 if lost else SMALLEST ** 2):
            if self.evidence.weigh(&candidate, self.fusion.cursor, lost, known):
                if lost and not (self.rhythm.last.height and is_usual(&candidate)):
                    self.rhythm.drop(self.rhythm.count)
                    self.learning_until = candidate.peak + self.leads.ticks(WAIT_S)
                    return
                lost = False
                self._consider(candidate)
            self.fusion.cursor += 1

    @cython.final
    cdef bint _is_lost(self) noexcept nogil:
        cdef double since_s = max(self.rhythm.last.time_s, self.learned_s)
        if self.leads.time_s(self.fusion.cursor) - since_s < LOST_S:
            return False
        return self.rhythm.best_end(since_s) < 0

    @cython.final
    cdef void _consider(self, Candidate candidate) noexcept nogil:
        """Queue a candidate. A sure one with no rival in sight decides the beats up to itself."""
        cdef tick_t peak = candidate.peak
        if candidate.evidence < HOPELESS:
            return
        self.rhythm.add(candidate)
        if candidate.evidence < SURE:
            return
        if self.fusion.highest(peak + self.fusion.apart, peak + self.evidence.ahead) > (
            candidate.height ** 2
        ):
            return
        while self.rhythm.count and self.rhythm.best_end(candidate.time_s) == self.rhythm.count - 1:
            self._accept(self.rhythm.first_of(self.rhythm.count - 1))

    @cython.final
    cdef void _settle(self) noexcept nogil:
        """Decide on the candidates that can wait no longer."""
        cdef double due_s = self.leads.time_s(self.leads.now) - WAIT_S
        cdef double searched_s = self.leads.time_s(self.fusion.cursor - self.leads.window)
        while self.rhythm.count and self.rhythm.pending[0].time_s < due_s:
            if self.rhythm.first_of(self.rhythm.best_end(searched_s)) == 0:
                self._accept(0)
            else:
                self.rhythm.drop(1)

    @cython.final
    cdef void _accept(self, int index) noexcept nogil:
        cdef Candidate* beat = &self.rhythm.pending[index]
        cdef Candidate* last = &self.rhythm.last
        cdef int hole = self.leads.longest_hole(last.peak, beat.peak)
        # Beats may also have been missed while the levels were wrong.
        cdef bint relearned = last.time_s < self.learned_s - LOST_S / 2
        cdef bint whole = not relearned and hole <= self.leads.ticks(HIDING_S)
        # A shorter hole can still spoil a narrow complex, and then the interval is a long one.
        cdef bint unbroken = whole and not (hole and self.rhythm.is_late(beat.time_s))
        cdef double r_peak = self.shapes.learn(beat.peak, beat.r_peak, self.fusion.weights)
        cdef double interval_s = beat.time_s - last.time_s if unbroken else 0
        cdef Found* found = &self.found[self.found_count]
        found.time_s, found.unbroken = self.leads.time_s(r_peak), unbroken
        found.quality, found.ventricular = beat.quality, NAN
        found.passed_over = self._passed_over(last, beat) if unbroken else 0
        while self.spikes_s[self.spike] < found.time_s - CAPTURE_S:
            self.spike += 1
        cdef bint spiked = self.spikes_s[self.spike] < found.time_s
        if self.origin is not None:
            found.ventricular = self.origin.judge(
                r_peak, interval_s, beat.contrast, spiked, self.fusion.weights
            )
            found.traits = self.origin.traits
            if spiked and self.origin.paced:
                found.time_s = min(found.time_s, self.spikes_s[self.spike] + PACED_PEAK_S)
        cdef bint plain = found.ventricular <= 0.5 and beat.quality > CLEAR and not spiked
        found.early = self.prematurity.is_early(interval_s if plain and self.was_plain else 0)
        self.was_plain = plain
        self.found_count += 1
        self.fusion.follow(beat.peak)
        self.rhythm.accept(index, whole)

    @cython.final
    cdef int _passed_over(self, const Candidate* last, const Candidate* beat) noexcept nogil:
        """The complexes between two beats that came too close to be beats themselves."""
        cdef tick_t first = last.peak + self.leads.window, end = beat.peak - self.leads.window
        if end - first > self.leads.ticks(1):
            return 0
        if first < end and self.fusion.highest(first, end) < beat.height ** 2 / 3:
            return 0
        return count_between(self.fusion, last.r_peak, beat.r_peak)


cdef str label(const Found* beat):
    if beat.ventricular <= 0.5:
        return "supraventricular" if beat.early else "normal"
    return "ventricular" if beat.ventricular > 0.5 else None


cdef inline bint is_usual(const Candidate* candidate) noexcept nogil:
    """Whether a candidate shows that the levels are right, and the silence was a real pause."""
    return candidate.evidence >= SURE and 0.5 < candidate.height < 2
