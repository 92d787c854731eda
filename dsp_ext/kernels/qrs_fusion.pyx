# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""Fuse the leads' power by their signal-to-noise ratios, and find and measure its peaks."""

cimport cython
from libc.math cimport INFINITY, isfinite, sqrt

from dsp_ext.kernels.qrs_leads cimport Lead, slot

cdef enum:
    MAX_COMPLEX = 32  # ticks, at the fastest tick rate

# Amplitudes in the QRS band, where a complex of 1 mV has 0.05 to 0.2 mV.
cdef double LOW_LEVEL_MV = 0.02  # no lead is magnified as if its beats were smaller
cdef double FAINTEST_MV = 0.008
cdef double QUIET_MV = 0.002  # no lead is taken to have less noise

cdef double APART_S = 0.06  # a peak is the highest power this far to either side
cdef double CLEAN = 5  # leads whose beats stand well over this far above their noise count alike
cdef double LEVEL_RISE = 0.1
cdef double LEVEL_FALL = 0.2  # faster, so that the level is that of the smaller kind of beat


@cython.final
cdef class Fusion:
    def __cinit__(self, Leads leads not None):
        self.leads = leads
        self.apart = leads.ticks(APART_S)
        for i in range(leads.count):
            self.levels[i] = LOW_LEVEL_MV

    cdef void weigh(self) noexcept nogil:
        """Bring the weights up to date with the noise floors."""
        cdef double total = 0, level, noise, trust
        cdef Lead* lead
        cdef int i
        self.noise = 0
        for i in range(self.leads.count):
            lead = &self.leads.lead[i]
            level = self.levels[i] ** 2
            noise = lead.noise + QUIET_MV ** 2
            trust = (level / (noise + level / CLEAN ** 2)) ** 2
            if not isfinite(lead.wave[slot(self.cursor)]):
                trust *= 1e-6  # not 0, since every lead may be unknown
            self.weights[i] = trust / max(level, LOW_LEVEL_MV ** 2)
            self.noise += self.weights[i] * noise
            total += trust
        self.noise /= total
        for i in range(self.leads.count):
            self.weights[i] /= total

    cdef double power(self, tick_t tick) noexcept nogil:
        cdef double power = 0
        cdef int i
        for i in range(self.leads.count):
            power += self.weights[i] * self.leads.lead[i].power[slot(tick)]
        return power

    cdef double highest(self, tick_t first, tick_t last) noexcept nogil:
        cdef double highest = 0
        cdef tick_t tick
        for tick in range(first, last + 1):
            highest = max(highest, self.power(tick))
        return highest

    cdef bint find_peak(self, tick_t last, double least) noexcept nogil:
        """Move the cursor to the next peak of at least this power, or else past `last`."""
        while self.cursor <= last:
            self.searched[slot(self.cursor + self.apart)] = self.power(self.cursor + self.apart)
            if self.searched[slot(self.cursor)] >= least and self._is_peak(self.cursor):
                return True
            self.cursor += 1
        return False

    cdef bint _is_peak(self, tick_t tick) noexcept nogil:
        cdef double power = self.searched[slot(tick)]
        cdef int i
        for i in range(1, self.apart + 1):
            if self.searched[slot(tick - i)] >= power or self.searched[slot(tick + i)] > power:
                return False
        for i in range(self.leads.count):
            if self.leads.lead[i].power[slot(tick)] > FAINTEST_MV ** 2:
                return True
        return False

    cdef void follow(self, tick_t peak) noexcept nogil:
        """Move each lead's level towards a beat's; an artefact cannot move it far."""
        cdef double change
        cdef Lead* lead
        cdef int i
        for i in range(self.leads.count):
            lead = &self.leads.lead[i]
            if isfinite(lead.wave[slot(peak)]):
                change = sqrt(max(QUIET_MV ** 2, lead.power[slot(peak)] - lead.noise))
                change = min(change - self.levels[i], self.levels[i])
                self.levels[i] += (LEVEL_RISE if change > 0 else LEVEL_FALL) * change

    cdef tick_t start_afresh(self, tick_t last) noexcept nogil:
        """Take the levels from the wave not yet searched; return its highest peak up to `last`."""
        cdef tick_t tick, peak = self.cursor
        cdef double highest
        cdef int i
        for i in range(self.leads.count):
            highest = QUIET_MV ** 2
            for tick in range(self.cursor, self.leads.now + 1):
                highest = max(highest, self.leads.lead[i].power[slot(tick)])
            self.levels[i] = sqrt(highest)
        self.weigh()
        for tick in range(self.cursor - self.leads.ticks(1), self.cursor + self.apart):
            self.searched[slot(tick)] = self.power(tick)
        for tick in range(self.cursor, last + 1):
            if self.power(tick) > self.power(peak):
                peak = tick
        self.cursor -= self.apart  # the new weights may have moved the first peak
        return peak

    cdef Swing swing(self, tick_t peak) noexcept nogil:
        """The extent of the wave itself within the complex whose power peaks here."""
        cdef tick_t first = peak - self.leads.complex_lag, tick
        cdef double low, high, value
        cdef Swing swing = Swing(0, 0)
        cdef int i
        for i in range(self.leads.count):
            low, high = INFINITY, -INFINITY
            for tick in range(first, first + self.leads.complex_ticks):
                value = self.leads.lead[i].wave[slot(tick)]
                low = value if value < low else low
                high = value if value > high else high
            if high > low:
                swing.largest_mv = max(swing.largest_mv, high - low)
                swing.fused += self.weights[i] * (high - low) ** 2
        swing.fused = sqrt(swing.fused)
        return swing

    cdef double locate(self, tick_t peak) noexcept nogil:
        """The tick, with a fraction, of the wave's furthest excursion in the complex."""
        cdef tick_t first = peak - self.leads.complex_lag
        cdef int count = self.leads.complex_ticks, top = count // 2, i, j
        cdef double excursion[MAX_COMPLEX]
        cdef double baseline, value, bend, shift = 0
        for j in range(count):
            excursion[j] = 0
        for i in range(self.leads.count):
            baseline = mean(&self.leads.lead[i], first - count // 2, 2 * count)
            for j in range(count):
                value = self.leads.lead[i].wave[slot(first + j)] - baseline
                if isfinite(value):
                    excursion[j] += self.weights[i] * value * value
        for j in range(1, count - 1):
            if excursion[j] > excursion[top]:
                top = j
        bend = excursion[top - 1] - 2 * excursion[top] + excursion[top + 1]
        if bend < 0:
            shift = min(0.5, max(-0.5, (excursion[top - 1] - excursion[top + 1]) / (2 * bend)))
        return first + top + shift


cdef inline double mean(const Lead* lead, tick_t first, int count) noexcept nogil:
    """Of the known values of the wave; NaN if there are none."""
    cdef double total = 0, known = 0
    cdef tick_t tick
    for tick in range(first, first + count):
        if isfinite(lead.wave[slot(tick)]):
            total += lead.wave[slot(tick)]
            known += 1
    return total / known
