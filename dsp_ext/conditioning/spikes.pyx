# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""Takes pacing spikes out of a raw ECG, before any filter can widen them into beats.

The signal is read at points a stride apart. A spike stands out at one point, or at two, while the
points to either side lie still. The slopes of a QRS complex reach those points too.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, exp, fabs, pow
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from dsp_ext.arrays.lanes cimport unlikely
from dsp_ext.arrays.rows cimport as_rows, first_value, new_rows

import numpy as np

cnp.import_array()

cdef enum:
    BEFORE = 3  # strides that are kept behind the row being examined
    AFTER = 4  # and needed ahead of it
    INTERVALS = 4

cdef const double LOWEST_RATE_HZ = 120  # below this a QRS complex can be a single sample
cdef const double STRIDE_S = 0.008  # a sample of monitors that record at 125 Hz; half from 1 kHz
cdef const double THIN_S = 0.002  # the longest pacing pulse

cdef const double LEAST_MV = 0.05
cdef const double TOLD_MV = 0.15  # smaller spikes are removed, but are mostly noise
cdef const double ABOVE_NOISE = 4
cdef const double NOISE_S = 0.25  # the noise is measured over stretches of this length

# The most that the points beside a spike may move, over its height. Chosen on the QRS complexes
# of MIT-BIH at 360 and 125 Hz, and on the spikes and complexes of Challenge 2015.
cdef const double PLAIN = 0.3
cdef const double LIKELY = 0.5  # soon after a plain one of at least half its height
cdef const double PACED_S = 10
cdef const double THIN = 0.1
cdef const double BROAD_S = 0.006  # from this stride on, two points on one side could be an R wave

cdef const double HUM_S = 0.1  # whole cycles of 50 Hz and of 60 Hz
cdef const double LONGEST_TAIL_S = 0.1
cdef const double SPENT_MV = 0.001

# No pacemaker keeps up such intervals, so these are the complexes of a very small heart. Between
# the two, a pacemaker of both chambers is known by its short intervals.
cdef const double RACING_S = 0.28
cdef const double BRISK_S = 0.43
cdef const double NEARLY = 1.5  # the unrest up to which a peak soon after a spike ends an interval
cdef const double APART_S = 0.04
cdef const double DWARFED_S = 1.5  # so long after a spike, far smaller ones make no intervals


cdef struct Spike:
    Py_ssize_t first, last  # the rows of its points
    Py_ssize_t stride
    double height_mv
    double unrest  # beside it, over its height


cdef struct Lead:
    double noise_mv, total_mv
    double tail_mv, decay  # what is left of the last spike's recharge, and its ratio per row
    double plain_s, plain_mv  # the largest plain spike of late
    double last_s, last_mv  # the last spike that ended an interval
    double intervals_s[INTERVALS]
    Py_ssize_t resting  # rows that the last spike still covers


