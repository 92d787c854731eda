# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Sums of products of leads, and the small matrices that they make.

For a few leads, a call into LAPACK costs many times its arithmetic.
"""

from libc.math cimport atan2, copysign, cos, fabs, rint, sin, sqrt

import numpy as np

from dsp_ext.arrays.lanes cimport lane, make_pair, pair

cdef enum:
    MAX_SWEEPS = 30  # Jacobi's method needs about five.


cdef inline double _dot(const double* first, const double* second, Py_ssize_t size) noexcept:
    cdef const pair* x = <const pair*>first
    cdef const pair* y = <const pair*>second
    cdef pair a = make_pair(0, 0), b = a, c = a, d = a
    cdef Py_ssize_t i
    for i in range(0, size // 8 * 4, 4):
        a += x[i] * y[i]
        b += x[i + 1] * y[i + 1]
        c += x[i + 2] * y[i + 2]
        d += x[i + 3] * y[i + 3]
    a = (a + b) + (c + d)
    cdef double total = lane(a, 0) + lane(a, 1)
    for i in range(size // 8 * 8, size):
        total += first[i] * second[i]
    return total


cdef Py_ssize_t _blocks(const double[:, ::1] waves, Py_ssize_t block) except -1:
    if block < 1 or waves.shape[1] % block:
        raise ValueError("the waves must be a whole number of blocks long")
    return waves.shape[1] // block


def energies(const double[:, ::1] waves, Py_ssize_t block):
    """The sum of squares in each block, as (leads, blocks)."""
    result = np.empty((waves.shape[0], _blocks(waves, block)))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t lead, b
    for lead in range(out.shape[0]):
        for b in range(out.shape[1]):
            out[lead, b] = _dot(&waves[lead, b * block], &waves[lead, b * block], block)
    return result


def covariances(const double[:, ::1] waves, Py_ssize_t block):
    """The mean product of each two leads in each block, as (blocks, leads, leads)."""
    result = np.empty((_blocks(waves, block), waves.shape[0], waves.shape[0]))
    cdef double[:, :, ::1] out = result
    cdef Py_ssize_t b, p, q
    for b in range(out.shape[0]):
        for p in range(out.shape[1]):
            for q in range(p + 1):
                out[b, p, q] = _dot(&waves[p, b * block], &waves[q, b * block], block) / block
                out[b, q, p] = out[b, p, q]
    return result


def mix(const double[:, :, ::1] matrices, const double[:, ::1] waves):
    """Cut the waves into a block for each matrix, and multiply each by its own."""
    cdef Py_ssize_t block = waves.shape[1] // max(matrices.shape[0], 1), b, p, q, t
    if matrices.shape[2] != waves.shape[0] or _blocks(waves, block) != matrices.shape[0]:
        raise ValueError("the matrices and the waves do not fit together")
    result = np.zeros((matrices.shape[1], waves.shape[1]))
    cdef double[:, ::1] out = result
    cdef double weight
    for b in range(matrices.shape[0]):
        for p in range(matrices.shape[1]):
            for q in range(matrices.shape[2]):
                weight = matrices[b, p, q]
                for t in range(b * block, (b + 1) * block):
                    out[p, t] += weight * waves[q, t]
    return result


def scale(const double[:, ::1] waves, const double[:, ::1] gains):
    """Each block times its gain. These are (leads, blocks), and a lone row serves every lead."""
    cdef Py_ssize_t rows = gains.shape[0], block = waves.shape[1] // max(gains.shape[1], 1)
    if rows not in (1, waves.shape[0]) or _blocks(waves, block) != gains.shape[1]:
        raise ValueError("the gains and the waves do not fit together")
    result = np.empty((waves.shape[0], waves.shape[1]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t lead, b, t
    cdef double gain
    for lead in range(waves.shape[0]):
        for b in range(gains.shape[1]):
            gain = gains[lead % rows, b]
            for t in range(b * block, (b + 1) * block):
                out[lead, t] = gain * waves[lead, t]
    return result


def autocorrelations(const double[:, ::1] waves, Py_ssize_t order):
    """For each lead, the matrix of its summed products at lags up to `order`."""
    result = np.empty((waves.shape[0], order + 1, order + 1))
    cdef double[:, :, ::1] out = result
    cdef Py_ssize_t lead, lag, k
    cdef double total
    for lead in range(waves.shape[0]):
        for lag in range(order + 1):
            total = _dot(&waves[lead, 0], &waves[lead, 0] + lag, max(waves.shape[1] - lag, 0))
            for k in range(order + 1 - lag):
                out[lead, k, k + lag] = out[lead, k + lag, k] = total
    return result


def periodic_products(const double[:, ::1] waves, const Py_ssize_t[::1] beats):
    """The summed products of each lead with each, at the same phase of the next beat."""
    cdef Py_ssize_t leads = waves.shape[0], longest = 0, size, i, p, q, t, at
    for i in range(1, beats.shape[0]):
        if not 0 <= beats[i - 1] < beats[i] < waves.shape[1]:
            raise ValueError("the beats must ascend within the waves")
        longest = max(longest, beats[i] - beats[i - 1])
    result = np.zeros((leads, leads))
    cdef double[:, ::1] out = result, later = np.empty((leads, longest))
    cdef double stretch
    for i in range(beats.shape[0] - 2):
        size = beats[i + 1] - beats[i]
        stretch = <double>(beats[i + 2] - beats[i + 1]) / size
        for t in range(size):
            at = <Py_ssize_t>rint(stretch * t + beats[i + 1])
            for q in range(leads):
                later[q, t] = waves[q, at]
        for p in range(leads):
            for q in range(leads):
                out[p, q] += _dot(&waves[p, beats[i]], &later[q, 0], size)
    return result


def inverses(matrices):
    """Of a stack of positive definite matrices, for which Gauss-Jordan needs no pivots."""
    result = np.array(matrices, order="C")
    cdef double[:, :, ::1] out = result
    cdef Py_ssize_t size = out.shape[1], m, p, q, k
    cdef double factor
    if out.shape[2] != size:
        raise ValueError("the matrices must be square")
    for m in range(out.shape[0]):
        for p in range(size):
            factor, out[m, p, p] = 1 / out[m, p, p], 1
            for k in range(size):
                out[m, p, k] *= factor
            for q in range(size):
                if q != p:
                    factor, out[m, q, p] = out[m, q, p], 0
                    for k in range(size):
                        out[m, q, k] -= factor * out[m, p, k]
    return result


def eigen(matrix):
    """A symmetric matrix's eigenvalues, largest first, and its eigenvectors as rows, by Jacobi."""
    turned, axes = np.array(matrix, order="C"), np.zeros(matrix.shape)
    cdef double[:, ::1] a = turned, rows = axes
    cdef Py_ssize_t size = a.shape[0], p, q
    cdef double ratio, tangent, cosine
    cdef bint settled
    if a.shape[1] != size:
        raise ValueError("the matrix must be square")
    for p in range(size):
        rows[p, p] = 1
    for _ in range(MAX_SWEEPS):
        settled = True
        for p in range(size):
            for q in range(p + 1, size):
                if fabs(a[p, q]) > 1e-16 * (fabs(a[p, p]) + fabs(a[q, q])):
                    ratio, settled = (a[p, p] - a[q, q]) / (2 * a[p, q]), False
                    tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(1 + ratio * ratio))
                    cosine = 1 / sqrt(1 + tangent * tangent)
                    _turn_both_sides(&a[0, 0], size, p, q, cosine, tangent * cosine)
                    _turn(&rows[p, 0], &rows[q, 0], size, 1, cosine, tangent * cosine)
                    a[p, q] = a[q, p] = 0
        if settled:
            break
    values = turned.diagonal()
    order = (-values).argsort(kind="stable")
    return values.take(order), axes.take(order, 0)


