# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""How much a peak of power looks like a beat, rhythm aside, in rough log odds."""

cimport cython
from libc.math cimport fabs, log, sqrt

from dsp_ext.ecg.qrs cimport echoes
from dsp_ext.ecg.qrs.clues cimport CLUES, Clues, gather
from dsp_ext.ecg.qrs.fusion cimport Swing
from dsp_ext.ecg.qrs.leads cimport slot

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

# In lasting noise a fitted network has most of the say. Chosen on MIT-BIH 119, 201, 203 and 215
# with noise added, and so that the harder records lose no beats as they are.
cdef const double NOISY = 5  # a usual beat stands less than this above the noise floor
cdef const double LASTING_S = 8
cdef const double NETWORK_BIAS = 0.6
cdef const double NETWORK_GAIN = 1.4
cdef const double RULE_GAIN = 0.6
cdef const double QUALITY_PACE = 0.15
cdef const double MIDDLING = 0.65
cdef const double EXACT = 0.99  # no noise fits so well, so the floor is the ECG's own waves

cdef const double FASTEST_S = 0.21  # fast periods run from this to twice this
cdef const double CROWDED = 8  # below this contrast the noise floor may be other beats
cdef const double DIP = 0.7  # between beats the power falls to this, which that of a hum does not


@cython.final
cdef class Evidence:
    def __cinit__(self, Fusion fusion not None, Shapes shapes not None, weights):
        self.network = None if weights is None else Network(weights, CLUES)
        self.notes = None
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
        candidate.r_peak = self.fusion.locate(peak)
        cdef echoes.Echo echo = echoes.Echo(0, 0)
        if not candidate.period_s and power < CROWDED ** 2 * self.fusion.noise and height > 0.5:
            echo = echoes.repeated(self.fusion, candidate.r_peak)
            candidate.period_s = echo.lag / self.fusion.leads.tick_hz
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
        candidate.time_s = self.fusion.leads.time_s(candidate.r_peak)
        candidate.height = height
        candidate.contrast = contrast
        candidate.quality = min(1.0, max(match.correlation ** 2, echo.fit ** 2))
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
            + LIKENESS_GAIN * max(match.likeness, echo.fit ** 3)
        )
        if candidate.evidence > 0:
            self.usual_quality += QUALITY_PACE * (candidate.quality - self.usual_quality)
        cdef bint noisy = not candidate.period_s and self._is_noisy(candidate.time_s)
        if noisy and known and fabs(match.correlation) < EXACT:
            # The network picks the best peaks even from noise alone, which must not look clear.
            candidate.quality = min(candidate.quality, self.usual_quality)
            if self.usual_quality < MIDDLING:  # nor regular enough for a rate
                candidate.quality /= 2
            self._weigh_in_noise(candidate, match)
        return True

    cdef bint _is_noisy(self, double time_s) noexcept nogil:
        """Whether noise has lasted. A short run of fast beats raises the floor too."""
        cdef bint noisy = self.fusion.noise * NOISY ** 2 > 1
        cdef double part = min(1.0, fabs(time_s - self.weighed_s) / LASTING_S)
        self.noisy_share += part * (noisy - self.noisy_share)
        self.weighed_s = time_s
        return noisy and self.noisy_share > 0.5

    cdef void _weigh_in_noise(self, Candidate* candidate, Match match) noexcept nogil:
        cdef Clues clues
        cdef int i
        gather(&clues, self.fusion, self.shapes, candidate, match)
        if self.network is not None:
            candidate.evidence = NETWORK_BIAS + RULE_GAIN * candidate.evidence
            candidate.evidence += NETWORK_GAIN * self.network.log_odds(<double*>&clues)
        if self.notes is not None and self.noted < self.notes.shape[0]:
            self.notes[self.noted, 0] = candidate.time_s
            for i in range(CLUES):
                self.notes[self.noted, i + 1] = (<double*>&clues)[i]
            self.noted += 1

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