@cython.final
cdef class SpikeRemover:
    """Gives back the rows that it takes, up to 62 ms later, however they are cut."""

    cdef readonly list ages_s  # of the latest rows' spikes, at the end of those rows
    cdef Lead* lead
    cdef Py_ssize_t channels, stride, thin, noise_rows, hum_rows, held_rows, examined, taken
    cdef readonly double rate_hz
    cdef cnp.ndarray kept  # `hum_rows` that were given back, then `held_rows` that were not

    def __cinit__(self, double rate_hz, int channels):
        self.rate_hz, self.channels, self.ages_s = rate_hz, channels, []
        self.stride = <int>(STRIDE_S * rate_hz + 0.2) if rate_hz >= LOWEST_RATE_HZ else 0
        self.stride = min(self.stride, max(4, <int>(STRIDE_S * rate_hz / 2)))
        self.thin = <int>(THIN_S * rate_hz + 0.99)
        self.noise_rows = <int>(NOISE_S * rate_hz)
        self.hum_rows = round(HUM_S * rate_hz * (2 if round(rate_hz) % 10 == 5 else 1))
        self.kept = np.full((self.hum_rows + (BEFORE + AFTER) * self.stride, channels), np.nan)
        self.lead = <Lead*>calloc(channels, sizeof(Lead))
        if not self.lead:
            raise MemoryError
        for i in range(channels):
            self.lead[i].last_s = self.lead[i].plain_s = -INFINITY

    def __dealloc__(self):
        free(self.lead)

    @cython.binding(False)
    def process(self, samples):
        """Take (samples, channels) in mV, NaN where unknown, and return the rows now ready."""
        cdef cnp.ndarray rows = as_rows(samples)
        cdef Py_ssize_t channels = self.channels, size = channels * sizeof(double), i
        if rows.shape[1] != channels:
            raise ValueError(f"expected shape (samples, {channels}), got {(<object>rows).shape}")
        if not self.stride:
            return rows
        self.ages_s.clear()
        self.taken += rows.shape[0]
        cdef Py_ssize_t old = self.hum_rows + self.held_rows, count = old + rows.shape[0]
        cdef Py_ssize_t ready = max(0, count - self.kept.shape[0])
        cdef cnp.ndarray work = new_rows(count, channels)
        cdef double* values = first_value(work)
        memcpy(values, first_value(self.kept), old * size)
        memcpy(values + old * channels, first_value(rows), rows.shape[0] * size)
        cdef double* first = values + (self.hum_rows + BEFORE * self.stride) * channels
        for i in range(channels):
            self._scan(&self.lead[i], first + i, ready)
        self.examined += ready
        self.held_rows = count - ready - self.hum_rows
        memcpy(first_value(self.kept), values + ready * channels, (count - ready) * size)
        return work[self.hum_rows : self.hum_rows + ready]

    def flush(self):
        """The rows still held, which end the stream."""
        return self.kept[self.hum_rows : self.hum_rows + self.held_rows]

    cdef void _scan(self, Lead* lead, double* x, Py_ssize_t count) noexcept:
        """Examine so many rows of one lead, from the one at `x` on."""
        cdef Py_ssize_t channels = self.channels, step = self.stride * channels, row = 0, end
        cdef double least_mv, total_mv, height_mv
        while row < count:
            end = row + self.noise_rows - (self.examined + row) % self.noise_rows
            least_mv, total_mv = max(LEAST_MV, ABOVE_NOISE * lead.noise_mv), lead.total_mv
            while row < min(end, count):
                if unlikely(lead.tail_mv != 0):
                    x[AFTER * step] -= lead.tail_mv
                    lead.tail_mv *= lead.decay if fabs(lead.tail_mv) > SPENT_MV else 0
                height_mv = fabs(x[0] - 0.5 * (x[-step] + x[step]))
                if unlikely(height_mv > least_mv) and self.examined + row >= lead.resting:
                    self._examine(lead, x, self.examined + row, least_mv)
                total_mv += min(height_mv, least_mv)
                x += channels
                row += 1
            lead.total_mv = total_mv if row < end else 0
            if row == end and total_mv == total_mv:
                lead.noise_mv += 0.5 * (total_mv / self.noise_rows - lead.noise_mv)

    cdef void _examine(self, Lead* lead, double* x, Py_ssize_t row, double least_mv) noexcept:
        """Remove the spike at `x`, if there is one."""
        cdef double time_s = row / self.rate_hz
        cdef Spike spike = self._measure(x, 0, self.stride), other
        cdef Py_ssize_t later
        if not spike.unrest < LIKELY:  # the first of two points need not stand out
            other = self._measure(x, -self.stride, self.stride)
            if not spike.unrest < other.unrest:
                spike = other
        if self.thin < self.stride:
            other = self._measure(x, 0, self.thin)
            if other.unrest < min(THIN, spike.unrest) and fabs(other.height_mv) > least_mv:
                spike = other
        if LIKELY <= spike.unrest < NEARLY and fabs(spike.height_mv) > lead.last_mv / 2:
            if time_s - lead.last_s < DWARFED_S:
                is_racing(lead, time_s, fabs(spike.height_mv))
        if not (spike.unrest < LIKELY and fabs(spike.height_mv) > least_mv):
            return
        for later in range(1, spike.stride):
            other = self._measure(x, later, spike.stride)
            if other.unrest < spike.unrest and fabs(other.height_mv) > fabs(spike.height_mv) / 2:
                spike = other
        if not is_believed(lead, spike, time_s):
            return
        lead.resting = row + spike.last + 2 * self.stride
        if is_racing(lead, time_s, fabs(spike.height_mv)):
            return
        self._remove(lead, x, spike)
        if fabs(spike.height_mv) > TOLD_MV:
            row += BEFORE * self.stride + spike.first
            self.ages_s.append((self.taken - row) / self.rate_hz)

    cdef Spike _measure(self, const double* x, Py_ssize_t row, Py_ssize_t stride) noexcept:
        """The better account of the wave as a spike of one point, at this row, or of two."""
        cdef Py_ssize_t step = stride * self.channels
        x += row * self.channels
        cdef double before = x[-step]
        cdef double calm = max(fabs(before - x[-2 * step]), fabs(x[-2 * step] - x[-3 * step]))
        # A recharge may follow, so the height is the lesser of the rise and the fall.
        cdef double height = lesser(x[0] - before, x[0] - x[step])
        cdef double unrest = max(calm, fabs(x[2 * step] - x[step]), fabs(x[step] - before) / 2)
        cdef Spike one = Spike(row, row, stride, height, unrest / fabs(height))

        cdef double first = x[0] - before, second = x[step] - x[2 * step]
        unrest = max(calm, fabs(x[3 * step] - x[2 * step]), fabs(x[2 * step] - before))
        height = first if fabs(first) > fabs(second) else second
        cdef Spike two = Spike(row, row + stride, stride, height, unrest / fabs(height))
        if first * second > 0 and stride > BROAD_S * self.rate_hz:
            two.unrest += PLAIN
        return two if two.unrest < one.unrest and fabs(first) > 0.1 * fabs(height) else one

    cdef void _remove(self, Lead* lead, double* x, Spike spike) noexcept:
        cdef Py_ssize_t start = spike.first - spike.stride, end = spike.last + spike.stride
        cdef Py_ssize_t before = 0, after = 0
        if self._rings(lead, x, spike):
            # As far as there are rows, in whole strides, since ringing is least at the points.
            before = (start + BEFORE * self.stride) // spike.stride * spike.stride
            after = (AFTER * self.stride - 1 - end) // spike.stride * spike.stride
            soften(x + (start - before) * self.channels, self.channels)
            soften(x + (end + after) * self.channels, self.channels)
            if spike.stride == 1:  # all that lies between the points is the spike's own
                start, end, before, after = start - before, end + after, 0, 0
        else:
            self._remove_tail(lead, x, start, end)
        x += (start - before) * self.channels
        self._bridge(lead, x, before + end - start + after, before, after)

    cdef bint _rings(self, const Lead* lead, const double* x, Spike spike) noexcept:
        """Whether the wave stirs before a spike, as it does after a digital filter."""
        cdef Py_ssize_t start = spike.first - spike.stride, row
        cdef double low = INFINITY, high = -INFINITY
        for row in range(start - self.stride, start + 1):
            low, high = min(low, x[row * self.channels]), max(high, x[row * self.channels])
        return high - low > max(LEAST_MV, ABOVE_NOISE * lead.noise_mv)

    cdef void _bridge(
        self, const Lead* lead, double* x, Py_ssize_t rows, Py_ssize_t before, Py_ssize_t after
    ) noexcept:
        """Join `x` to the row so much later by a line, with the hum of a little earlier on it.

        A sudden break in hum or ringing would come through the filters as a small complex, so the
        wave fades out over the first rows, `before`, and in again over the last, `after`.
        """
        cdef Py_ssize_t channels = self.channels, row
        cdef const double* past = x - self.hum_rows * channels
        cdef double slope = (x[rows * channels] - x[0]) / rows, hum_mv, line_mv, own
        cdef double past_slope = (past[rows * channels] - past[0]) / rows
        for row in range(1, rows):
            hum_mv = past[row * channels] - past[0] - row * past_slope
            if not fabs(hum_mv) < ABOVE_NOISE * lead.noise_mv:
                hum_mv = 0
            line_mv = x[0] + row * slope + hum_mv
            own = max(0.0, 1 - row / max(1.0, before), 1 - (rows - row) / max(1.0, after))
            if slope == slope:
                x[row * channels] = line_mv + own * (x[row * channels] - line_mv)

    cdef void _remove_tail(
        self, Lead* lead, double* x, Py_ssize_t start, Py_ssize_t end
    ) noexcept:
        """Take away a step across the spike that then dies down. A paced complex grows instead."""
        cdef Py_ssize_t channels = self.channels, last = AFTER * self.stride, row
        cdef Py_ssize_t span = min(2 * self.stride, last - end)
        cdef double base = x[start * channels], tail_mv = x[end * channels] - base
        cdef double left = (x[(end + span) * channels] - base) / tail_mv
        if span < 1 or fabs(tail_mv) < max(LEAST_MV, 2 * lead.noise_mv) or not left < 1:
            return
        lead.decay = pow(max(left, 0.01), 1.0 / span)
        lead.decay = min(lead.decay, exp(-1 / (LONGEST_TAIL_S * self.rate_hz)))
        for row in range(end, last + 1):
            x[row * channels] -= tail_mv
            tail_mv *= lead.decay
        lead.tail_mv += tail_mv


