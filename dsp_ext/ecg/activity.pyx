# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""How much each lead moves, slot by slot."""

from libc.math cimport NAN, fabs, isnan

import numpy as np


def activity(const double[:, ::1] rows not None, Py_ssize_t size, Py_ssize_t lag):
    """Swing and roughness, each (slots, leads), for slots of `size` rows after `lag` rows.

    Swing is the largest change over `lag` rows, and roughness the largest second difference.
    Both are NaN where over half of a slot is unknown.
    """
    if size < 1 or not 2 <= lag <= rows.shape[0]:
        raise ValueError(f"{rows.shape[0]} rows do not allow slots of {size} and a lag of {lag}")
    cdef Py_ssize_t slots = (rows.shape[0] - lag) // size, slot, lead, row, known
    cdef double swing, roughness, change
    result = np.empty((2, slots, rows.shape[1]))
    cdef double[:, :, ::1] out = result
    with nogil:
        for slot in range(slots):
            for lead in range(rows.shape[1]):
                swing, roughness, known = 0, 0, 0
                for row in range(lag + slot * size, lag + (slot + 1) * size):
                    known += not isnan(rows[row, lead])
                    change = fabs(rows[row, lead] - rows[row - lag, lead])
                    if change > swing:
                        swing = change
                    change = fabs(rows[row, lead] - 2 * rows[row - 1, lead] + rows[row - 2, lead])
                    if change > roughness:
                        roughness = change
                out[0, slot, lead] = swing if 2 * known >= size else NAN
                out[1, slot, lead] = roughness if 2 * known >= size else NAN
    return result
