# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""The measures of a QRS complex, and the spectra of series that have one value for each beat."""

from libc.math cimport M_PI, copysign, cos, exp, fabs, isnan, log, sin, sqrt

from dsp_ext.arrays.order cimport ranked

cdef enum:
    MAX_SOURCES = 3
    MAX_TRACES = 4  # of one source
    MAX_ROWS = 256  # the latest count; 32 s at 480 beats a minute
    FIRST = 7  # the rates are FIRST to LAST steps
    LAST = 149

cdef double STEP = 0.5  # per minute
cdef double QRS_SHARE = 0.6  # of the rows around a beat; the rest give the baseline
cdef double LONGEST_SILENCE_S = 4, RECENT_S = 10
cdef double DROP = 4, CLIP = 1.5  # in robust standard deviations
# Aliased harmonics and ectopic beats gather in this top share of what the beats can sample.
cdef double TAPER = 0.4
cdef double APART = 3.5  # a rate this near belongs to the same peak
cdef double RAMP = 3  # a trace counts fully this far above its slowest rate


def qrs_measures(const double[:, :] rows):
    """Return the log size, the area and the skew of the QRS complex in the middle of the rows.

    The leads that are known throughout are pooled. Without one, or if they are flat, it is None.
    """
    cdef Py_ssize_t size = rows.shape[0], edge = round(size * (1 - QRS_SHARE) / 2), i, lead
    cdef Py_ssize_t width = size - 2 * edge, leads = 0
    cdef double power = 0, area = 0, skew = 0, sign = 1, mean, base, cubes, x
    if edge < 1:
        raise ValueError(f"{size} rows are too few for a QRS complex")
    for lead in range(rows.shape[1]):
        mean = base = cubes = 0
        for i in range(edge):
            base += rows[i, lead] + rows[size - 1 - i, lead]
        for i in range(edge, size - edge):
            mean += rows[i, lead]
        if isnan(mean + base):
            continue
        mean /= width
        for i in range(edge, size - edge):
            x = rows[i, lead] - mean
            power += x * x / width
            cubes += x * x * x / width
        sign = copysign(1, cubes)
        area += sign * (mean - base / (2 * edge))
        skew += sign * cubes
        leads += 1
    if not power > 0:
        return None
    # Leads are turned to agree. A lone one is not, since its skew may pass through zero.
    sign = (sign if leads == 1 else 1) / sqrt(power)
    return log(power) / 2, sign * area, sign * skew / power


ctypedef struct Source:
    Py_ssize_t size, traces, recent
    double highest  # the rate that its rows can show
    double times_s[MAX_ROWS]
    double turn[MAX_ROWS][2]  # each row's phase at a rate of one step, as cosine and sine
    double values[MAX_ROWS][MAX_TRACES]
    double kept[MAX_ROWS][MAX_TRACES]  # 0 for an outlier, or else 1
    double rest[MAX_ROWS][MAX_TRACES]  # the values less their trend
    double weight[MAX_TRACES]
    double floor[MAX_TRACES]
    double slowest[MAX_TRACES]
    double count[MAX_TRACES]
    double variance[MAX_TRACES]
    double share[LAST + 1][MAX_TRACES]  # of the variance, that a sine explains


