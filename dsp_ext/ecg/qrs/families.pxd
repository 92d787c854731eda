cimport cython

from dsp_ext.ecg.qrs.portrait cimport Figure, Portrait

cdef enum:
    FAMILIES = 10


cdef struct Family:
    Figure figure
    double count  # of its beats, up to a limit
    double share  # of the recent beats
    double standing  # its share of the beats that seemed normal, over minutes
    # Running means over its beats; all but the first two are logarithms.
    double spiked  # how often a beat follows a pacing spike
    double persistence  # how often a beat follows another of the family, at an ordinary rate
    double slowness
    double earliness  # the interval before a beat, over the normal one
    double rest  # the interval after a beat, over the one before
    double scatter  # how unlike the figure a beat is


@cython.final
cdef class Families:
    cdef Portrait portrait
    cdef Family family[FAMILIES]
    cdef Family* normal
    cdef double fullest  # the standing that every beat so far would have earned
    cdef double unlikeness  # of the latest beat to the normal figure

    cdef Family* join(self) noexcept nogil
    cdef void elect(self, Family* latest, double suspicion) noexcept nogil
    cdef Family* _least(self) noexcept nogil


cdef inline void follow(const Family* family, double* mean, double value) noexcept nogil:
    """Take a value into one of a family's running means."""
    with cython.cdivision(True):
        mean[0] += (value - mean[0]) / family.count
