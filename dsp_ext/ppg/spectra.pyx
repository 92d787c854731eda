# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The spectra of a moving sensor's light, of its acceleration, and of the one less the other."""

cimport cython
from libc.math cimport M_PI, fabs, log, logf, sin, sqrt
from libc.string cimport memset

import numpy as np

cdef enum:
    SIZE = 200
    PADDED = 512
    WIDTH = 128
    # The bins in which a pulse or its first overtone can lie.
    LOW = 10
    HIGH = 100
    # Bins to each side that share a fit of the light to the axes, and that make a line's floor.
    SHARED = 4
    FLOOR = 9

cpdef enum Curve:
    LIGHT, CLEANED, MOTION, LASTING_LIGHT, LASTING_CLEANED, LASTING_MOTION, LASTING_FLOOR, RATE, WHOLE

ROWS, POINTS, BINS = SIZE, PADDED, WIDTH

# Chosen on Wrist PPG During Exercise, by how far the true rate stood above its neighbours.
cdef double LEAK = 0.2
cdef double KEEP = 0.9
cdef double RIDGE = 0.02
cdef double LASTING_WEIGHT = 0.25
cdef double LOUDNESS_WEIGHT = 0.08
# An accelerometer's noise and the heart's own push, which must cancel nothing.
cdef double STILL_G = 0.005

cdef double TAPER[SIZE]
for _row in range(SIZE):
    TAPER[_row] = sin(M_PI * (_row + 0.5) / <int>SIZE) ** 0.75


@cython.final
cdef class Spectra:
    """Takes overlapping windows. At each frequency, the light is fitted to the three axes.

    The fit remembers some twenty seconds. Over that time the arm keeps step with its artefact,
    while a pulse of nearly the same rate drifts against it, and so is left.
    """

    cdef Py_ssize_t colours
    cdef double age
    cdef object rows
    cdef double[:, ::1] waves
    # The axes' products with each axis and each colour, by bin.
    cdef double complex[:, :, ::1] products, shared
    cdef double lasting[3][WIDTH]

    def __init__(self, Py_ssize_t colours):
        self.colours = colours
        self.waves = self.rows = np.zeros((3 + colours, PADDED))
        self.products, self.shared = np.zeros((2, WIDTH, 3 + colours, 3), complex)

    def add(self, const double[:, :] light not None, const double[:, :] acceleration_g not None):
        """Log powers, a row for each `Curve`; None if every colour is unknown or flat.

        Both have `ROWS` + 1 rows. `WHOLE` begins with six traits of the whole window.
        """
        if not light.shape[0] == acceleration_g.shape[0] == SIZE + 1:
            raise ValueError(f"a window has {SIZE + 1} rows")
        if light.shape[1] != self.colours or acceleration_g.shape[1] != 3:
            raise ValueError(f"expected {self.colours} colours and 3 axes")
        cdef Py_ssize_t k, lit = 0
        cdef double effort = STILL_G * STILL_G
        for k in range(self.colours):
            lit += _to_unit(&self.waves[3 + k, 0], _steps(light, k, &self.waves[3 + k, 0]))
        for k in range(3):
            effort += _steps(acceleration_g, k, &self.waves[k, 0])
        if not (lit and effort > 0):
            return None
        result = np.zeros((WHOLE + 1, WIDTH), np.float32)
        cdef float[:, ::1] curves = result
        cdef double motion_gain = self._even_out(0, 3, STILL_G * STILL_G)
        curves[<int>WHOLE, 0] = log(effort) / 4 + 1
        curves[<int>WHOLE, 1] = log(effort * motion_gain)
        curves[<int>WHOLE, 2] = log(lit * self._even_out(3, 3 + self.colours, 0.01 * lit))
        cdef const double complex[:, ::1] bins = np.fft.rfft(self.rows)
        self._remember(bins)
        self._describe(bins, STILL_G * STILL_G * motion_gain * SIZE / 2, curves)
        return result

    cdef double _even_out(self, Py_ssize_t first, Py_ssize_t stop, double least) noexcept:
        """Make each moment of these waves count alike, lest one jolt hide a rhythm, and taper them.

        Gives the mean gain in power.
        """
        cdef double loudness[SIZE]
        cdef double level = 0, total = 0, gain
        cdef Py_ssize_t row, k
        for row in range(SIZE):
            gain = least
            for k in range(first, stop):
                gain += self.waves[k, row] * self.waves[k, row]
            level += max(LOUDNESS_WEIGHT, 1.0 / (row + 1)) * (gain - level)
            loudness[row] = level
        for row in reversed(range(SIZE)):
            level += LOUDNESS_WEIGHT * (loudness[row] - level)
            gain = 1 / sqrt(level)
            total += gain * gain
            for k in range(first, stop):
                self.waves[k, row] *= gain * TAPER[row]
        return total / <int>SIZE

    cdef void _remember(self, const double complex[:, ::1] bins) noexcept:
        cdef Py_ssize_t size = 6 * (3 + self.colours), at, near, k, axis
        cdef double* total
        cdef const double* part
        self.age = KEEP * self.age + 1
        for at in range(WIDTH):
            for k in range(3 + self.colours):
                for axis in range(3):
                    self.products[at, k, axis] = (
                        KEEP * self.products[at, k, axis] + _times(bins[axis, at], bins[k, at])
                    )
        for at in range(WIDTH):
            total = <double*>&self.shared[at, 0, 0]
            memset(total, 0, size * sizeof(double))
            for near in range(max(at - SHARED, 0), min(at + SHARED + 1, WIDTH)):
                part = <double*>&self.products[near, 0, 0]
                for k in range(size):
                    total[k] += part[k]

    cdef void _describe(
        self, const double complex[:, ::1] bins, double still, float[:, ::1] curves
    ) noexcept:
        cdef double pooled[3][WIDTH]
        cdef double light[WIDTH]
        cdef double cleaned[WIDTH]
        cdef double complex shares[WIDTH][3]
        cdef double complex rest
        cdef double before = 0, after = 0, weight, total
        cdef Py_ssize_t at, k, axis
        memset(pooled, 0, sizeof(pooled))
        for at in range(WIDTH):
            for axis in range(3):
                shares[at][axis] = bins[axis, at]
                pooled[<int>MOTION][at] += _power(bins[axis, at])
            _solve(&self.shared[at, 0, 0], still * self.age * (2 * SHARED + 1), shares[at])
        for k in range(3, 3 + self.colours):
            for at in range(WIDTH):
                rest = bins[k, at]
                for axis in range(3):
                    rest = rest - _times(shares[at][axis], self.shared[at, k, axis])
                light[at], cleaned[at] = _power(bins[k, at]), _power(rest)
            before += _pool(light, pooled[<int>LIGHT])
            after += _pool(cleaned, pooled[<int>CLEANED])
        for k in range(3):
            total = _mean(pooled[k])
            for at in range(WIDTH):
                pooled[k][at] /= total
            _log(pooled[k], &curves[k, 0])
        weight = max(LASTING_WEIGHT, 1 / self.age)
        for k in range(3):
            for at in range(WIDTH):
                self.lasting[k][at] += weight * (pooled[k][at] - self.lasting[k][at])
            _log(self.lasting[k], &curves[LASTING_LIGHT + k, 0])
        for at in range(WIDTH):
            total = 0
            for k in range(at - FLOOR, at + FLOOR + 1):
                total += curves[<int>LASTING_CLEANED, min(max(k, 0), WIDTH - 1)]
            curves[<int>LASTING_FLOOR, at] = total / (2 * FLOOR + 1)
            curves[<int>RATE, at] = 1 - 30.0 / max(at, LOW)
        curves[<int>WHOLE, 3] = log(after / before + 0.01)
        curves[<int>WHOLE, 4] = 2 / self.age
        for at in range(LOW, HIGH):
            curves[<int>WHOLE, 5] = max(curves[<int>WHOLE, 5], curves[<int>CLEANED, at])


