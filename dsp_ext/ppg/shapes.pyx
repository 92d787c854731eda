# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Measures a pulse, and a run of them."""

cimport cython
from libc.math cimport M_PI, NAN, acos, cos, fabs, isnan, rint, sin, sqrt

from dsp_ext.arrays.order cimport quantile

cdef enum:
    # Rows on each side of an upstroke, and of the slopes between them those that make its shape.
    SIDE = 20
    SLOPES = 2 * SIDE - 1
    STEEPEST = SIDE - 1
    SHAPE = 30
    FIRST = SLOPES - SHAPE
    MOST = 256

AHEAD = SIDE

cdef double TEMPLATE_WEIGHT = 0.1
cdef double LEAST_RED_LIKENESS = 0.7
cdef double ECHO_S = 0.42
# Of the slope of the pulse before. In an artery the dicrotic wave can be half as steep.
cdef double ECHO_SHARE = 0.65
# A sensor that blocks the level of the light rings after each pulse, up to these shares of its
# slope and height. Chosen on HeartPy's recordings; BIDMC and Challenge 2015 lose nothing by them.
cdef double RINGING_SHARE = 0.85
cdef double RINGING_HEIGHT = 0.45


@cython.final
@cython.freelist(8)
cdef class Pulse:
    """The stub beside this file says what each field means."""

    cdef readonly double position_s, upstroke_s, rise_s, height, level, asymmetry, ratio, unknown_s
    cdef readonly bint dips, clear
    cdef readonly double shape[SHAPE]
    cdef double template[SHAPE]
    cdef readonly double likeness, fit

    def judge_by(self, Pulse later not None):
        self.fit = _dot(self.shape, later.template)


@cython.final
cdef class Gauge:
    """Measures upstrokes in their order, and keeps a template of the clear ones."""

    cdef double template[SHAPE]
    cdef double rate_hz, last_row, last_slope, interval_rows, echo_top
    cdef Py_ssize_t count

    def __init__(self, double rate_hz):
        self.rate_hz = rate_hz

    def measure(
        self, Py_ssize_t row, int sign, double clearance, const double[:, ::1] levels not None,
        Py_ssize_t unknown_row,
    ):
        """`levels` has the rows within `AHEAD` of the upstroke. None if it ends in no peak."""
        if levels.shape[0] != 2 * SIDE + 1 or levels.shape[1] < 1:
            raise ValueError(f"a pulse is measured on {2 * SIDE + 1} rows")
        cdef double slopes[SLOPES]
        cdef Py_ssize_t k
        for k in range(SLOPES):
            slopes[k] = sign * (levels[k + 2, 0] - levels[k, 0])
        if self.count and isnan(slopes[SLOPES - 1]):
            self._complete(slopes + FIRST)
        cdef Pulse pulse = Pulse.__new__(Pulse)
        cdef double peak = _end_of_rise(slopes + STEEPEST, 1)
        cdef double foot = _end_of_rise(slopes + STEEPEST, -1)
        if not (_unit(slopes + FIRST, pulse.shape) and peak >= 0):
            return None
        cdef double top = sign * levels[SIDE + <int>rint(peak), 0]
        cdef double bottom = sign * levels[SIDE - <int>rint(foot) if foot > 0 else 0, 0]
        if not top > bottom:
            return None
        cdef double before = slopes[STEEPEST - 1], at = slopes[STEEPEST]
        cdef double after = slopes[STEEPEST + 1], fall = at / 10
        for k in range(FIRST, SLOPES):
            fall = max(fall, -slopes[k])
        _unit(&self.template[0] if self.count else &pulse.shape[0], pulse.template)
        pulse.clear = clearance >= 1 and not self._is_echo(row, at, top)
        if pulse.clear:
            self._learn(pulse.shape, row, at)
            self.echo_top = bottom + RINGING_HEIGHT * (top - bottom)
        pulse.position_s = (row + peak) / self.rate_hz
        pulse.upstroke_s = (row + (after - before) / (4 * at - 2 * (before + after))) / self.rate_hz
        pulse.rise_s = 2 * (top - bottom) / at / self.rate_hz
        pulse.height, pulse.level, pulse.dips = top - bottom, sign * (top + bottom) / 2, sign < 0
        pulse.likeness = pulse.fit = _dot(pulse.shape, pulse.template)
        pulse.asymmetry = at / fall
        pulse.ratio = _ratio(levels, pulse.template) if levels.shape[1] > 1 else NAN
        pulse.unknown_s = unknown_row / self.rate_hz
        return pulse

    cdef void _complete(self, double* slopes) noexcept:
        """A pulse that a gap or the end cuts off after its peak is given the template's fall."""
        cdef int at = STEEPEST - FIRST, k
        cdef bint has_peaked = False
        for k in range(at, SHAPE):
            has_peaked |= slopes[k] <= 0
            if has_peaked and isnan(slopes[k]):
                slopes[k] = self.template[k] * slopes[at] / self.template[at]

    cdef bint _is_echo(self, double row, double slope, double top) noexcept:
        """Whether it is a weaker slope within the systole of the last clear pulse.

        Systole is short in a fast heart. But echoes that were taken for pulses make any heart
        look fast, so a low one counts as an echo whatever the rate.
        """
        cdef double rows = row - self.last_row, share = slope / self.last_slope
        if rows >= ECHO_S * self.rate_hz:
            return False
        if share < RINGING_SHARE and top < self.echo_top:
            return True
        return share < ECHO_SHARE and rows < 0.45 * self.interval_rows

    cdef void _learn(self, const double* shape, double row, double slope) noexcept:
        self.interval_rows, self.last_row, self.last_slope = row - self.last_row, row, slope
        self.count += 1
        cdef double weight = max(TEMPLATE_WEIGHT, 1.0 / self.count)
        cdef int k
        for k in range(SHAPE):
            self.template[k] += weight * (shape[k] - self.template[k])


