# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""How much a peak of power looks like a beat, rhythm aside, in rough log odds."""

cimport cython
from libc.math cimport fabs, log, sqrt

from dsp_ext.ecg.qrs.fusion cimport Swing
from dsp_ext.ecg.qrs.leads cimport slot
from dsp_ext.ecg.qrs.shapes cimport Match

cdef const double AHEAD_S = 0.2
cdef const double NEAR_S = 0.14  # power closer to a peak than this is the complex's own

# Gains and costs multiply the logarithms of amplitude ratios.
cdef const double BIAS = -3.5
cdef const double SMALL_COST = 2
cdef const double LARGE_COST = 1
cdef const double CONTRAST_GAIN = 2
cdef const double ISOLATION_GAIN = 0.7
cdef const double FULL_CONTRAST = 10
cdef const double BLUNT_COST = 4
cdef const double LIKENESS_GAIN = 4
cdef const double SHARP = 0.1  # QRS-band amplitude over swing; P and T waves have less

# A wide ventricular beat is blunt, weak in the band and unfamiliar, but towers over the noise.
cdef const double TOWERING = 60  # its swing over the noise floor
cdef const double PARDON = 3
cdef const double MOST_PARDON = 4  # for bluntness

# A peak both faint and small could be a P wave or noise in asystole, and must prove itself.
cdef const double FAINT_MV = 0.3
cdef const double SMALL = 0.3
cdef const double FAINT_CONTRAST = 4
cdef const double FAINT_SHARP = 0.15
cdef const double FAINT_CORRELATION = 0.95

cdef const double FASTEST_S = 0.21  # fast periods run from this to twice this
cdef const double DIP = 0.7  # between beats the power falls to this, which that of a hum does not


@cython.final
cdef class Evidence:
    def __cinit__(self, Fusion fusion not None, Shapes shapes not None):
        self.fusion = fusion
        self.shapes = shapes
        self.ahead = fusion.leads.ticks(AHEAD_S)

    cdef bint weigh(self, Candidate* candidate, tick_t peak, bint lost, bint known) noexcept nogil:
        """Fill in a candidate, or return False if the peak cannot be a beat.

        `lost` says that the levels may be out of date, `known` that the shapes are this patient's.
        """
        cdef double power = self.fusion.power(peak), height = sqrt(power)
        cdef double contrast = FULL_CONTRAST, isolation = FULL_CONTRAST, neighbours
        cdef int near = self.fusion.leads.ticks(NEAR_S)
        if power <= 0:
            return False
        candidate.period_s = self._fast_period_s(peak, power)
        if not candidate.period_s:
            contrast = min(FULL_CONTRAST, sqrt(power / self.fusion.noise))
            neighbours = max(
                self.fusion.highest(peak - self.ahead, peak - near),
                self.fusion.highest(peak + near, peak + self.ahead),
            )
            isolation = sqrt(power / (neighbours + power / FULL_CONTRAST ** 2))

        cdef Swing swing = self.fusion.swing(peak)
        cdef bint blunt = height < SHARP * swing.fused
        cdef bint doubtful = swing.largest_mv < FAINT_MV and (lost or height < SMALL)
        if doubtful and contrast < FAINT_CONTRAST:
            return False
        cdef Match match = self.shapes.match(peak, self.fusion.weights)
        if doubtful and known and height < FAINT_SHARP * swing.fused:
            if fabs(match.correlation) < FAINT_CORRELATION:
                return False

        candidate.peak = peak
        candidate.r_peak = self.fusion.locate(peak)
        candidate.time_s = self.fusion.leads.time_s(candidate.r_peak)
        candidate.height = height
        candidate.contrast = contrast
        candidate.quality = min(1.0, match.correlation ** 2)
        candidate.quality *= max(0.0, log(contrast) / log(FULL_CONTRAST))
        cdef double blunt_cost = BLUNT_COST * log(SHARP * swing.fused / height) if blunt else 0
        candidate.swing_mv = swing.largest_mv
        candidate.pardon = 0
        if blunt and swing.fused > TOWERING * sqrt(self.fusion.noise):
            candidate.pardon = PARDON + min(blunt_cost, MOST_PARDON)
            candidate.pardon += CONTRAST_GAIN * log(FULL_CONTRAST / contrast)
        candidate.evidence = (
            BIAS
            + (SMALL_COST if height < 1 else -LARGE_COST) * log(height)
            + CONTRAST_GAIN * log(contrast)
            + ISOLATION_GAIN * log(isolation)
            - blunt_cost
            + LIKENESS_GAIN * match.likeness
        )
        return True

    cdef double _fast_period_s(self, tick_t peak, double power) noexcept nogil:
        """The period of a rhythm so fast that its own beats make the noise floor, or 0.

        Such a rhythm is told from noise by repeating itself almost exactly.
        """
        cdef int shortest = self.fusion.leads.ticks(FASTEST_S), lag
        cdef double lowest = power, highest = 0
        for lag in range(shortest, 2 * shortest + 1):
            lowest = min(lowest, self.fusion.searched[slot(peak - lag)])
            highest = max(highest, self.fusion.searched[slot(peak - lag)])
        if lowest > DIP * power or not power / 2 < highest < 2 * power:
            return 0
        return self.shapes.period(peak, shortest, self.fusion.weights) / self.fusion.leads.tick_hz
