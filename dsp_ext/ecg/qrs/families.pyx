# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""Sorts beats into families by their shape, and knows which family is the patient's normal one."""

cimport cython
from libc.math cimport log

cdef const double KIN = 0.88  # the fit from which a beat joins a family
cdef const double LOOSENESS = 1.5  # by which its unlikeness may then exceed the family's scatter
cdef const double PLAIN = 0.98  # after such a fit no other family is tried
cdef const double MEMORY = 16  # beats of a family that its means span
cdef const double FORGET = 0.02  # of the share, per beat
cdef const double FADE = 0.004  # of the standing
cdef const double TRICKLE = 1e-30  # keeps both above 0

# The normal family is long established, common, narrow, not early, and not followed by a rest.
cdef const double LEAST_VOTE = 0.1  # so that any lasting change of shape is accepted in the end
cdef const double ELIGIBLE = 0.2
cdef const double SHARE_GAIN = 0.3
cdef const double NARROW_GAIN = 3
cdef const double TIMELY_GAIN = 2
cdef const double REST_GAIN = 1

# So is one that has taken over at an ordinary rate, as a pacemaker does, whatever its shape.
cdef const double SETTLED_SHARE = 0.5
cdef const double SETTLED_RUNS = 0.7


@cython.final
cdef class Families:
    def __cinit__(self, Portrait portrait not None):
        self.portrait = portrait
        self.normal = &self.family[0]

    cdef Family* join(self) noexcept nogil:
        """Add the portrayed beat to the family that it fits, or to a new one."""
        cdef Family* family = self.normal
        cdef Family* other
        cdef int shift, trial, i
        cdef double best = self.portrait.fit(&family.figure, &shift), fit
        self.unlikeness = unlikeness(best)
        self.fullest += FADE * (1 - self.fullest)
        for i in range(FAMILIES):
            other = &self.family[i]
            other.share = other.share * (1 - FORGET) + TRICKLE
            other.standing = other.standing * (1 - FADE) + TRICKLE
            if best < PLAIN and other.count and other != self.normal:
                fit = self.portrait.fit(&other.figure, &trial)
                # A near tie goes to the normal family, which would otherwise split.
                if 1 - fit < (1 - best) * (0.5 if family == self.normal and best >= KIN else 1):
                    family, best, shift = other, fit, trial
        cdef double scatter = self.unlikeness if family == self.normal else unlikeness(best)
        if best < KIN or scatter > family.scatter + LOOSENESS:
            family, shift, scatter = self._least(), 0, unlikeness(KIN)
            family.count = family.share = family.standing = family.rest = 0
        family.count = min(family.count + 1, MEMORY)
        family.share += FORGET
        follow(family, &family.scatter, scatter)
        self.portrait.blend(&family.figure, shift, 1 / family.count)
        return family

    cdef void elect(self, Family* latest, double suspicion) noexcept nogil:
        """Count the latest beat as far as it seems normal; its family may then become the norm."""
        cdef Family* normal = self.normal
        latest.standing += FADE * max(1 - suspicion, latest.persistence, LEAST_VOTE)
        if latest == normal or latest.count == 1 or latest.share < ELIGIBLE * normal.share:
            return
        cdef bint settled = latest.share > SETTLED_SHARE and latest.persistence > SETTLED_RUNS
        cdef double lead = (
            log(latest.standing / normal.standing)
            + SHARE_GAIN * log((latest.share + FORGET) / (normal.share + FORGET))
            - NARROW_GAIN * (latest.slowness - normal.slowness)
            + TIMELY_GAIN * (min(0.0, latest.earliness) - min(0.0, normal.earliness))
            - REST_GAIN * (latest.rest - normal.rest)
        )
        if normal.count == 1 or settled or lead > 0:
            self.normal = latest

    cdef Family* _least(self) noexcept nogil:
        """The family that can best be spared."""
        if not self.normal.count:
            return self.normal
        cdef Family* least = NULL
        cdef Family* other
        cdef int i
        for i in range(FAMILIES):
            other = &self.family[i]
            if other == self.normal:
                continue
            if not least or other.share + other.standing < least.share + least.standing:
                least = other
        return least


cdef inline double unlikeness(double fit) noexcept nogil:
    return log(1.01 - fit)
