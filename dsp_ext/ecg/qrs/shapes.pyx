# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The few shapes that recent beats have had, as running averages of the QRS band."""

cimport cython
from libc.math cimport NAN, copysign, fabs, llround, sqrt

from dsp_ext.ecg.qrs.leads cimport slot
from dsp_ext.ecg.qrs.sums cimport correlate, dot, extreme

import numpy as np

cdef enum:
    # At the fastest tick rate, and in whole eights for `correlate`.
    MAX_LAGS = 48
    MAX_SLACK_LAGS = 16

cdef const double BEFORE_S = 0.18  # of the peak of the power, which comes at the end of the complex
cdef const double AFTER_S = 0.08
cdef const double SLACK_S = 0.024
cdef const double SAME = 0.7  # the correlation from which a beat joins a shape
cdef const double WELL = 0.9  # and from which the shape times it
cdef const double INVERTED = 0.96  # stricter, since a shift by half a cycle looks like inversion
cdef const double HOP_S = 0.09  # the furthest that R and S lie apart
cdef const double CREEP = 0.1  # ticks a beat by which a shape's R peak follows the beats' own
cdef const double FIRST_CREEP = 2  # while the shape is young
cdef const double REPEATED = 0.9  # the correlation of a period with the next
cdef const double BLEND = 0.1
cdef const double FORGET = 0.05
cdef const double FORGOTTEN = 0.01
cdef const double COMMON = 0.2  # the share of beats from which a shape counts in full


def correlations(const double[::1] span, const double[::1] shape):
    """The products by which a shape is matched, at every lag within `span`, for inspection."""
    cdef int lags = max(span.shape[0] - shape.shape[0] + 1, 0)
    cdef double[::1] padded = np.r_[span, np.zeros(8)], products = np.zeros(lags + 8)
    correlate(&padded[0], &shape[0], shape.shape[0], lags, 1, &products[0])
    return np.asarray(products[:lags])


