# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""Fuse the leads' power by their signal-to-noise ratios, and find and measure its peaks."""

cimport cython
from libc.math cimport INFINITY, isfinite, sqrt

from dsp_ext.ecg.qrs.leads cimport Lead, slot

cdef enum:
    MAX_COMPLEX = 32  # ticks, at the fastest tick rate

# Amplitudes in the QRS band, where a complex of 1 mV has 0.05 to 0.2 mV.
cdef const double LOW_LEVEL_MV = 0.02  # no lead is magnified as if its beats were smaller
cdef const double FAINTEST_MV = 0.008
cdef const double QUIET_MV = 0.002  # no lead is taken to have less noise

cdef const double APART_S = 0.06  # a peak is the highest power this far to either side
cdef const double CLEAN = 5  # leads whose beats stand well over this above their noise count alike
cdef const double LEVEL_RISE = 0.1
cdef const double LEVEL_FALL = 0.2  # faster, so that the level is that of the smaller kind of beat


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
        return _fuse(self.leads.lead, self.weights, self.leads.count, tick)

    cdef double highest(self, tick_t first, tick_t last) noexcept nogil:
        if self.leads.count == 1:  # a constant leaves no loop over the leads
            return _highest(self, 1, first, last)
        return _highest(self, self.leads.count, first, last)

    cdef bint find_peak(self, tick_t last, double least) noexcept nogil:
        """Move the cursor to the next peak of at least this power, or else past `last`."""
        if self.leads.count == 1:
            return _find_peak(self, 1, last, least)
        return _find_peak(self, self.leads.count, last, least)

    cdef bint _is_peak(self, tick_t tick) noexcept nogil:
        cdef double power = self.searched[slot(tick)], earlier = 0, later = 0
        cdef int i
        for i in range(1, self.apart + 1):
            earlier = max(earlier, self.searched[slot(tick - i)])
            later = max(later, self.searched[slot(tick + i)])
        if earlier >= power or later > power:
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
        cdef int first = slot(peak - self.leads.complex_lag)
        cdef double low, high, value
        cdef Swing swing = Swing(0, 0)
        cdef int i
        for i in range(self.leads.count):
            low, high = INFINITY, -INFINITY
            for value in self.leads.lead[i].wave[first : first + self.leads.complex_ticks]:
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
        cdef const double* wave
        cdef double baseline, weight, value, highest, bend, shift = 0
        for j in range(MAX_COMPLEX):
            excursion[j] = 0
        for i in range(self.leads.count):
            wave = &self.leads.lead[i].wave[slot(first - count // 2)]
            baseline, weight = mean(wave, 2 * count), self.weights[i]
            wave += count // 2
            for j in range(count):
                value = weight * (wave[j] - baseline) * (wave[j] - baseline)
                excursion[j] += value if value > 0 else 0  # not NaN
        highest = excursion[top]
        for j in range(1, count - 1):
            top = j if excursion[j] > highest else top
            highest = max(highest, excursion[j])
        bend = excursion[top - 1] - 2 * excursion[top] + excursion[top + 1]
        if bend < 0:
            shift = min(0.5, max(-0.5, (excursion[top - 1] - excursion[top + 1]) / (2 * bend)))
        return first + top + shift


cdef inline double _fuse(
    const Lead* lead, const double* weights, int leads, tick_t tick
) noexcept nogil:
    cdef double power = weights[0] * lead[0].power[slot(tick)]
    cdef int i
    for i in range(1, leads):
        power += weights[i] * lead[i].power[slot(tick)]
    return power


cdef inline double _highest(Fusion self, int leads, tick_t first, tick_t last) noexcept nogil:
    cdef double highest = 0
    cdef tick_t tick
    for tick in range(first, last + 1):
        highest = max(highest, _fuse(self.leads.lead, self.weights, leads, tick))
    return highest


cdef inline bint _find_peak(Fusion self, int leads, tick_t last, double least) noexcept nogil:
    cdef const Lead* lead = self.leads.lead
    cdef double* searched = self.searched
    cdef double before, power, after
    cdef tick_t tick, apart = self.apart
    for tick in range(self.cursor, last + 1):
        searched[slot(tick + apart)] = _fuse(lead, self.weights, leads, tick + apart)
        power = searched[slot(tick)]
        before, after = searched[slot(tick - 1)], searched[slot(tick + 1)]
        # One branch for three tests, which could not be predicted apart.
        if (power >= least) & (power > before) & (power >= after) and self._is_peak(tick):
            self.cursor = tick
            return True
    self.cursor = max(self.cursor, last + 1)
    return False


cdef inline double mean(const double* values, int count) noexcept nogil:
    """Of those that are known; NaN if there are none."""
    cdef double total = 0, value
    cdef int known = 0
    for value in values[:count]:
        if value == value:
            total += value
            known += 1
    return total / known
