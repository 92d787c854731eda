# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The likeliest rhythm through a set of candidate beats, by dynamic programming."""

from libc.math cimport INFINITY, fabs, log

import numpy as np


def best_path(
    const Py_ssize_t[::1] times, const double[::1] gains, Py_ssize_t shortest, Py_ssize_t longest,
    double stiffness, double jump_cost, double break_cost,
):
    """The indices of the chosen candidates, whose `times` ascend, and their score.

    A path earns the gain of each beat. From one interval to the next it pays `stiffness` times the
    absolute log of their ratio, but at most `jump_cost`. For `break_cost` it may pause. It pays that
    also to start or end further than `longest` from the first or last candidate.
    """
    cdef Py_ssize_t count = times.shape[0], i, j, k, back, width = 1, origin
    if gains.shape[0] != count or not 0 < shortest <= longest:
        raise ValueError("each time needs a gain, and the intervals must be positive")
    i = 0
    for j in range(count):
        while times[j] - times[i] > longest:
            i += 1
        width = max(width, j - i + 1)

    # State (j, back): the path ends at candidate j, after j - back. With back 0, a run starts at j.
    cdef double[:, ::1] score = np.full((count, width), -INFINITY)
    cdef double[:, ::1] log_interval = np.zeros((count, width))
    cdef Py_ssize_t[:, ::1] before = np.full((count, width), -1, dtype=np.intp)
    cdef Py_ssize_t[::1] best = np.zeros(count, dtype=np.intp)
    cdef Py_ssize_t settled = 0, pause = -1, end = -1
    cdef double value, top, here, paused = 0, total = -INFINITY
    with nogil:
        for j in range(count):
            while times[j] - times[settled] >= shortest:
                if score[settled, best[settled]] > paused:
                    paused, pause = score[settled, best[settled]], settled * width + best[settled]
                settled += 1
            if times[j] - times[0] <= longest and paused <= break_cost:
                score[j, 0] = gains[j]
            else:
                score[j, 0], before[j, 0] = paused - break_cost + gains[j], pause
            for back in range(j - settled + 1, min(j + 1, width)):
                i = j - back
                if times[j] - times[i] > longest:
                    break
                here = log_interval[j, back] = log(times[j] - times[i])
                top, origin = score[i, best[i]] - jump_cost, best[i]
                if score[i, 0] > top:
                    top, origin = score[i, 0], 0
                for k in range(1, width):
                    value = score[i, k] - stiffness * fabs(here - log_interval[i, k])
                    if value > top:
                        top, origin = value, k
                score[j, back], before[j, back] = top + gains[j], i * width + origin
                if score[j, back] > score[j, best[j]]:
                    best[j] = back
            value = score[j, best[j]] - (break_cost if times[count - 1] - times[j] > longest else 0)
            if value > total:
                total, end = value, j * width + best[j]

    path = []
    while end >= 0:
        path.append(end // width)
        end = before[end // width, end % width]
    return np.array(path[::-1], dtype=np.intp), total
