"""Times for a sketch's samples, whose pace is that of its loop: by count, or by its own stamps."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from acquisition.drivers.serial.blocks import Rows
from acquisition.drivers.serial.sequencer import Sequencer

USUAL_RATES_HZ = (25, 50, 100, 125, 128, 200, 250, 256, 360, 400, 500, 512, 1000, 2000)
SNAP = 0.01
PACE_TOLERANCE = 0.02
CHECK_S = 4.0
PAUSE_S = 0.15
STRETCH_S = 0.7
WRAP = 2**32  # Of millis() and micros().
REMEMBERED_STEPS = 512
LEAST_STEP_S = 5e-5  # Shorter than that of any rate that the driver takes.
NOMINAL_TOLERANCE = 0.05
STEERING_S = 1.0
"""Smooth time makes up its distance from the stamps over about this long."""
MAX_STEERING = 0.2
MAX_OVERLAP_S = 1.0
"""A stamp that goes back by less than this is no restart."""

Row = Sequence[float]


class Run(NamedTuple):
    first: int
    time_s: float
    rate_hz: float
    """As measured."""
    nominal_hz: float
    rows: Rows
    estimated: bool


Deliver = Callable[[Run | None], None]
"""Takes samples, or None where numbers and time start again."""


def nominal(rate_hz: float) -> float:
    """The rate that the sketch's author probably meant."""
    usual_hz = min(USUAL_RATES_HZ, key=lambda usual_hz: abs(usual_hz - rate_hz))
    return float(usual_hz if abs(rate_hz / usual_hz - 1) < SNAP else round(rate_hz))


