# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""What is worked out over a stack of beats, each of (rows, leads) and NaN where unknown."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, isnan, sqrt
from libc.string cimport memcpy

from dsp_ext.arrays.order cimport quantile, ranked, sort_columns
from dsp_ext.arrays.rows cimport as_rows, first_value, new_rows
from dsp_ext.ecg.qrs.sums cimport dot

import numpy as np

cnp.import_array()

cdef enum:
    MOST = 64  # beats

cdef double FLAT = 1e-3, TINY = 1e-9


def shape_of(block):
    """As (leads, rows): each lead less its line, at a length of 1; 0 if it is unknown or flat."""
    cdef cnp.ndarray rows = as_rows(block), shape = new_rows(rows.shape[1], rows.shape[0])
    cdef Py_ssize_t count = rows.shape[0], leads = rows.shape[1], lead
    for lead in range(leads):
        _detrend(first_value(rows) + lead, leads, count, first_value(shape) + lead * count)
        _make_unit(first_value(shape) + lead * count, count, FLAT)
    return shape


def typical(list shapes not None, double least):
    """Whether each correlates with the median shape by over `least`, in the leads with a say."""
    cdef Py_ssize_t count = _counted(len(shapes)), beat, lead
    cdef cnp.ndarray first = as_rows(shapes[0]), work = new_rows(count, first.shape[1])
    cdef Py_ssize_t size = first.shape[1]
    cdef double* stack = first_value(work)
    cdef double* middle = stack + count // 2 * size
    cdef const double* starts[MOST]
    cdef double likeness[MOST]
    cdef double order[MOST]
    cdef double margin[MOST]
    for beat in range(count):
        starts[beat], margin[beat] = _values(shapes[beat], first), 0
    for lead in range(first.shape[0]):
        for beat in range(count):
            memcpy(stack + beat * size, starts[beat] + lead * size, size * sizeof(double))
        sort_columns(stack, count, size)
        _make_unit(middle, size, FLAT)
        for beat in range(count):
            likeness[beat] = order[beat] = dot(starts[beat] + lead * size, middle, size)
        # A median resembles each of the few beats that it is made of, even in noise.
        if ranked(order, count, count // 2) >= least + (1 - least) * 2 / count:
            for beat in range(count):
                # A lead that has just come off has no say; its likeness is exactly 0.
                margin[beat] += likeness[beat] - least if likeness[beat] else 0
    return [margin[beat] > 0 for beat in range(count)]


def levelled(list cuts not None, list times not None, int first, int stop, double longest):
    """The cuts as (leads, beats, rows), less the chords from each one's knot to the next one's.

    A knot is the mean of rows `first` to `stop`. `times` and the `longest` chord are in rows.
    """
    cdef Py_ssize_t count = _counted(len(cuts)), beat, lead, row
    cdef cnp.ndarray like = as_rows(cuts[0])
    cdef Py_ssize_t size = like.shape[0], leads = like.shape[1]
    if count < 2 or len(times) != count or not 0 <= first < stop <= size:
        raise ValueError("levelling takes two cuts or more, their times, and a knot inside them")
    result = np.empty((leads, count, size))
    cdef double[:, :, ::1] out = result
    cdef const double* values
    cdef double levels[MOST]
    cdef double slopes[MOST + 1]
    cdef double span, slope, knot = (first + stop - 1) / 2.0
    for lead in range(leads):
        for beat in range(count):
            values, levels[beat] = _values(cuts[beat], like) + lead, 0
            for row in range(first, stop):
                levels[beat] += values[row * leads]
            levels[beat] /= stop - first
            if beat:
                span = times[beat] - times[beat - 1]
                slope = (levels[beat] - levels[beat - 1]) / span
                slopes[beat] = slope if 0 < span < longest and not isnan(slope) else 0
        slopes[0], slopes[count] = slopes[1], slopes[count - 1]
        for beat in range(count):
            values = _values(cuts[beat], like) + lead
            for row in range(size):
                slope = slopes[beat + (row >= knot)]
                out[lead, beat, row] = values[row * leads] - levels[beat] - slope * (row - knot)
    return result


def trimmed_mean(const double[:, :, ::1] beats not None, double share, int fewest):
    """Of each lead's whole beats less a `share` at either end: the mean, and the range of what is
    kept over the root of their number. Both are (rows, leads).

    A lead is NaN without `fewest` whole beats, and one among the last so many.
    """
    cdef Py_ssize_t count = beats.shape[1], size = beats.shape[2], lead, beat, row, whole, cut, last
    result = np.full((2, size, beats.shape[0]), NAN)
    cdef double[:, :, ::1] out = result
    cdef double[:, ::1] work = np.empty((count, size))
    cdef double* lowest
    for lead in range(beats.shape[0]):
        whole = last = 0
        for beat in range(count):
            if _is_whole(&beats[lead, beat, 0], size):
                memcpy(&work[whole, 0], &beats[lead, beat, 0], size * sizeof(double))
                whole, last = whole + 1, beat
        if whole < max(fewest, 1) or last < count - fewest:
            continue
        sort_columns(&work[0, 0], whole, size)
        cut = <Py_ssize_t>(share * whole)
        lowest = &work[cut, 0]
        for row in range(size):
            out[1, row, lead] = (work[whole - cut - 1, row] - lowest[row]) / sqrt(whole)
        for beat in range(cut + 1, whole - cut):
            for row in range(size):
                lowest[row] += work[beat, row]
        for row in range(size):
            out[0, row, lead] = lowest[row] / (whole - 2 * cut)
    return result[0], result[1]


def repeated_share(const double[:, :] beats not None, const double[:] mean not None):
    """The power of one lead's `mean`, over that plus the median power by which its beats differ."""
    cdef Py_ssize_t count = _counted(beats.shape[0]), size = mean.shape[0], beat, row
    if beats.shape[1] != size:
        raise ValueError(f"beats of {beats.shape[1]} rows have no mean of {size}")
    cdef double scatters[MOST]
    cdef double total = 0, squares = 0, off
    for row in range(size):
        total, squares = total + mean[row], squares + mean[row] * mean[row]
    cdef double power = squares - total * total / size
    for beat in range(count):
        total = squares = 0
        for row in range(size):
            off = beats[beat, row] - mean[row]
            total, squares = total + off, squares + off * off
        scatters[beat] = INFINITY if isnan(total) else squares - total * total / size
    return power / (power + ranked(scatters, count, count // 2))


def agreement(const double[:, ::1] parts not None):
    """Of the whole columns, less their lines: the RMS of their median, and the median correlation
    of each with the mean of the others."""
    cdef Py_ssize_t size = parts.shape[0], beats = _counted(parts.shape[1]), count = 0, beat, row
    cdef double[:, ::1] work = np.zeros((2 * beats + 2, size))
    cdef double* shapes = &work[beats, 0]
    cdef double* total = &work[2 * beats, 0]
    cdef double* other = total + size
    cdef double likeness[MOST]
    for beat in range(beats):
        _detrend(&parts[0, beat], beats, size, &work[count, 0])
        if _is_whole(&work[count, 0], size):
            memcpy(shapes + count * size, &work[count, 0], size * sizeof(double))
            _make_unit(shapes + count * size, size, TINY)
            for row in range(size):
                total[row] += shapes[count * size + row]
            count += 1
    for beat in range(_counted(count)):
        for row in range(size):
            other[row] = total[row] - shapes[beat * size + row]
        _make_unit(other, size, TINY)
        likeness[beat] = dot(shapes + beat * size, other, size)
    sort_columns(&work[0, 0], count, size)
    cdef double mean = 0
    for row in range(size):
        other[row] = (work[(count - 1) // 2, row] + work[count // 2, row]) / 2
        mean += other[row] / size
    cdef double variance = dot(other, other, size) / size - mean * mean
    return sqrt(max(variance, 0)), quantile(likeness, count, 0.5)


cdef Py_ssize_t _counted(Py_ssize_t count) except -1:
    if not 0 < count <= MOST:
        raise ValueError(f"a stack holds 1 to {MOST} beats, not {count}")
    return count


cdef const double* _values(cnp.ndarray rows, cnp.ndarray like) except NULL:
    if rows is None or as_rows(rows) is not rows or not cnp.PyArray_SAMESHAPE(rows, like):
        raise ValueError("the beats must be matrices of doubles in C order, all of one shape")
    return first_value(rows)


cdef inline void _detrend(
    const double* values, Py_ssize_t stride, Py_ssize_t count, double* out
) noexcept nogil:
    cdef double middle = (count - 1) / 2.0, mean = 0, slope = 0
    cdef Py_ssize_t i
    for i in range(count):
        mean += values[i * stride]
        slope += (i - middle) * values[i * stride]
    mean /= count
    slope *= 12 / (count * (<double>count * count - 1))
    for i in range(count):
        out[i] = values[i * stride] - mean - slope * (i - middle)


cdef inline void _make_unit(double* values, Py_ssize_t count, double shortest) noexcept nogil:
    cdef double length = sqrt(dot(values, values, count))
    cdef Py_ssize_t i
    for i in range(count):
        values[i] = values[i] / length if length > shortest else 0


cdef inline bint _is_whole(const double* values, Py_ssize_t count) noexcept nogil:
    return not isnan(dot(values, values, count))
