# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Loops over the times of beats, above all for the likeliest rhythm through a set of candidates."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan, log
from libc.stdlib cimport labs

import numpy as np


@cython.final
@cython.auto_pickle(False)
cdef class _States:
    """The scores of the paths that end at each candidate, one for each candidate before it."""

    cdef double stiffness, jump_cost
    cdef double[::1] best, fresh  # Of them all, and of the one whose run starts there.
    cdef double[:, ::1] score, log_interval
    cdef Py_ssize_t[:, ::1] previous
    cdef Py_ssize_t[::1] count

    def __init__(self, Py_ssize_t candidates, Py_ssize_t width, double stiffness, double jump_cost):
        self.stiffness, self.jump_cost = stiffness, jump_cost
        self.best, self.fresh = np.empty(candidates), np.empty(candidates)
        self.score, self.log_interval = np.empty((candidates, width)), np.empty((candidates, width))
        self.previous = np.empty((candidates, width), dtype=np.intp)
        self.count = np.zeros(candidates, dtype=np.intp)

    cdef inline void begin(self, Py_ssize_t j, double score) noexcept:
        self.best[j] = self.fresh[j] = score

    cdef inline void extend(self, Py_ssize_t i, Py_ssize_t j, double here, double gain) noexcept:
        """Go on from candidate `i` to `j`, by an interval whose log is `here`."""
        cdef Py_ssize_t k, new = self.count[j]
        cdef double top = max(self.best[i] - self.jump_cost, self.fresh[i])
        if self.best[i] + gain <= self.best[j] - self.jump_cost:
            return
        for k in range(self.count[i]):
            top = max(top, self.onward(i, k, here))
        self.score[j, new], self.log_interval[j, new], self.previous[j, new] = top + gain, here, i
        self.best[j], self.count[j] = max(self.best[j], top + gain), new + 1

    cdef inline double onward(self, Py_ssize_t i, Py_ssize_t k, double here) noexcept:
        return self.score[i, k] - self.stiffness * fabs(here - self.log_interval[i, k])

    cdef inline void prune(self, Py_ssize_t j) noexcept:
        """Drop the paths that a jump from the best would beat whatever follows."""
        cdef Py_ssize_t kept = 0, k
        cdef double least = self.best[j] - self.jump_cost
        for k in range(self.count[j]):
            self.score[j, kept], self.previous[j, kept] = self.score[j, k], self.previous[j, k]
            self.log_interval[j, kept] = self.log_interval[j, k]
            kept += self.score[j, k] >= least
        self.count[j] = kept

    cdef Py_ssize_t before(self, Py_ssize_t i, double here) noexcept:
        """The candidate before `i` on the best path that goes on by `here`, or ends if that is NaN.

        It is -1 if that path's run starts at `i`.
        """
        cdef Py_ssize_t found = -1, k
        cdef double top = self.fresh[i], value
        for k in range(self.count[i]):
            value = self.score[i, k]
            if not isnan(here):
                value = max(value - self.jump_cost, self.onward(i, k, here))
            if value > top:
                top, found = value, self.previous[i, k]
        return found


