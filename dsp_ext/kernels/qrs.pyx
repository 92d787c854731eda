# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The streaming QRS detector: fuse the leads, weigh each peak of power, decide on beats.

docs/ecg.md describes the method. All decisions fall on spots, which are counted in rows, so the
output does not depend on how the input is cut.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, log, sqrt

from dsp_ext.kernels.qrs_leads cimport MAX_LEADS, Lead, Leads, slot, tick_t
from dsp_ext.kernels.qrs_rhythm cimport Candidate, Rhythm
from dsp_ext.kernels.qrs_shapes cimport Shapes

cdef enum:
    MAX_FOUND = 256
    MAX_PER_SPOT = 32  # beats are 0.2 s apart and wait at most 2 s

cdef double APART_S = 0.06  # a candidate is the highest power this far to either side
cdef double AHEAD_S = 0.2
cdef double WAIT_S = 1.6
cdef double LOST_S = 2.5
cdef double HIDING_S = 0.07  # a longer hole may hide a whole complex

# Amplitudes in the QRS band, where a complex of 1 mV has about 0.2 mV.
cdef double FAINTEST_MV = 0.015
cdef double LOW_LEVEL_MV = 0.06
cdef double QUIET_MV = 0.004

cdef double CLEAN = 10  # leads whose beats stand this far above their noise count alike
cdef double LEVEL_RISE = 0.1
cdef double LEVEL_FALL = 0.2
cdef double SMALLEST = 0.12

cdef double BIAS = -5
cdef double SMALL_COST = 5
cdef double LARGE_COST = 1
cdef double CONTRAST_GAIN = 2
cdef double CONTRAST_CAP = 10
cdef double CROWD_GAIN = 0.5
cdef double LIKENESS_GAIN = 5
cdef double HOPELESS = -6
cdef double SURE = 3