@cython.final
cdef class Shapes:
    def __cinit__(self, Leads leads not None):
        self.leads = leads
        self.lead_in = leads.ticks(BEFORE_S)
        self.length = self.lead_in + leads.ticks(AFTER_S)
        self.slack = leads.ticks(SLACK_S)
        self.shapes = np.zeros((SHAPES, leads.count, self.length))
        self.waves = np.zeros((SHAPES, leads.count, self.length))
        self.energy = np.zeros((SHAPES, leads.count))

    cdef Match match(self, tick_t peak, const double* weights) noexcept nogil:
        """Find the shape most like the complex whose power peaks here, in either polarity."""
        cdef int lags = 2 * self.slack + 1, lead, shape, lag
        cdef tick_t first = peak - self.lead_in - self.slack
        cdef const double* span
        cdef double products[SHAPES][MAX_SLACK_LAGS]
        cdef double energies[SHAPES]
        cdef double own = 0, value, correlation, likeness, where
        cdef Match best = Match(0, peak - self.lead_in, 0, 0)
        for shape in range(SHAPES):
            energies[shape] = 0
            for lag in range(MAX_SLACK_LAGS):
                products[shape][lag] = 0

        for lead in range(self.leads.count):
            span = &self.leads.lead[lead].band[slot(first)]
            own += weights[lead] * dot(&span[self.slack], &span[self.slack], self.length)
            for shape in range(SHAPES):
                if self.share[shape] <= FORGOTTEN:
                    continue
                energies[shape] += weights[lead] * self.energy[shape, lead]
                correlate(
                    span, &self.shapes[shape, lead, 0], self.length, lags, weights[lead],
                    products[shape],
                )

        for shape in range(SHAPES):
            if own * energies[shape] <= 0:
                continue
            correlation = extreme(products[shape], lags, &where) / sqrt(own * energies[shape])
            value = min(1.0, fabs(correlation))
            likeness = value * value * value * min(1.0, 0.5 + 0.5 * self.share[shape] / COMMON)
            if value > fabs(best.correlation):
                best = Match(shape, first + where, correlation, best.likeness)
            best.likeness = max(best.likeness, likeness)
        self.latest, self.latest_peak, self.latest_now = best, peak, self.leads.now
        return best

    cdef double period(self, tick_t peak, int shortest, const double* weights) noexcept nogil:
        """The lag, up to twice the shortest, at which the band repeats around a peak, or 0."""
        cdef int length = 2 * self.length, lead, i
        cdef tick_t first = min(peak - self.lead_in - self.length // 2, self.leads.now - length + 1)
        cdef const double* recent
        cdef const double* earlier
        cdef double products[MAX_LAGS]
        cdef double energy = 1e-30, where
        for i in range(MAX_LAGS):
            products[i] = 0
        for lead in range(self.leads.count):
            recent = &self.leads.lead[lead].band[slot(first)]
            earlier = &self.leads.lead[lead].band[slot(first - 2 * shortest)]
            energy += weights[lead] * dot(recent, recent, length)
            energy += weights[lead] * dot(&earlier[shortest // 2], &earlier[shortest // 2], length)
            correlate(earlier, recent, length, shortest + 1, weights[lead], products)
        for i in range(shortest + 1):
            products[i] = max(0.0, products[i])
        if 2 * extreme(products, shortest + 1, &where) / energy < REPEATED:
            return 0
        return 2 * shortest - where

    cdef double learn(self, tick_t peak, double r_peak, const double* weights) noexcept nogil:
        """Average a beat into the shape it matches, or let it replace the rarest.

        Returns the tick of its R peak. Where R and S are of a size the furthest excursion
        hops between them, so a beat that fits well is timed by the fit instead.
        """
        cdef bint fresh = peak == self.latest_peak and self.leads.now == self.latest_now
        cdef Match match = self.latest if fresh else self.match(peak, weights)
        cdef int shape
        for shape in range(SHAPES):
            self.share[shape] = max(FORGOTTEN, self.share[shape] * (1 - FORGET))
        if -INVERTED < match.correlation < SAME:
            shape = self._rarest()
            self._blend(shape, peak - self.lead_in, 0, 1)
            self.share[shape] = FORGET
            self.r_offset[shape] = NAN
            return r_peak
        cdef double take = copysign(BLEND, match.correlation)
        self._blend(match.shape, llround(match.start), 1 - BLEND, take)
        self.share[match.shape] += FORGET
        return self._time(match, r_peak) if fabs(match.correlation) >= WELL else r_peak

    cdef double _time(self, Match match, double r_peak) noexcept nogil:
        """The R peak by the fit. The shape's own creeps to the median of its beats'."""
        cdef double* offset = &self.r_offset[match.shape]
        cdef double error = r_peak - match.start - offset[0]
        if not fabs(error) < self.leads.ticks(HOP_S):
            offset[0] = r_peak - match.start
            self.creep[match.shape] = FIRST_CREEP
        else:
            offset[0] += copysign(min(fabs(error) / 2, self.creep[match.shape]), error)
            self.creep[match.shape] = max(CREEP, 0.8 * self.creep[match.shape])
        return match.start + offset[0]

    cdef void seed(self, tick_t peak) noexcept nogil:
        """Take a complex on trust, so that a rhythm with no quiet between beats can be found."""
        cdef int shape = self._rarest()
        self._blend(shape, peak - self.lead_in, 0, 1)
        self.share[shape] = COMMON
        self.r_offset[shape] = NAN

    cdef int _rarest(self) noexcept nogil:
        cdef int rarest = 0, shape
        for shape in range(SHAPES):
            if self.share[shape] < self.share[rarest]:
                rarest = shape
        return rarest

    cdef void _blend(self, int shape, tick_t start, double keep, double take) noexcept nogil:
        cdef int lead, i
        cdef double* values
        cdef const double* band
        cdef const double* wave
        cdef double level
        self.latest_now = -1
        for lead in range(self.leads.count):
            values, band = &self.shapes[shape, lead, 0], &self.leads.lead[lead].band[slot(start)]
            for i in range(self.length):
                values[i] = keep * values[i] + take * band[i]
            self.energy[shape, lead] = dot(values, values, self.length)
            values, wave = &self.waves[shape, lead, 0], &self.leads.lead[lead].wave[slot(start)]
            level = 0
            for i in range(self.length):
                level += wave[i]
            level /= self.length
            for i in range(self.length):
                values[i] = keep * values[i] + (take * (wave[i] - level) if level == level else 0)
