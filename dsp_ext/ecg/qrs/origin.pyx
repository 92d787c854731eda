# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""How likely a beat is to have arisen in the ventricles, by what sets it apart from the normal."""

cimport cython
from libc.math cimport NAN, exp, fabs, log

from dsp_ext.ecg.qrs.families cimport follow
from dsp_ext.ecg.qrs.leads cimport Leads
from dsp_ext.ecg.qrs.portrait cimport P_POINTS, QRS_POINTS, T_POINTS, Build, Figure
from dsp_ext.ecg.qrs.sums cimport dot

cdef const int LEARNING_BEATS = 6
cdef const double PACE = 0.15  # of the running means over normal beats
cdef const double AFTER_ECTOPIC = 0.3  # the weight in them of an interval that may compensate
cdef const double ORDINARY_S = 0.6
cdef const double LONGEST_S = 2
cdef const double MOSTLY = 0.5


@cython.final
cdef class Origin:
    def __cinit__(self, Leads leads not None, weights):
        self.portrait = Portrait(leads)
        self.families = Families(self.portrait)
        self.weights = weights
        self.normal_interval = self.traits.interval = log(0.8)
        self.traits.constant = 1

    cdef double judge(
        self, double r_peak, double interval_s, double contrast, bint spiked,
        const double* lead_weights,
    ) noexcept nogil:
        """Learn from a beat, and return its probability or NaN. An unknown interval is 0."""
        if not self.portrait.take(r_peak, lead_weights):
            self.previous = NULL
            return NAN
        cdef Family* family = self.families.join()
        self._time(family, interval_s)
        self._measure(family)
        self.traits.standing = family.standing / self.families.fullest
        self.traits.contrast = log(contrast)
        self.previous = family
        follow(family, &family.spiked, spiked)
        self.spiked_share += PACE / 2 * (spiked - self.spiked_share)
        self.traits.spiked, self.traits.normal_spiked = family.spiked, self.families.normal.spiked
        # Noise can pass for a spike, but not before most beats.
        self.paced = family.spiked > MOSTLY and (family.count > 2 or self.spiked_share > MOSTLY)
        if self.seen < LEARNING_BEATS:
            self.seen += 1
            self.families.elect(family, 0)
            return NAN
        cdef double probability = 1 / (1 + exp(-dot(<double*>&self.traits, self.weights, TRAITS)))
        if self.paced:
            probability = 0
        self.families.elect(family, probability)
        return probability

    cdef void _time(self, Family* family, double interval_s) noexcept nogil:
        cdef Traits* traits = &self.traits
        cdef bint normal = family == self.families.normal, again = family == self.previous
        cdef double interval = self.normal_interval
        if interval_s:
            interval = log(min(interval_s, LONGEST_S))
        cdef double earliness = clip(interval - self.normal_interval, -1, 0.5)
        cdef double change = clip(interval - traits.interval, -1, 1)
        if self.previous:
            follow(self.previous, &self.previous.rest, change)
        follow(family, &family.earliness, earliness)
        follow(family, &family.persistence, again and interval_s > ORDINARY_S)
        traits.interval = interval
        traits.earliness = min(earliness, 0.0)
        traits.family_earliness = family.earliness
        traits.family_rest = family.rest
        traits.persistence = 0 if normal else family.persistence

        if self.seen < LEARNING_BEATS:
            self.normal_interval += earliness / max(1, self.seen)
        elif normal and again:
            self.normal_interval += PACE * earliness
            traits.irregularity += PACE * (min(fabs(change), 0.3) - traits.irregularity)
        elif normal:
            self.normal_interval += PACE * AFTER_ECTOPIC * earliness

    cdef void _measure(self, Family* family) noexcept nogil:
        cdef Traits* traits = &self.traits
        cdef Family* normal = self.families.normal
        cdef Figure* usual = &normal.figure
        cdef Build own = self.portrait.build(&self.portrait.figure)
        cdef Build theirs = self.portrait.build(usual)
        cdef double slowness = log(own.slowness_s)
        follow(family, &family.slowness, slowness)
        traits.unlikeness = self.families.unlikeness
        traits.normal_scatter = normal.scatter
        traits.size = clip(self.portrait.size(usual, P_POINTS, QRS_POINTS + T_POINTS), -1.5, 1.5)
        traits.unrest = clip(self.portrait.size(usual, 0, P_POINTS), -2, 2)
        traits.normal_slowness = log(theirs.slowness_s)
        traits.slowness = slowness - traits.normal_slowness
        traits.duration = log(own.duration_s / theirs.duration_s)


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return min(high, max(low, value))