cdef class Spectra:
    """The traces of a window, in which `peak` seeks the rate that they have in common."""

    cdef Source sources[MAX_SOURCES]
    cdef Py_ssize_t count, least_rows
    cdef double least_span_s

    def __init__(self, Py_ssize_t least_rows, double least_span_s):
        self.least_rows, self.least_span_s = max(least_rows, 2), least_span_s

    def clear(self):
        self.count = 0

    def add(self, list rows, tuple traces, double stop_s):
        """Take a source's rows, each a time and a value for each trace. Say if they are enough.

        A trace begins with its weight, its floor and its slowest rate.
        """
        if self.count == MAX_SOURCES or len(traces) > MAX_TRACES:
            raise ValueError(f"there is room for {MAX_SOURCES} sources of {MAX_TRACES} traces")
        cdef Source* source = &self.sources[self.count]
        cdef Py_ssize_t size = min(len(rows), MAX_ROWS), i, j
        cdef double* times_s = source.times_s
        cdef double steps_s[MAX_ROWS]
        cdef double angle
        if size < self.least_rows:
            return False
        source.size, source.traces, source.recent = size, len(traces), 0
        for i, row in enumerate(rows[len(rows) - size :]):
            if not isinstance(row, tuple) or len(<tuple>row) != source.traces + 1:
                raise ValueError(f"a row must be a tuple of a time and {len(traces)} values")
            times_s[i] = <double>(<tuple>row)[0] - stop_s
            for j in range(MAX_TRACES):
                source.values[i][j] = (<tuple>row)[j + 1] if j < source.traces else 0
        if times_s[size - 1] - times_s[0] < self.least_span_s:
            return False
        if -times_s[size - 1] > LONGEST_SILENCE_S:
            return False
        for i in range(size):
            steps_s[i] = times_s[i] - times_s[max(i - 1, 0)]
            source.recent += times_s[i] >= -RECENT_S
            angle = 2 * M_PI * STEP / 60 * times_s[i]
            source.turn[i][:] = [cos(angle), sin(angle)]
        source.highest = 30 / median(steps_s + 1, size - 1)
        if not source.highest > 0:  # It bounds the loops over rates.
            return False
        for j, trace in enumerate(traces):
            source.weight[j], source.floor[j], source.slowest[j] = trace[0], trace[1], trace[2]
            tame(source, j)
        self.count += 1
        return True

    def peak(self, double trend_s, double slowest):
        """Return the highest of the traces' averaged log-likelihoods of a sine, or None.

        It is given as the fields of a `Peak`. The trend that is first taken out is a mean with
        Gaussian weights, whose standard deviation is `trend_s`.
        """
        cdef double score[LAST + 1]
        cdef double total = 0, squares = 0, whole = 0, recent = 0, rival = 0, weight
        cdef Py_ssize_t best = FIRST, s, j, k
        cdef Source* source
        for k in range(LAST + 1):
            score[k] = 0
        for s in range(self.count):
            source = &self.sources[s]
            detrend(source, trend_s)
            transform(source)
            for j in range(source.traces):
                total += source.weight[j]
                squares += source.weight[j] ** 2
                for k in range(FIRST, top(source) + 1):
                    score[k] += source.weight[j] * likelihood(source, j, k, slowest)
        for k in range(FIRST, LAST + 1):
            if score[k] > score[best]:
                best = k
        if not FIRST < best < LAST:
            return None
        for k in range(FIRST, LAST + 1):
            if abs(k - best) * STEP > APART:
                rival = max(rival, score[k])
        shown, swings = [], []
        for s in range(self.count):
            source = &self.sources[s]
            for j in range(source.traces):
                shown.append(likelihood(source, j, best, slowest))
                swings.append(swing(source, j, best))
                if (weight := source.weight[j] * gain(source, j, best, slowest)) > 0:
                    whole += weight * source.share[best][j]
                    recent += weight * recent_share(source, j, best)
        cdef double before = score[best - 1], at = score[best], after = score[best + 1]
        return (
            STEP * (best + (after - before) / (4 * at - 2 * (before + after))),
            # Under noise each trace scores about 1, and their mean scatters by the weights' norm.
            (at - total) / sqrt(squares),
            1 - rival / at,
            recent / whole,
            shown,
            swings,
        )

    def widest_swings(self, double trend_s):
        """Return, for each trace, the greatest amplitude of a sine at a rate that it can show."""
        cdef Py_ssize_t s, j, k
        cdef Source* source
        cdef double widest
        swings = []
        for s in range(self.count):
            source = &self.sources[s]
            detrend(source, trend_s)
            transform(source)
            for j in range(source.traces):
                widest = 0
                for k in range(FIRST, top(source) + 1):
                    widest = max(widest, gain(source, j, k, 0) * swing(source, j, k))
                swings.append(widest)
        return swings


