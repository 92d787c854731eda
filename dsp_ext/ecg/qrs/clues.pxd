from dsp_ext.ecg.qrs.cadence cimport Candidate
from dsp_ext.ecg.qrs.fusion cimport Fusion
from dsp_ext.ecg.qrs.shapes cimport Match, Shapes


# Ratios are of amplitudes, as logarithms. The complex's are taken against the shape it matches.
cdef struct LeadClues:
    double weight  # its part in the fusion
    double height, contrast
    double band_fit, slope_fit, wave_fit  # correlations
    double slope_size, wave_size
    double slope, bend  # over the amplitude in the band
    double slope_contrast, bend_contrast  # over those in the half second before
    double step  # across the complex, over its spread
    double next_slope  # just after the complex, over its own


cdef struct Clues:
    double height, contrast, sharpness
    double over_before, over_after, over_past  # its height over that of others
    double likeness, correlation, share
    double shape_height, shape_slowness
    double alone  # 1 if there is no second lead
    LeadClues best, second


cdef enum:
    CLUES = 40


cdef void gather(
    Clues* clues, Fusion fusion, Shapes shapes, const Candidate* candidate, Match match
) noexcept nogil
