"""Sums that the stages of the QRS detector share."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memset

from dsp_ext.arrays.lanes cimport HAS_QUADS, lane, lanes, make_pair, pair, quad

cdef extern from *:
    """
    static inline void correlate_quads(const double*, const double*, int, int, double, double*)
        FOR_QUADS;
    """


@cython.cdivision(True)
cdef inline double extreme(const double* values, int count, double* where) noexcept nogil:
    """The value furthest from zero, interpolated between its neighbours."""
    cdef double furthest = fabs(values[0])
    cdef int top = 0, i
    for i in range(1, count):
        top = i if fabs(values[i]) > furthest else top
        furthest = max(furthest, fabs(values[i]))
    where[0] = top
    if top == 0 or top == count - 1:
        return values[top]
    cdef double bend = values[top - 1] - 2 * values[top] + values[top + 1]
    where[0] += (values[top - 1] - values[top + 1]) / (2 * bend)
    return values[top] - (values[top + 1] - values[top - 1]) ** 2 / (8 * bend)


cdef inline double dot(const double* a, const double* b, int length) noexcept nogil:
    """In four sums, so that none waits long for its last addition."""
    cdef pair low = make_pair(0, 0), high = low
    cdef Py_ssize_t i, whole = length & -4
    for i in range(0, whole, 4):
        low += (<pair*>(a + i))[0] * (<pair*>(b + i))[0]
        high += (<pair*>(a + i))[1] * (<pair*>(b + i))[1]
    cdef double first = lane(low, 0)
    for i in range(whole, length):
        first += a[i] * b[i]
    return (first + lane(high, 0)) + (lane(low, 1) + lane(high, 1))


cdef inline void correlate(
    const double* span, const double* shape, int length, int lags, double weight, double* products
) noexcept nogil:
    """Add the weighted `dot` at each lag to `products`.

    Both it and `span` need room for the lags rounded up to whole eights.
    """
    if HAS_QUADS:
        _correlate_quads(span, shape, length, lags, weight, products)
    else:
        _correlate[pair](span, shape, length, lags, weight, <pair*>products)


cdef inline void _correlate_quads "correlate_quads"(
    const double* span, const double* shape, int length, int lags, double weight, double* products
) noexcept nogil:
    _correlate[quad](span, shape, length, lags, weight, <quad*>products)


cdef inline void _correlate(
    const double* span, const double* shape, int length, int lags, double weight, lanes* products
) noexcept nogil:
    """Each lane has a lag of its own, and the same four sums as `dot`."""
    cdef Py_ssize_t width = sizeof(lanes) >> 3, whole = length & -4, i, j, k
    cdef lanes sums[2][4]
    while lags > 0:
        memset(sums, 0, sizeof(sums))
        for i in range(0, whole, 4):
            for j in range(4):
                for k in range(2):
                    sums[k][j] += <lanes>(shape[i + j] * (<lanes*>(span + i + j))[k])
        for i in range(whole, length):
            for k in range(2):
                sums[k][0] += <lanes>(shape[i] * (<lanes*>(span + i))[k])
        for k in range(2):
            products[k] += <lanes>(weight * ((sums[k][0] + sums[k][2]) + (sums[k][1] + sums[k][3])))
        span += 2 * width
        products += 2
        lags -= 2 * width