cdef double _end_of_rise(const double* slope, int step) noexcept:
    """Rows from the steepest slope to where the wave turns or eases most, or -1."""
    cdef int row, least = 0
    for row in range(1, SIDE):
        if slope[row * step] <= 0:
            return row + slope[row * step] / (slope[(row - 1) * step] - slope[row * step])
        if slope[row * step] < slope[least * step]:
            least = row
    return least if slope[least * step] < slope[0] / 4 else -1


cdef double _ratio(const double[:, ::1] levels, const double* template) noexcept:
    """Each colour's pulse is its projection on the template, so that noise biases neither."""
    cdef double slopes[2][SHAPE]
    cdef int colour, k
    for colour in range(2):
        for k in range(SHAPE):
            slopes[colour][k] = levels[FIRST + k + 2, colour] - levels[FIRST + k, colour]
    cdef double infrared = _dot(slopes[0], template), red = _dot(slopes[1], template)
    if not (levels[SIDE, 0] > 0 and levels[SIDE, 1] > 0 and infrared * red > 0):
        return NAN
    if not _unit(slopes[1], slopes[1]) or fabs(_dot(slopes[1], template)) < LEAST_RED_LIKENESS:
        return NAN
    return red * levels[SIDE, 0] / (infrared * levels[SIDE, 1])


cdef inline double _dot(const double* a, const double* b) noexcept:
    cdef double total = 0
    cdef int k
    for k in range(SHAPE):
        total += a[k] * b[k]
    return total


cdef inline void _centre(const double* values, double* out) noexcept:
    cdef double total = 0
    cdef int k
    for k in range(SHAPE):
        total += values[k]
    for k in range(SHAPE):
        out[k] = values[k] - total / <int>SHAPE


cdef bint _unit(const double* values, double* out) noexcept:
    """Centred and of length 1, unless they are all alike or one is unknown."""
    _centre(values, out)
    cdef double size = sqrt(_dot(out, out))
    cdef int k
    for k in range(SHAPE):
        out[k] /= size
    return size > 0


