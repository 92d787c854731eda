# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""Finds the copies of a complex shortly before it, by which the fastest rhythms are known.

Such a rhythm leaves no quiet to stand out from, and its beats may come closer than the search for
a sequence allows. Slopes are compared, so that a T wave does not pass for a copy.
"""

from libc.math cimport llround

from dsp_ext.ecg.qrs.leads cimport slot, tick_t
from dsp_ext.ecg.qrs.sums cimport correlate, dot, extreme

cdef enum:
    MAX_TICKS = 128  # of a complex and its lags, at the fastest tick rate
    MAX_LAGS = 96

cdef const double REACH_S = 0.048  # of the slopes compared, to either side of the R peak
cdef const double SHORTEST_S = 0.07
cdef const double LONGEST_S = 0.45

# Chosen on synthetic rhythms of 150 to 600 a minute, against the noise stress records' noise.
cdef const double ALIKE = 0.8
cdef const double REPEATED = 0.93  # the mean fit of so many copies in a row
cdef const int COPIES = 4
cdef const double RACING_S = 0.16  # closer complexes run into each other, and fit less well
cdef const double RACING_REPEATED = 0.87


cdef Echo repeated(Fusion fusion, double r_peak) noexcept nogil:
    """The latest copy of a complex, if it is one of a run that noise would not make."""
    cdef Echo first = Echo(0, 0), echo
    cdef double back = 0
    cdef int i
    for i in range(COPIES):
        echo = _latest(fusion, r_peak, back, fusion.leads.ticks(LONGEST_S))
        if not echo.lag:
            return echo
        first.lag = first.lag or echo.lag
        first.fit += echo.fit / COPIES
        back += echo.lag
    cdef bint racing = first.lag < fusion.leads.ticks(RACING_S)
    return first if first.fit >= (RACING_REPEATED if racing else REPEATED) else Echo(0, 0)


cdef int count_between(Fusion fusion, double earlier, double later) noexcept nogil:
    """How many copies of the later of two beats lie between them."""
    cdef double back = 0, room
    cdef int count = 0
    while True:
        room = later - back - earlier - fusion.leads.ticks(SHORTEST_S)
        room = _latest(fusion, later, back, min(<int>room, fusion.leads.ticks(LONGEST_S))).lag
        if not room:
            return count
        back += room
        count += 1


cdef Echo _latest(Fusion fusion, double r_peak, double back, int longest) noexcept nogil:
    """The last copy of a complex before the tick that lies `back` from it; its lag from there."""
    cdef int reach = fusion.leads.ticks(REACH_S), length = 2 * reach + 1, lead, i
    cdef int lags = longest - fusion.leads.ticks(SHORTEST_S) + 1
    cdef tick_t first = llround(r_peak - back) - longest
    cdef double own[MAX_TICKS]
    cdef double past[MAX_TICKS]
    cdef double fits[MAX_LAGS]
    cdef double energies[MAX_LAGS]
    cdef double weight, energy, where, fit
    if lags < 3:
        return Echo(0, 0)
    for i in range(MAX_LAGS):
        fits[i], energies[i] = 0, 1e-30
    for lead in range(fusion.leads.count):
        weight = fusion.weights[lead]
        _slopes(&fusion.leads.lead[lead].wave[slot(llround(r_peak) - reach - 1)], length, own)
        _slopes(&fusion.leads.lead[lead].wave[slot(first - reach - 1)], lags + length + 8, past)
        correlate(past, own, length, lags, 2 * weight, fits)
        energy = dot(own, own, length) + dot(past, past, length)
        for i in range(lags):
            energies[i] += weight * energy
            energy += past[i + length] * past[i + length] - past[i] * past[i]
    for i in range(lags):
        fits[i] = max(0.0, fits[i] / energies[i])
    for i in range(lags - 2, 0, -1):
        if fits[i] > ALIKE / 2 and fits[i - 1] < fits[i] >= fits[i + 1]:
            fit = extreme(&fits[i - 1], 3, &where)
            if fit >= ALIKE:
                return Echo(longest - (i - 1 + where), min(1.0, fit))
    return Echo(0, 0)


cdef inline void _slopes(const double* wave, int count, double* out) noexcept nogil:
    """Over two ticks; 0 at a hole."""
    cdef double slope
    cdef int i
    for i in range(count):
        slope = wave[i + 2] - wave[i]
        out[i] = slope if slope == slope else 0
