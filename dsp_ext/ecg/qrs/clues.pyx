# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""What the fitted network is told of a peak in noise. Nothing here depends on the wave's unit."""

from libc.math cimport fabs, isnan, llround, log, sqrt

from dsp_ext.ecg.qrs.leads cimport Lead, slot, tick_t
from dsp_ext.ecg.qrs.sums cimport dot

cdef const double TINY = 1e-12

COUNT = CLUES


cdef struct Motion:  # mean squares
    double slope, bend


cdef void gather(
    Clues* clues, Fusion fusion, Shapes shapes, const Candidate* candidate, Match match
) noexcept nogil:
    cdef tick_t peak = candidate.peak
    cdef double power = candidate.height ** 2, energy = 0, spread = 0
    cdef int near = fusion.leads.ticks(0.14), far = fusion.leads.ticks(0.2), best = 0, second = 0, i
    cdef const double* wave
    clues.height, clues.contrast = ratio(power, 1), ratio(power, fusion.noise)
    clues.sharpness = ratio(power, fusion.swing(peak).fused ** 2)
    clues.over_before = ratio(power, fusion.highest(peak - far, peak - near))
    clues.over_after = ratio(power, fusion.highest(peak + near, peak + far))
    clues.over_past = ratio(power, fusion.highest(peak - 3 * far, peak - far))
    clues.likeness, clues.correlation = match.likeness, match.correlation
    clues.share = shapes.share[match.shape]
    for i in range(fusion.leads.count):
        wave = &shapes.waves[match.shape, i, 0]
        energy += fusion.weights[i] * shapes.energy[match.shape, i]
        spread += fusion.weights[i] * dot(wave, wave, shapes.length)
        if part(fusion, i) > part(fusion, best):
            best, second = i, best
        elif second == best or part(fusion, i) > part(fusion, second):
            second = i
    clues.shape_height = ratio(energy, fusion.leads.window)
    clues.shape_slowness = ratio(spread, energy)
    if isnan(fusion.leads.lead[second].wave[slot(peak)]):
        second = best
    clues.alone = second == best
    _of_lead(&clues.best, fusion, shapes, peak, match, best)
    if clues.alone:
        clues.second = clues.best
    else:
        _of_lead(&clues.second, fusion, shapes, peak, match, second)


cdef void _of_lead(
    LeadClues* clues, Fusion fusion, Shapes shapes, tick_t peak, Match match, int index
) noexcept nogil:
    cdef Lead* lead = &fusion.leads.lead[index]
    cdef double power = lead.power[slot(peak)]
    clues.weight = part(fusion, index)
    clues.height, clues.contrast = ratio(power, fusion.levels[index] ** 2), ratio(power, lead.noise)

    cdef int length = shapes.length, start = slot(llround(match.start)), i
    cdef const double* own = &lead.band[start]
    cdef const double* shape = &shapes.shapes[match.shape, index, 0]
    cdef double theirs = shapes.energy[match.shape, index]
    clues.band_fit = fit(dot(own, shape, length), dot(own, own, length), theirs)

    own, shape = &lead.wave[start], &shapes.waves[match.shape, index, 0]
    cdef double level = own[0], both = 0, ours = 0, slope, other
    theirs = 0
    for i in range(1, length):
        slope, other = own[i] - own[i - 1], shape[i] - shape[i - 1]
        both, ours, theirs = both + slope * other, ours + slope * slope, theirs + other * other
        level += own[i]
    clues.slope_fit, clues.slope_size = fit(both, ours, theirs), ratio(ours, theirs)
    ours, theirs = dot(own, own, length) - level * level / length, dot(shape, shape, length)
    clues.wave_fit = fit(dot(own, shape, length), ours, theirs)
    clues.wave_size = ratio(ours, theirs)
    clues.step = ratio((own[length - 1] - own[0]) ** 2 + ours / length / 10, ours / length)

    cdef int ticks = fusion.leads.complex_ticks
    cdef tick_t first = peak - fusion.leads.complex_lag
    cdef Motion inside = motion(lead, first, ticks)
    cdef Motion before = motion(lead, first - 3 * ticks, 3 * ticks)
    clues.slope, clues.bend = ratio(inside.slope, power), ratio(inside.bend, power)
    clues.slope_contrast = ratio(inside.slope, before.slope)
    clues.bend_contrast = ratio(inside.bend, before.bend)
    clues.next_slope = ratio(motion(lead, first + ticks, ticks).slope, inside.slope)


cdef inline Motion motion(const Lead* lead, tick_t first, int count) noexcept nogil:
    cdef const double* wave = &lead.wave[slot(first - 1)]
    cdef double slopes = 0, bends = 0, slope, bend
    cdef int i
    for i in range(count):
        slope, bend = wave[i + 2] - wave[i], wave[i + 2] - 2 * wave[i + 1] + wave[i]
        slopes, bends = slopes + slope * slope, bends + bend * bend
    return Motion(slopes / count, bends / count)


cdef inline double part(Fusion fusion, int lead) noexcept nogil:
    return fusion.weights[lead] * fusion.levels[lead] ** 2


cdef inline double fit(double both, double ours, double theirs) noexcept nogil:
    """A correlation; 0 at a hole."""
    cdef double value = both / sqrt(ours * theirs + TINY * TINY)
    return value if fabs(value) < 2 else 0


cdef inline double ratio(double power, double other) noexcept nogil:
    """The bounded logarithm of the ratio of two amplitudes, from their squares; 0 at a hole."""
    cdef double value = 0.5 * log((power + TINY) / (other + TINY))
    return min(4.0, max(-4.0, value)) if value == value else 0