def traits(run, double rate_hz):
    """Of two or more pulses: the fields of `evidence.Traits`."""
    cdef Py_ssize_t count = _count(run, 2), index = 0, k
    cdef double intervals_s[MOST]
    cdef double heights[MOST]
    cdef double likenesses[MOST]
    cdef double asymmetries[MOST]
    cdef double rises_s[MOST]
    cdef double shape[SHAPE]
    cdef double likeness = 0, last_s = 0
    cdef Pulse pulse
    for k in range(SHAPE):
        shape[k] = 0
    for each in run:
        pulse = <Pulse?>each
        intervals_s[index], last_s = pulse.upstroke_s - last_s, pulse.upstroke_s
        heights[index], likenesses[index] = pulse.height, pulse.likeness
        asymmetries[index], rises_s[index] = pulse.asymmetry, pulse.rise_s
        likeness += pulse.likeness
        for k in range(SHAPE):
            shape[k] += pulse.shape[k]
        index += 1
    cdef double interval_s = quantile(intervals_s + 1, count - 1, 0.5)
    cdef double height = quantile(heights, count, 0.5)
    return (
        interval_s,
        height,
        quantile(likenesses, count, 0.5),
        quantile(asymmetries, count, 0.5),
        quantile(rises_s, count, 0.5),
        likeness / count,
        _scatter(intervals_s + 1, count - 1, interval_s, 0.3),
        _scatter(heights, count, height, 0.6),
        _overtones(shape, 2 * M_PI / (interval_s * rate_hz)),
        _turn(shape) * rate_hz / (2 * M_PI),
    )


cdef double _scatter(const double* values, Py_ssize_t count, double usual, double limit) noexcept:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(count):
        total += min(fabs(values[k] / usual - 1), limit)
    return total / count


cdef double _overtones(const double* shape, double turn) noexcept:
    """The share of the shape that a sine, which turns so far in a row, leaves unexplained."""
    cdef double x[SHAPE]
    cdef double y[SHAPE]
    cdef double along = cos(turn), across = sin(turn)
    cdef int k
    x[0], y[0] = 1, 0
    for k in range(SHAPE - 1):
        x[k + 1], y[k + 1] = x[k] * along - y[k] * across, x[k] * across + y[k] * along
    _centre(x, x)
    _centre(y, y)
    cdef double xx = _dot(x, x), xy = _dot(x, y), yy = _dot(y, y)
    cdef double a = _dot(shape, x), b = _dot(shape, y)
    cdef double fitted = (a * a * yy - 2 * a * b * xy + b * b * xx) / (xx * yy - xy * xy)
    return max(1 - fitted / _dot(shape, shape), 1e-6)


cdef double _turn(const double* shape) noexcept:
    """How far a sine turns in a row, if it bends as much as the shape does."""
    cdef double beside = 0, power = 0
    cdef int k
    for k in range(1, SHAPE - 1):
        beside += shape[k] * (shape[k - 1] + shape[k + 1])
        power += 2 * shape[k] * shape[k]
    return acos(min(max(beside / power, -1.0), 1.0))


def steepness(pulses):
    """The median of their steepest slopes, per second."""
    cdef double slopes[MOST]
    cdef Py_ssize_t count = _count(pulses, 1), index = 0
    for each in pulses:
        slopes[index] = (<Pulse?>each).height / (<Pulse>each).rise_s
        index += 1
    return quantile(slopes, count, 0.5)


def median(list values not None):
    """As `statistics.median`, without its checks of type."""
    if not values:
        raise ValueError("no values have no median")
    cdef list ordered = sorted(values)
    return (<double>ordered[(len(ordered) - 1) // 2] + <double>ordered[len(ordered) // 2]) / 2


cdef Py_ssize_t _count(pulses, Py_ssize_t least) except -1:
    if not least <= len(pulses) <= MOST:
        raise ValueError(f"a run has {least} to {<int>MOST} pulses, not {len(pulses)}")
    return len(pulses)