cdef inline double median(double* values, Py_ssize_t size) noexcept nogil:
    return ranked(values, size, size // 2)


cdef void tame(Source* source, Py_ssize_t j) noexcept nogil:
    """Centre a trace, drop its outliers and clip the rest."""
    cdef double sizes[MAX_ROWS]
    cdef Py_ssize_t i
    for i in range(source.size):
        sizes[i] = source.values[i][j]
    cdef double middle = median(sizes, source.size)
    for i in range(source.size):
        sizes[i] = fabs(sizes[i] - middle)
    cdef double spread = 1.48 * median(sizes, source.size) + source.floor[j], value
    source.count[j] = 0
    for i in range(source.size):
        value = source.values[i][j] - middle
        source.kept[i][j] = fabs(value) < DROP * spread
        source.count[j] += source.kept[i][j]
        source.values[i][j] = source.kept[i][j] * copysign(min(CLIP * spread, fabs(value)), value)


cdef void detrend(Source* source, double trend_s) noexcept nogil:
    cdef double sums[MAX_ROWS][MAX_TRACES]
    cdef double weights[MAX_ROWS][MAX_TRACES]
    cdef double weight, x
    cdef Py_ssize_t i, other, j
    for i in range(source.size):
        for j in range(MAX_TRACES):
            sums[i][j], weights[i][j] = source.values[i][j], source.kept[i][j]
        for other in range(i - 1, -1, -1):
            x = (source.times_s[i] - source.times_s[other]) / trend_s
            if x > 4:
                break
            weight = exp(-0.5 * x * x)
            for j in range(MAX_TRACES):
                sums[i][j] += weight * source.values[other][j]
                weights[i][j] += weight * source.kept[other][j]
                sums[other][j] += weight * source.values[i][j]
                weights[other][j] += weight * source.kept[i][j]
    for j in range(source.traces):
        source.variance[j] = source.floor[j] ** 2
        for i in range(source.size):
            x = source.values[i][j] - sums[i][j] / weights[i][j] if source.kept[i][j] else 0
            source.rest[i][j] = x
            source.variance[j] += x * x / source.count[j]


cdef inline Py_ssize_t top(const Source* source) noexcept nogil:
    return <Py_ssize_t>min(source.highest / STEP, <double>LAST)


cdef void transform(Source* source) noexcept nogil:
    cdef double xs[MAX_ROWS]
    cdef double ys[MAX_ROWS]
    cdef double real[MAX_TRACES]
    cdef double imaginary[MAX_TRACES]
    cdef double x, y
    cdef Py_ssize_t i, j, k
    for i in range(source.size):
        xs[i], ys[i] = 1, 0
    for k in range(1, top(source) + 1):
        for j in range(MAX_TRACES):
            real[j] = imaginary[j] = 0
        for i in range(source.size):
            x = xs[i] * source.turn[i][0] - ys[i] * source.turn[i][1]
            y = xs[i] * source.turn[i][1] + ys[i] * source.turn[i][0]
            xs[i], ys[i] = x, y
            for j in range(MAX_TRACES):
                real[j] += x * source.rest[i][j]
                imaginary[j] += y * source.rest[i][j]
        for j in range(source.traces):
            x = 2 * (real[j] ** 2 + imaginary[j] ** 2)
            source.share[k][j] = x / (source.count[j] ** 2 * source.variance[j])
    for k in range(top(source) + 1, LAST + 1):
        for j in range(MAX_TRACES):
            source.share[k][j] = 0


cdef double recent_share(const Source* source, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
    """As `share`, but with the sine's power taken from the last `RECENT_S`."""
    cdef double real = 0, imaginary = 0, count = 0, angle
    cdef Py_ssize_t i
    for i in range(source.size - source.recent, source.size):
        angle = 2 * M_PI * k * STEP / 60 * source.times_s[i]
        real += source.rest[i][j] * cos(angle)
        imaginary += source.rest[i][j] * sin(angle)
        count += source.kept[i][j]
    return 2 * (real**2 + imaginary**2) / (count**2 * source.variance[j]) if count else 0


cdef inline double swing(const Source* source, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
    return sqrt(2 * source.share[k][j] * source.variance[j])


cdef inline double unit(double value) noexcept nogil:
    return min(max(value, 0.0), 1.0)


cdef inline double gain(
    const Source* source, Py_ssize_t j, Py_ssize_t k, double slowest
) noexcept nogil:
    """How far a trace is believed at a rate."""
    cdef double rate = k * STEP
    return (
        unit((1 - rate / source.highest) / TAPER)
        * unit((rate - source.slowest[j]) / RAMP)
        * unit((rate - slowest) / RAMP)
    )


cdef inline double likelihood(
    const Source* source, Py_ssize_t j, Py_ssize_t k, double slowest
) noexcept nogil:
    cdef double believed = gain(source, j, k, slowest)
    if not believed > 0:
        return 0
    return believed * log(1 - min(source.share[k][j], 0.9)) * (1 - source.count[j] / 2)
