cimport cython

from dsp_ext.ecg.qrs.leads cimport MAX_LEADS, Leads

# A portrait has a point every 8 ms, from before the P wave to the start of the T wave.
cdef enum:
    P_POINTS = 22
    QRS_POINTS = 24
    T_POINTS = 10
    POINTS = P_POINTS + QRS_POINTS + T_POINTS
    MIDDLE = P_POINTS + 10
    SLACK = 2  # points by which a beat may be shifted to fit
    SPARE = 4  # points that `correlate` may read beyond the last


cdef struct Figure:
    double wave[MAX_LEADS][POINTS + 2 * SLACK + SPARE]  # all 0 in a lead that is unknown


cdef struct Build:
    double slowness_s  # amplitude over slope
    double duration_s  # of the steep part


@cython.final
cdef class Portrait:
    cdef Leads leads
    cdef Figure figure
    cdef double weights[MAX_LEADS]

    cdef bint take(self, double r_peak, const double* weights) noexcept nogil
    cdef double _middle(self, double r_peak, const double* weights) noexcept nogil
    cdef double fit(self, Figure* other, int* shift) noexcept nogil
    cdef double size(self, Figure* other, int first, int count) noexcept nogil
    cdef Build build(self, Figure* figure) noexcept nogil
    cdef void blend(self, Figure* into, int shift, double part) noexcept nogil