def pace(counts: Rows, arrivals_s: Rows) -> float:
    """Counts a second, between the promptest arrivals of the first third and the last.

    A link can delay a line but never hasten it, so bursts and a backlog leave those two alone.
    """
    third = max(len(counts) // 3, 1)
    first, last = 0, len(counts) - 1
    for _ in range(3):
        if counts[last] <= counts[first] or arrivals_s[last] <= arrivals_s[first]:
            return math.nan
        period_s = (arrivals_s[last] - arrivals_s[first]) / (counts[last] - counts[first])
        lags_s = arrivals_s - counts * period_s
        first, last = int(lags_s[:third].argmin()), int(lags_s[-third:].argmin()) - third
    return float(1 / period_s)


def running_pace(counts: Rows, arrivals_s: Rows) -> float:
    """The pace between pauses, such as a sketch makes to read a thermometer. They become gaps."""
    overall_hz = pace(counts, arrivals_s)
    waits_s = np.diff(arrivals_s, append=math.inf)
    ends = np.flatnonzero(waits_s > 0)  # Of what came at once, only the last was prompt.
    stretches = np.split(ends, np.flatnonzero(waits_s[ends] > PAUSE_S)[:-1] + 1)
    longest = max(stretches, key=len)
    if np.ptp(arrivals_s[longest]) < STRETCH_S:
        return overall_hz
    running_hz = pace(counts[longest], arrivals_s[longest])
    return running_hz if running_hz > overall_hz * (1 + PACE_TOLERANCE) else overall_hz


class Counted:
    """Times samples by count, and starts again when their pace has changed for good."""

    def __init__(self, rate_hz: float, block_s: float, deliver: Deliver) -> None:
        self._block_s = block_s
        self._deliver = deliver
        self._count = 0
        self._arrivals: list[tuple[int, float]] = []
        self._lately_hz = math.nan
        self._whole_checks = 0  # How many measurements in a row saw no sign of a loss.
        self._begin(rate_hz)

    def push(self, rows: list[Row], damaged: bool, arrival_s: float) -> None:
        self._sequencer.push(0, np.array(rows), damaged, arrival_s)
        if damaged:
            self._whole_checks = -1
        self._count += len(rows)
        self._arrivals.append((self._count, arrival_s))
        if arrival_s >= self._arrivals[0][1] + CHECK_S:
            self._check(running_pace(*np.array(self._arrivals).T))
            self._arrivals.clear()

    def flush(self) -> None:
        self._sequencer.flush()

    def _begin(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._nominal_hz = nominal(rate_hz)
        self._sequencer = Sequencer(1, rate_hz, self._block_s, self._pass_on)

    def _check(self, rate_hz: float) -> None:
        """A loss also lowers one measurement, so a new pace needs two that agree.

        A pace that wanders gives no such two, and is followed once both are far to one side
        though nothing was lost.
        """
        both_hz, self._lately_hz = np.array([self._lately_hz, rate_hz]), rate_hz
        errors = both_hz / self.rate_hz - 1
        is_steady = np.ptp(errors) < PACE_TOLERANCE / 2 and abs(errors[1]) > PACE_TOLERANCE
        self._whole_checks += 1
        is_far = max(errors.min(), -errors.max()) > 2 * PACE_TOLERANCE
        if is_steady or (is_far and self._whole_checks >= 2):
            self.flush()
            self._deliver(None)
            self._begin(rate_hz if is_steady else float(both_hz.mean()))

    def _pass_on(self, index: int, rows: Rows, estimated: bool) -> None:
        if estimated:
            self._whole_checks = -1
        rate_hz = self.rate_hz
        self._deliver(Run(index, index / rate_hz, rate_hz, self._nominal_hz, rows, estimated))


class Stamped:
    """Times samples by a column of `millis()` or `micros()`, with the loop's jitter smoothed out.

    A stamp that leaps waits for the next to bear it out, so that a damaged digit moves nothing.
    A row without a stamp is taken to be on time.
    """

    def __init__(
        self, column: int, tick_s: float, steps_s: Rows, block_s: float, deliver: Deliver
    ) -> None:
        self._column = column
        self._tick_s = tick_s
        self._block_s = block_s
        self._deliver = deliver
        self._steps_s = deque(steps_s.tolist(), maxlen=max(REMEMBERED_STEPS, len(steps_s)))
        self._nominal_hz = math.inf
        self._rows: list[Row] = []
        self._held: Row | None = None
        self._index = self._fresh_steps = 0
        self._stamp = math.nan
        self._is_guess = self._is_doubtful = self._estimated = False
        self._stamp_s = 0.0  # The latest stamp, unwrapped.
        self._start_s = 0.0  # When the first of `_rows` is due.
        self._learn()

    def push(self, rows: list[Row], damaged: bool, arrival_s: float) -> None:
        self._is_doubtful |= damaged
        for row in rows:
            held, self._held = self._held, None
            if held and 0 <= self._step_s(row, held[self._column]) <= 2 * self._longest_s:
                self._leap(held)
            self._take(row)

    def flush(self) -> None:
        if not self._rows:
            return
        rows, self._rows = np.array(self._rows), []
        behind_s = self._stamp_s - (self._start_s + (len(rows) - 1) / self.rate_hz)
        steering = behind_s / max(STEERING_S, 2 * self._block_s)
        rate_hz = self.rate_hz / (1 + min(max(steering, -MAX_STEERING), MAX_STEERING))
        estimated, self._estimated = self._estimated, False
        self._deliver(Run(self._index, self._start_s, rate_hz, self._nominal_hz, rows, estimated))
        self._index += len(rows)
        self._start_s += len(rows) / rate_hz
        if self._fresh_steps > REMEMBERED_STEPS // 8:
            self._learn()

    def _step_s(self, row: Row, since: float) -> float:
        return ((row[self._column] - since + WRAP / 2) % WRAP - WRAP / 2) * self._tick_s

    def _take(self, row: Row) -> None:
        step_s = self._step_s(row, self._stamp)
        if not math.isfinite(row[self._column]):
            self._add(row, self._stamp + 1 / self.rate_hz / self._tick_s, 1 / self.rate_hz)
        elif math.isnan(self._stamp):
            self._add(row, row[self._column], 0.0)
        elif 0 <= step_s <= self._longest_s:
            self._note(step_s)
            self._add(row, row[self._column], step_s)
        elif not (self._is_guess and -MAX_OVERLAP_S < step_s < 0):
            self._held = row

    def _leap(self, row: Row) -> None:
        step_s = self._step_s(row, self._stamp)
        if -MAX_OVERLAP_S < step_s < 0:
            self._add(row, row[self._column], step_s)
            return
        self.flush()
        if step_s < 0:
            self._deliver(None)
            self._stamp_s = step_s = 0.0
        else:
            self._note(step_s)
            self._index += max(round(step_s * self.rate_hz) - 1, 1)
        self._start_s, self._estimated = self._stamp_s + step_s, True
        self._add(row, row[self._column], step_s)

    def _add(self, row: Row, stamp: float, step_s: float) -> None:
        self._stamp, self._is_guess = stamp, stamp != row[self._column]
        self._is_doubtful = self._is_guess
        self._stamp_s += step_s
        self._rows.append(row)
        if len(self._rows) >= int(self._block_s * self._nominal_hz):
            self.flush()

    def _note(self, step_s: float) -> None:
        if not self._is_doubtful:
            self._steps_s.append(step_s)
            self._fresh_steps += 1

    def _learn(self) -> None:
        """A step that is half as long again as the usual long one is a gap."""
        steps_s, self._fresh_steps = np.array(self._steps_s), 0
        tick_s = min(self._tick_s, 1e-3)
        # A clock that is coarser than the loop mostly stands still.
        if not (moves_s := steps_s[steps_s > 0]).size:
            return
        self._longest_s = 1.5 * float(np.quantile(moves_s, 0.9)) + 0.9 * tick_s
        self.rate_hz = 1 / max(float(steps_s[steps_s <= self._longest_s].mean()), LEAST_STEP_S)
        if abs(self.rate_hz / self._nominal_hz - 1) > NOMINAL_TOLERANCE:
            self._nominal_hz = nominal(self.rate_hz)
