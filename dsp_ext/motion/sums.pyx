# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Sums up three axes of acceleration over epochs of a fixed number of rows."""

from libc.math cimport NAN, sqrt


cdef class Epochs:
    """An epoch is `(x, y, z, variance, peak, peak_row)`, over those of its rows that are known.

    These are the mean, the summed variance of the axes, the greatest magnitude, and that row's
    number over all calls. With under half of its rows known, the mean and the variance are NaN.
    """

    cdef Py_ssize_t size, row, known, peak_row
    cdef double total[3]
    cdef double power, peak_power

    def __init__(self, Py_ssize_t size):
        if size < 1:
            raise ValueError(f"an epoch needs at least one row, not {size}")
        self.size = size

    def process(self, const double[:, :] rows):
        """Return the epochs that these rows complete."""
        if rows.shape[1] != 3:
            raise ValueError(f"acceleration needs three axes, not {rows.shape[1]}")
        cdef Py_ssize_t start = 0, stop
        epochs = []
        while start < rows.shape[0]:
            stop = min(start + self.size - self.row % self.size, rows.shape[0])
            with nogil:
                while start < stop:
                    self._add(rows[start, 0], rows[start, 1], rows[start, 2])
                    start += 1
            if self.row % self.size == 0:
                epochs.append(self._finish())
        return epochs

    cdef void _add(self, double x, double y, double z) noexcept nogil:
        cdef double power = x * x + y * y + z * z
        if power == power:
            self.total[0] += x
            self.total[1] += y
            self.total[2] += z
            self.power += power
            self.known += 1
            if power > self.peak_power:
                self.peak_power, self.peak_row = power, self.row
        self.row += 1

    cdef tuple _finish(self):
        cdef double share = 1.0 / self.known if 2 * self.known >= self.size else NAN
        cdef double x = self.total[0] * share, y = self.total[1] * share, z = self.total[2] * share
        cdef double variance = self.power * share - (x * x + y * y + z * z)
        epoch = x, y, z, 0.0 if variance < 0 else variance, sqrt(self.peak_power), self.peak_row
        self.total[0] = self.total[1] = self.total[2] = self.power = self.peak_power = 0
        self.known, self.peak_row = 0, self.row
        return epoch