def diagonalise(double[:, :, ::1] matrices, Py_ssize_t sweeps):
    """Turn symmetric matrices in place until all are nearly diagonal, and return the rotation."""
    cdef Py_ssize_t size = matrices.shape[1], m, p, q
    if matrices.shape[2] != size:
        raise ValueError("the matrices must be square")
    result = np.eye(size)
    cdef double[:, ::1] rows = result
    cdef double on, off, across, along, angle, cosine, sine
    for _ in range(sweeps):
        for p in range(size):
            for q in range(p + 1, size):
                across = along = 0
                for m in range(matrices.shape[0]):
                    on, off = matrices[m, p, p] - matrices[m, q, q], 2 * matrices[m, p, q]
                    across += 2 * on * off
                    along += on * on - off * off
                angle = atan2(across, along) / 4
                cosine, sine = cos(angle), sin(angle)
                for m in range(matrices.shape[0]):
                    _turn_both_sides(&matrices[m, 0, 0], size, p, q, cosine, sine)
                _turn(&rows[p, 0], &rows[q, 0], size, 1, cosine, sine)
    return result


cdef void _turn_both_sides(
    double* matrix, Py_ssize_t size, Py_ssize_t p, Py_ssize_t q, double cosine, double sine
) noexcept:
    _turn(matrix + p * size, matrix + q * size, size, 1, cosine, sine)
    _turn(matrix + p, matrix + q, size, size, cosine, sine)


cdef void _turn(
    double* x, double* y, Py_ssize_t size, Py_ssize_t stride, double cosine, double sine
) noexcept:
    cdef Py_ssize_t i, k
    for i in range(size):
        k = i * stride
        x[k], y[k] = cosine * x[k] + sine * y[k], cosine * y[k] - sine * x[k]