def best_path(
    const Py_ssize_t[::1] times, const double[::1] gains, Py_ssize_t shortest, Py_ssize_t longest,
    double stiffness, double jump_cost, double break_cost,
):
    """The indices of the chosen candidates, whose `times` ascend, and their score.

    A path earns the gain of each beat. From one interval to the next it pays `stiffness` times the
    absolute log of their ratio, but at most `jump_cost`. For `break_cost` it may pause. It pays that
    also to start or end further than `longest` from the first or last candidate.
    """
    cdef Py_ssize_t count = times.shape[0], i, j, k, width = 1
    if gains.shape[0] != count or not 0 < shortest <= longest:
        raise ValueError("each time needs a gain, and the intervals must be positive")
    i = 0
    for j in range(count):
        if j and times[j] < times[j - 1]:
            raise ValueError("the times must ascend")
        while times[j] - times[i] > longest:
            i += 1
        width = max(width, j - i + 1)

    cdef _States states = _States(count, width, stiffness, jump_cost)
    cdef double[::1] logs = np.zeros(longest + 1)
    cdef Py_ssize_t[::1] paused_at = np.empty(count, dtype=np.intp)
    cdef Py_ssize_t settled = 0, pause = -1, end = -1
    cdef double value, paused = 0, total = -INFINITY
    for k in range(shortest, longest + 1):
        logs[k] = log(k)
    for j in range(count):
        while times[j] - times[settled] >= shortest:
            if states.best[settled] > paused:
                paused, pause = states.best[settled], settled
            settled += 1
        if times[j] - times[0] <= longest and paused <= break_cost:
            states.begin(j, gains[j])
            paused_at[j] = -1
        else:
            states.begin(j, paused - break_cost + gains[j])
            paused_at[j] = pause
        for i in reversed(range(settled)):
            if times[j] - times[i] > longest:
                break
            states.extend(i, j, logs[times[j] - times[i]], gains[j])
        states.prune(j)
        value = states.best[j] - (break_cost if times[count - 1] - times[j] > longest else 0)
        if value > total:
            total, end = value, j

    path, j, i = [], -1, end
    while i >= 0:
        path.append(i)
        j, i = i, states.before(i, logs[times[j] - times[i]] if j >= 0 else NAN)
        if i < 0:
            j, i = -1, paused_at[j]
    return np.array(path[::-1], dtype=np.intp), total


def in_runs(
    const Py_ssize_t[::1] beats, const double[::1] gains, Py_ssize_t longest, double break_cost
):
    """Whether each beat has a run that gains up to it and one that gains from it on.

    One of the two must gain more than `break_cost`, which a run pays for an interval over `longest`.
    """
    cdef Py_ssize_t count = beats.shape[0], i
    if gains.shape[0] != count:
        raise ValueError("each beat needs a gain")
    result = np.empty(count, dtype=np.bool_)
    cdef unsigned char[::1] out = result
    cdef double[::1] before = np.empty(count)
    cdef double run = 0
    for i in range(count):
        if i and beats[i] - beats[i - 1] > longest:
            run -= break_cost
        run = before[i] = max(run, 0) + gains[i]
    run = 0
    for i in reversed(range(count)):
        if i + 1 < count and beats[i + 1] - beats[i] > longest:
            run -= break_cost
        run = max(run, 0) + gains[i]
        out[i] = min(before[i], run) > 0 and max(before[i], run) > break_cost
    return result


def count_near(const Py_ssize_t[::1] beats, const Py_ssize_t[::1] others, Py_ssize_t reach):
    """For each beat, how many of the others are within `reach`."""
    result = np.zeros(beats.shape[0], dtype=np.intp)
    cdef Py_ssize_t[::1] out = result
    cdef Py_ssize_t i, j, count
    for i in range(beats.shape[0]):
        count = 0
        for j in range(others.shape[0]):
            count += labs(beats[i] - others[j]) <= reach
        out[i] = count
    return result


def locked_sum(
    const Py_ssize_t[::1] beats, const double[::1] weights, const Py_ssize_t[::1] others,
    Py_ssize_t reach,
):
    """The most weight that beats have within `reach` of one lag after the others, or before them.

    Both ascend.
    """
    cdef Py_ssize_t count = beats.shape[0], following = 1, side, i, j
    if weights.shape[0] != count or others.shape[0] < 2:
        raise ValueError("each beat needs a weight, and there must be two others")
    cdef Py_ssize_t[:, ::1] lags = np.empty((2, count), dtype=np.intp)
    cdef double total, most = 0
    for i in range(count):
        while following < others.shape[0] - 1 and others[following] < beats[i]:
            following += 1
        lags[0, i], lags[1, i] = beats[i] - others[following - 1], beats[i] - others[following]
    for side in range(2):
        for i in range(count):
            total = 0
            for j in range(count):
                total += weights[j] * (labs(lags[side, i] - lags[side, j]) <= reach)
            most = max(most, total)
    return most