@cython.final
cdef class QrsDetector:
    cdef Leads leads
    cdef Shapes shapes
    cdef Rhythm rhythm
    cdef double levels[MAX_LEADS]  # the usual amplitude of a beat
    cdef double weights[MAX_LEADS]  # of power, scaled so that a usual beat fuses to 1
    cdef double noise  # fused likewise
    cdef tick_t cursor  # the next tick to search
    cdef tick_t learning_until, last_hole
    cdef double levels_set_s
    cdef int apart, ahead, found_count
    cdef double found[MAX_FOUND][4]

    def __cinit__(self, double rate_hz, int channels):
        self.leads = Leads(rate_hz, channels)
        self.shapes = Shapes(self.leads)
        self.rhythm = Rhythm()
        self.apart = self.leads.ticks(APART_S)
        self.ahead = self.leads.ticks(AHEAD_S)
        for i in range(channels):
            self.levels[i] = LOW_LEVEL_MV
        self.levels_set_s = -INFINITY

    def process(self, const double[:, ::1] wave not None):
        """Return (position_s, unbroken, contrast, likeness) of each beat now decided."""
        if wave.shape[1] != self.leads.count:
            raise ValueError(f"expected {self.leads.count} leads, not {wave.shape[1]}")
        cdef Py_ssize_t row = 0, rows = wave.shape[0]
        cdef double* beat
        beats = []
        while row < rows:
            self.found_count = 0
            with nogil:
                while row < rows and self.found_count <= MAX_FOUND - MAX_PER_SPOT:
                    row += self.leads.advance(&wave[row, 0], rows - row)
                    if self.leads.until_spot == 0:
                        self._search()
            for i in range(self.found_count):
                beat = self.found[i]
                beats.append((beat[0], beat[1] != 0, beat[2], beat[3]))
        return beats

    cdef void _search(self) noexcept nogil:
        if self.leads.now < self.learning_until:
            return
        if self.learning_until:
            self._learn_levels()
        self._weigh_leads()
        cdef double before = self._fused(self.cursor - 1), here = self._fused(self.cursor), after
        while self.cursor + self.ahead <= self.leads.now:
            after = self._fused(self.cursor + 1)
            if before < here >= after and self._is_candidate(self.cursor, here):
                if self._is_lost():
                    self.learning_until = self.cursor + self.leads.ticks(WAIT_S)
                    break
                self._consider(self.cursor, here)
            before, here = here, after
            self.cursor += 1
        self._settle()

    cdef void _weigh_leads(self) noexcept nogil:
        cdef double total = 0, level, noise, trust
        cdef int i
        self.noise = 0
        for i in range(self.leads.count):
            level = self.levels[i] ** 2
            noise = self.leads.lead[i].noise + QUIET_MV ** 2
            trust = 1 / (noise / level + 1 / CLEAN ** 2)
            trust *= trust
            self.weights[i] = trust / max(level, LOW_LEVEL_MV ** 2)
            total += trust
        for i in range(self.leads.count):
            self.weights[i] /= total
            self.noise += self.weights[i] * (self.leads.lead[i].noise + QUIET_MV ** 2)

    cdef inline double _fused(self, tick_t tick) noexcept nogil:
        cdef double power = 0
        cdef int i
        for i in range(self.leads.count):
            power += self.weights[i] * self.leads.lead[i].power[slot(tick)]
        return power

    cdef double _highest(self, tick_t first, tick_t last) noexcept nogil:
        cdef double highest = 0
        cdef tick_t tick
        for tick in range(first, last + 1):
            highest = max(highest, self._fused(tick))
        return highest

    cdef bint _is_candidate(self, tick_t tick, double power) noexcept nogil:
        cdef int i
        if power < SMALLEST ** 2 and not self._is_lost():
            return False
        for i in range(self.leads.count):
            if self.leads.lead[i].power[slot(tick)] > FAINTEST_MV ** 2:
                return power >= self._highest(tick - self.apart, tick + self.apart)
        return False

    cdef inline bint _is_lost(self) noexcept nogil:
        cdef double since_s = max(self.rhythm.last.time_s, self.levels_set_s)
        return self.cursor / self.leads.tick_hz - since_s > LOST_S and self.rhythm.best_end(0) < 0

    cdef void _learn_levels(self) noexcept nogil:
        """Start afresh from the highest power in the stretch that the search has waited for."""
        cdef tick_t tick, peak = self.cursor
        cdef double highest
        cdef int i
        for i in range(self.leads.count):
            highest = QUIET_MV ** 2
            for tick in range(self.cursor, self.leads.now + 1):
                highest = max(highest, self.leads.lead[i].power[slot(tick)])
            self.levels[i] = sqrt(highest)
        self._weigh_leads()
        for tick in range(self.cursor, self.leads.now - self.ahead):
            if self._fused(tick) > self._fused(peak):
                peak = tick
        self.shapes.seed(peak)
        self.levels_set_s = self.cursor / self.leads.tick_hz
        self.learning_until = 0

    cdef void _consider(self, tick_t peak, double power) noexcept nogil:
        cdef Candidate candidate
        cdef double size = log(power) / 2
        cdef int near = self.leads.window + self.apart // 2
        cdef double crowd = max(
            self._highest(peak - self.ahead, peak - near), self._highest(peak + near, peak + self.ahead)
        )
        candidate.peak = peak
        candidate.height = sqrt(power)
        candidate.contrast = sqrt(power / self.noise)
        candidate.evidence = (
            BIAS
            + (SMALL_COST * size if size < 0 else -LARGE_COST * size)
            + CONTRAST_GAIN * log(min(candidate.contrast, CONTRAST_CAP))
            + CROWD_GAIN * log(power / (crowd + power / CONTRAST_CAP ** 2)) / 2
        )
        if candidate.evidence + LIKENESS_GAIN < HOPELESS:
            return
        candidate.match = self.shapes.match(peak, self.weights)
        candidate.evidence += LIKENESS_GAIN * candidate.match.likeness
        if candidate.evidence < HOPELESS:
            return
        candidate.time_s = self._locate(peak)
        self.rhythm.add(candidate)
        if candidate.evidence > SURE and power >= self._highest(peak, peak + self.ahead):
            while self.rhythm.count and self.rhythm.best_end(candidate.time_s) == self.rhythm.count - 1:
                self._accept(self.rhythm.first_of(self.rhythm.count - 1))

    cdef void _settle(self) noexcept nogil:
        """Decide on the candidates that can wait no longer."""
        cdef double due_s = self.leads.now / self.leads.tick_hz - WAIT_S
        cdef double searched_s = (self.cursor - self.leads.window) / self.leads.tick_hz
        while self.rhythm.count and self.rhythm.pending[0].time_s < due_s:
            if self.rhythm.first_of(self.rhythm.best_end(searched_s)) == 0:
                self._accept(0)
            else:
                self.rhythm.drop(1)

    cdef void _accept(self, int index) noexcept nogil:
        cdef Candidate* beat = &self.rhythm.pending[index]
        cdef double* found = self.found[self.found_count]
        cdef bint unbroken = self._is_unbroken(self.rhythm.last.peak, beat.peak)
        cdef double amplitude
        cdef int i
        for i in range(self.leads.count):
            amplitude = sqrt(max(QUIET_MV ** 2, self.leads.lead[i].power[slot(beat.peak)] - self.leads.lead[i].noise))
            amplitude = min(amplitude, 2 * self.levels[i])
            self.levels[i] += (LEVEL_RISE if amplitude > self.levels[i] else LEVEL_FALL) * (amplitude - self.levels[i])
        self.shapes.learn(beat.peak, self.shapes.match(beat.peak, self.weights))
        found[0], found[1] = beat.time_s, unbroken
        found[2], found[3] = beat.contrast, min(1.0, fabs(beat.match.correlation))
        self.found_count += 1
        self.rhythm.accept(index, unbroken)

    cdef bint _is_unbroken(self, tick_t first, tick_t last) noexcept nogil:
        cdef tick_t tick
        cdef int hiding = self.leads.ticks(HIDING_S)
        if first == 0 or self.leads.now - first >= 1024:
            return False
        for tick in range(first, last):
            if self.leads.blind[slot(tick)] > hiding:
                return False
        return True

    cdef double _locate(self, tick_t peak) noexcept nogil:
        """The time of the wave's largest swing within the complex, to a fraction of a tick."""
        cdef double swing[64]
        cdef int count = self.leads.window + 5, i, j, top = 1, known
        cdef tick_t first = peak - <int>self.leads.band_delay - count + 3
        cdef double mean, value, bend, shift = 0
        cdef Lead* lead
        for j in range(count):
            swing[j] = 0
        for i in range(self.leads.count):
            lead = &self.leads.lead[i]
            mean, known = 0, 0
            for j in range(-count // 2, count + count // 2):
                value = lead.wave[slot(first + j)]
                if isfinite(value):
                    mean += value
                    known += 1
            for j in range(count):
                value = lead.wave[slot(first + j)] - mean / known
                if isfinite(value):
                    swing[j] += self.weights[i] * value * value
        for j in range(1, count - 1):
            if swing[j] > swing[top]:
                top = j
        bend = swing[top - 1] - 2 * swing[top] + swing[top + 1]
        if bend < 0:
            shift = min(0.5, max(-0.5, (swing[top - 1] - swing[top + 1]) / (2 * bend)))
        return (first + top + shift + 0.5 - 0.5 / self.leads.step) / self.leads.tick_hz
