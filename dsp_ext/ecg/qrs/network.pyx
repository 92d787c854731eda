# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""A small fitted network, with two hidden layers of rectifiers."""

cimport cython

import numpy as np

cdef enum:
    FIRST = 32
    SECOND = 16

HIDDEN = FIRST, SECOND


@cython.final
cdef class Network:
    """The weights are each layer's biases and then a row for each of its inputs, end to end."""

    def __cinit__(self, weights, int inputs):
        self.inputs, self.weights = inputs, np.ascontiguousarray(weights, np.float32)
        wanted = (inputs + 1) * FIRST + (FIRST + 1) * SECOND + SECOND + 1
        if len(self.weights) != wanted:
            raise ValueError(f"{inputs} inputs take {wanted} weights, not {len(self.weights)}")

    def __call__(self, values):
        cdef const double[::1] row = np.ascontiguousarray(values, float).reshape(self.inputs)
        return self.log_odds(&row[0])

    cdef double log_odds(self, const double* values) noexcept nogil:
        cdef const float* row = &self.weights[0]
        cdef float first[FIRST]
        cdef float second[SECOND]
        cdef float total
        cdef int i
        for i in range(FIRST):
            first[i] = row[i]
        for i in range(self.inputs):
            add(first, row + (i + 1) * FIRST, <float>values[i], FIRST)
        row += (self.inputs + 1) * FIRST
        for i in range(SECOND):
            second[i] = row[i]
        for i in range(FIRST):
            add(second, row + (i + 1) * SECOND, max(first[i], <float>0), SECOND)
        row += (FIRST + 1) * SECOND
        total = row[0]
        for i in range(SECOND):
            total += row[i + 1] * max(second[i], <float>0)
        return total


cdef inline void add(float* sums, const float* row, float times, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        sums[i] += times * row[i]