cdef bint is_believed(Lead* lead, Spike spike, double time_s) noexcept:
    cdef double height_mv = fabs(spike.height_mv)
    cdef bint paced = time_s - lead.plain_s < PACED_S
    if spike.unrest >= PLAIN:
        return paced and height_mv < 2 * lead.plain_mv
    if not paced or height_mv > lead.plain_mv / 2:
        lead.plain_s, lead.plain_mv = time_s, height_mv
    return True


cdef bint is_racing(Lead* lead, double time_s, double height_mv) noexcept:
    """Note a spike, and tell whether the last few came too fast for a pacemaker."""
    cdef double longest = 0, shortest = INFINITY, interval_s
    cdef int i
    if APART_S < time_s - lead.last_s and (
        height_mv > lead.last_mv / 3 or time_s - lead.last_s > DWARFED_S
    ):
        for i in range(INTERVALS - 1):
            lead.intervals_s[i] = lead.intervals_s[i + 1]
        lead.intervals_s[INTERVALS - 1] = time_s - lead.last_s
        lead.last_s, lead.last_mv = time_s, height_mv
    for interval_s in lead.intervals_s:
        longest, shortest = max(longest, interval_s), min(shortest, interval_s)
    return longest < (BRISK_S if longest < 1.6 * shortest else RACING_S)


cdef inline double lesser(double a, double b) noexcept:
    """The one nearer to 0, or 0 if their signs differ."""
    return 0 if a * b <= 0 else a if fabs(a) < fabs(b) else b


cdef inline void soften(double* x, Py_ssize_t channels) noexcept:
    """Take out of one row what alternates from row to row, unless a neighbour is unknown."""
    cdef double mean = 0.5 * x[0] + 0.25 * (x[-channels] + x[channels])
    if mean == mean:
        x[0] = mean