cdef double _steps(const double[:, :] rows, Py_ssize_t column, double* out) noexcept:
    """A leaky sum of a column's steps, which takes off its level and drift. Gives the power."""
    cdef double drift = (rows[SIZE, column] - rows[0, column]) / <int>SIZE, value = 0, total = 0
    cdef Py_ssize_t row
    for row in range(SIZE):
        value = (1 - LEAK) * value + (rows[row + 1, column] - rows[row, column] - drift)
        out[row] = value
        total += value * value
    # What is left of a flat line is the filters' rounding.
    return 0 if sqrt(total / <int>SIZE) < 1e-9 * fabs(rows[0, column]) else total / <int>SIZE


cdef bint _to_unit(double* wave, double power) noexcept:
    """A flat or unknown wave becomes 0."""
    cdef double gain = 1 / sqrt(power)
    cdef Py_ssize_t row
    for row in range(SIZE):
        wave[row] = wave[row] * gain if power > 0 else 0
    return power > 0


cdef inline double complex _times(double complex a, double complex b) noexcept:
    """The conjugate of `a`, times `b`."""
    cdef double complex product = 0
    product.real = a.real * b.real + a.imag * b.imag
    product.imag = a.real * b.imag - a.imag * b.real
    return product


cdef inline double _power(double complex z) noexcept:
    return z.real * z.real + z.imag * z.imag


cdef void _solve(const double complex* gram, double still, double complex* x) noexcept:
    """Replace `x` with the conjugate of y, where (gram + ridge) y = x, by elimination."""
    cdef double ridge = RIDGE * (gram[0].real + gram[4].real + gram[8].real) / 3 + still
    cdef double first = 1 / (gram[0].real + ridge)
    cdef double second = 1 / (gram[4].real + ridge - _power(gram[1]) * first)
    cdef double complex link = gram[5] - _times(gram[1], gram[2]) * first
    cdef double third = gram[8].real + ridge - _power(gram[2]) * first - _power(link) * second
    x[1] = x[1] - _times(gram[1], x[0]) * first
    x[2] = (x[2] - _times(gram[2], x[0]) * first - _times(link, x[1]) * second) * (1 / third)
    x[1] = (x[1] - _times(link.conjugate(), x[2])) * second
    x[0] = (x[0] - _times(gram[3], x[1]) - _times(gram[6], x[2])) * first
    cdef int axis
    for axis in range(3):
        x[axis] = x[axis].conjugate()


cdef double _mean(const double* power) noexcept:
    cdef double total = 1e-30
    cdef Py_ssize_t at
    for at in range(LOW, HIGH):
        total += power[at]
    return total / (HIGH - LOW)


cdef double _pool(const double* power, double* pooled) noexcept:
    """Add a colour, which counts the more the sharper its lines are. Gives its mean power."""
    cdef double mean = _mean(power), sharpness = 0
    cdef Py_ssize_t at
    for at in range(LOW, HIGH):
        sharpness += power[at] * power[at]
    sharpness /= mean * mean
    for at in range(WIDTH):
        pooled[at] += power[at] * (sharpness * sharpness / mean)
    return mean


cdef void _log(const double* power, float* out) noexcept:
    cdef Py_ssize_t at
    for at in range(WIDTH):
        out[at] = logf(<float>(power[at] + 0.01)) / 2
