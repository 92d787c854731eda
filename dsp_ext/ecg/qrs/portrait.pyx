# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The wave around one beat, on a grid that is the same at any rate, and ways to measure it."""

cimport cython
from libc.math cimport fabs, floor, isfinite, log, sqrt

from dsp_ext.arrays.lanes cimport lane, make_pair, pair
from dsp_ext.ecg.qrs.leads cimport slot, tick_t
from dsp_ext.ecg.qrs.sums cimport correlate, dot

cdef enum:
    FITTED = QRS_POINTS + T_POINTS - 2

cdef const double POINT_S = 0.008
cdef const double REACH_S = 0.1  # of a complex, to either side of its R peak
cdef const double TINY = 1e-12


@cython.final
cdef class Portrait:
    def __cinit__(self, Leads leads not None):
        self.leads = leads

    cdef bint take(self, double r_peak, const double* weights) noexcept nogil:
        """Portray a beat. Return False if every lead has a hole near it."""
        cdef double step = POINT_S * self.leads.tick_hz, level, total = 0
        cdef double start = self._middle(r_peak, weights) - (MIDDLE + SLACK) * step
        cdef double* out
        cdef int lead, i
        for lead in range(self.leads.count):
            out = self.figure.wave[lead]
            sample(self.leads.lead[lead].wave, start, step, self.leads.now - 2, out)
            level = mean(out + SLACK + P_POINTS, QRS_POINTS)
            if isfinite(dot(out, out, POINTS + 2 * SLACK)):
                self.weights[lead] = weights[lead]
                for i in range(POINTS + 2 * SLACK):
                    out[i] -= level
            else:
                self.weights[lead] = 0
                for i in range(POINTS + 2 * SLACK):
                    out[i] = 0
            total += self.weights[lead]
        return total > 0

    cdef double _middle(self, double r_peak, const double* weights) noexcept nogil:
        """The centre of the slope's energy, which does not hop between R and S as a peak does."""
        cdef int reach = self.leads.ticks(REACH_S), lead, i
        cdef tick_t peak = <tick_t>floor(r_peak + 0.5)
        cdef double moment = 0, total = TINY, energy
        cdef const double* wave
        for lead in range(self.leads.count):
            wave = &self.leads.lead[lead].wave[slot(peak - reach - 1)] + reach + 1
            for i in range(-reach, reach + 1):
                energy = weights[lead] * (wave[i + 1] - wave[i - 1]) ** 2
                if energy == energy:
                    moment += i * energy
                    total += energy
        return peak + moment / total

    cdef double fit(self, Figure* other, int* shift) noexcept nogil:
        """The best correlation with another beat, less for unequal size, and the shift for it."""
        cdef double products[8]  # 2 * SLACK + 1, rounded up
        cdef double own = TINY, theirs = TINY, energy, bend, best
        cdef const double* a
        cdef const double* b
        cdef int lead, i, top = 0
        for i in range(8):
            products[i] = 0
        for lead in range(self.leads.count):
            a, b = &self.figure.wave[lead][P_POINTS], &other.wave[lead][P_POINTS + SLACK]
            energy = dot(b, b, FITTED)
            if energy:
                theirs += self.weights[lead] * energy
                own += self.weights[lead] * dot(a + SLACK, a + SLACK, FITTED)
                correlate(a, b, FITTED, 2 * SLACK + 1, self.weights[lead], products)
        for i in range(2 * SLACK + 1):
            if products[i] > products[top]:
                top = i
        shift[0], best = top - SLACK, products[top]
        if 0 < top < 2 * SLACK:
            bend = products[top - 1] - 2 * best + products[top + 1]
            best -= (products[top + 1] - products[top - 1]) ** 2 / (8 * bend)
        return min(1.0, best / sqrt(sqrt(own * theirs) * (own + theirs) / 2))

    cdef double size(self, Figure* other, int first, int count) noexcept nogil:
        """The log of this beat's amplitude over another's, in a stretch of an even length."""
        cdef double own = TINY, theirs = TINY, energy
        cdef int lead
        for lead in range(self.leads.count):
            energy = spread(&other.wave[lead][SLACK + first], count)
            if energy:
                theirs += self.weights[lead] * energy
                own += self.weights[lead] * spread(&self.figure.wave[lead][SLACK + first], count)
        return 0.5 * log(own / theirs)

    cdef Build build(self, Figure* figure) noexcept nogil:
        """Two measures of a complex's width that need no onset or end."""
        cdef double energy = TINY, steepness = TINY, travel = TINY, length, slope, squares
        cdef const double* x
        cdef int lead, i
        for lead in range(self.leads.count):
            x, length, squares = &figure.wave[lead][SLACK + P_POINTS], 0, 0
            for i in range(QRS_POINTS):
                slope = x[i] - x[i - 1]
                length += fabs(slope)
                squares += slope * slope
            energy += self.weights[lead] * dot(x, x, QRS_POINTS)
            steepness += self.weights[lead] * squares
            travel += self.weights[lead] * length * length
        return Build(POINT_S * sqrt(energy / steepness), POINT_S * travel / steepness)

    cdef void blend(self, Figure* into, int shift, double part) noexcept nogil:
        """Move a figure towards this beat by a part of the way; 1 replaces it."""
        cdef int lead, i
        cdef double take
        cdef double* out
        for lead in range(self.leads.count):
            out = &into.wave[lead][SLACK]
            if self.weights[lead] or part == 1:
                take = part if out[0] else 1
                for i in range(POINTS):
                    out[i] = (1 - take) * out[i] + take * self.figure.wave[lead][SLACK + shift + i]


cdef inline void sample(
    const double* ring, double start, double step, double last, double* out
) noexcept nogil:
    """A figure's points, `step` ticks apart and none past `last`."""
    cdef double place
    cdef const double* ticks
    cdef int i
    if step == 1 and 1 <= start <= last - (POINTS + 2 * SLACK - 1):
        # As in the gateway: every point lies alike between its ticks, so vectors can be used.
        ticks = &ring[slot(<tick_t>start - 1)]
        for i in range(POINTS + 2 * SLACK):
            out[i] = spline(ticks + i, start - <tick_t>start)
        return
    for i in range(POINTS + 2 * SLACK):
        place = max(1.0, min(start + i * step, last))
        out[i] = spline(&ring[slot(<tick_t>place - 1)], place - <tick_t>place)


cdef inline double spline(const double* ticks, double part) noexcept nogil:
    """Catmull-Rom's, a part of the way from the second of four ticks to the third."""
    cdef double a = ticks[0], b = ticks[1], c = ticks[2], d = ticks[3]
    return b + 0.5 * part * (
        c - a + part * (2 * a - 5 * b + 4 * c - d + part * (3 * (b - c) + d - a))
    )


cdef inline double mean(const double* values, int count) noexcept nogil:
    cdef pair sums = make_pair(0, 0)
    cdef int i
    for i in range(count // 2):
        sums += (<pair*>values)[i]
    return (lane(sums, 0) + lane(sums, 1)) / count


cdef inline double spread(const double* values, int count) noexcept nogil:
    return fabs(dot(values, values, count) - count * mean(values, count) ** 2)
