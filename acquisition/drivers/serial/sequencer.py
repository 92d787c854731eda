"""Numbers the samples of devices that have a short counter, or none, and no clock."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from acquisition.drivers.serial.blocks import Blocks, Deliver, Rows
from firmware_protocol.scanner import MAX_STEP_BACK

HOLD_S = 0.6  # Longer than the bursts of common links.
MAX_HELD_SAMPLES = 10_000
BURST_PACE = 0.75  # A backlog drains in less than this share of the time it took to sample.
BUCKET_S = 0.5
BUCKETS = 8
FIRST_NOISE_S = 0.05
LEAST_NOISE_S = 0.002
LEAST_STEP_S = 0.02  # USB adapters alone can hold bytes for 16 ms.


@dataclass
class _Run:
    counter: int
    rows: Rows
    arrival_s: float
    step: int
    """How many frames are missing before it, by the counter."""
    broken: bool
    """Whether the counter skipped, or bytes were unreadable, just before it."""
    estimated: bool = False


class _Floor:
    """The least lag of the last second or so, and how much that wanders by itself."""

    def __init__(self) -> None:
        self.lag_s = math.inf
        self.noise_s = FIRST_NOISE_S
        self._least_s = math.inf
        self._history: deque[float] = deque(maxlen=BUCKETS)
        self._bucket_end_s = -math.inf

    def observe(self, lag_s: float, arrival_s: float) -> None:
        if arrival_s >= self._bucket_end_s:
            self._close_bucket()
            self._bucket_end_s = arrival_s + BUCKET_S
        if lag_s < self._least_s:
            self._least_s = lag_s
            self.lag_s = min(self.lag_s, lag_s)

    def _close_bucket(self) -> None:
        history = self._history
        if self._least_s < math.inf:
            history.append(self._least_s)
            self.lag_s, self._least_s = min(list(history)[-2:]), math.inf
        if len(history) > 2:
            # Pairs of buckets, since one alone may miss the end of a burst.
            floors = map(min, pairwise(history))
            self.noise_s = LEAST_NOISE_S + 2 * max(abs(b - a) for a, b in pairwise(floors))


class Sequencer:
    """Goes by the counter, and checks it against the lag: arrival time less time by count.

    Frames that were merely held up bring the lag back down; lost ones leave it raised for good.
    So after a step in the lag, frames wait until it is back, or has not fallen for `HOLD_S`.
    They go out as soon as they make a block of `block_s`.
    """

    def __init__(self, modulus: int, rate_hz: float, block_s: float, deliver: Deliver) -> None:
        self._modulus = modulus
        self._rate_hz = rate_hz
        self._wrap_s = modulus / rate_hz
        self._blocks = Blocks(math.floor(block_s * rate_hz), deliver)
        self._floor = _Floor()
        self._expected: int | None = None
        self._index = 0
        """The number that follows the last run that was let through."""
        self._last_lag_s = math.inf
        self._held: list[_Run] = []
        self._held_end = 0
        self._held_lag_s = self._gained_lag_s = self._verdict_s = math.inf

    def awaited(self) -> tuple[int, float]:
        """How many frames complete the next block, and the earliest that the last can arrive.

        While frames are in doubt, each one counts.
        """
        if self._held or self._expected is None:
            return 1, -math.inf
        full_at = self._blocks.full_at()
        return full_at - self._index, full_at / self._rate_hz + self._floor.lag_s

    def push(self, counter: int, rows: Rows, damaged: bool, arrival_s: float) -> None:
        """Take a run of consecutive frames."""
        step = 0
        if self._expected is not None and self._modulus > 1:  # A modulus of 1 is no counter.
            step = (counter - self._expected + MAX_STEP_BACK) % self._modulus - MAX_STEP_BACK
        broken = self._expected is not None and (damaged or step != 0)
        self._expected = (counter + len(rows)) % self._modulus
        self._take(_Run(counter, rows, arrival_s, step, broken))

    def flush(self) -> None:
        """The stream ends. Frames that still wait have no sure place, and are left to the gap."""
        self._blocks.flush()

    def _take(self, run: _Run) -> None:
        if self._held:
            self._hold(run)
            return
        lag_s = self._lag_s(run, self._index)
        if self._is_doubtful(run, lag_s):
            self._blocks.flush()
            self._held_end, self._held_lag_s, self._gained_lag_s = self._index, math.inf, math.inf
            self._hold(run)
        else:
            self._pass(run)

    def _lag_s(self, run: _Run, index: int) -> float:
        return run.arrival_s - (index + run.step + len(run.rows)) / self._rate_hz

    def _least_loss_s(self, broken: bool) -> float:
        """A lag that is raised by less than this hides no turn of the counter."""
        return max(self._wrap_s / 2, self._floor.noise_s, 0.0 if broken else LEAST_STEP_S)

    def _is_doubtful(self, run: _Run, lag_s: float) -> bool:
        excess_s = lag_s - self._floor.lag_s
        if run.broken:
            return self._may_be_restart(run) or excess_s > self._least_loss_s(True)
        # A lag that creeps up is a queue that fills; the pipeline reports that.
        step_s = lag_s - self._last_lag_s
        return step_s > LEAST_STEP_S and min(step_s, excess_s) > self._least_loss_s(False)

    def _may_be_restart(self, run: _Run) -> bool:
        return run.step != 0 and run.counter == 0

    def _hold(self, run: _Run) -> None:
        lag_s = self._lag_s(run, self._held_end)
        self._held.append(run)
        self._held_end += run.step + len(run.rows)
        self._held_lag_s = min(self._held_lag_s, lag_s)
        if lag_s < self._gained_lag_s - LEAST_STEP_S:
            self._gained_lag_s, self._verdict_s = lag_s, run.arrival_s + HOLD_S
        excess_s = self._held_lag_s - self._floor.lag_s
        first = self._held[0]
        caught_up = excess_s <= self._least_loss_s(first.broken) and not self._may_be_restart(first)
        full = self._held_end - self._index > MAX_HELD_SAMPLES or len(self._held) > MAX_HELD_SAMPLES
        if caught_up or full or run.arrival_s >= self._verdict_s:
            self._release(excess_s)

    def _release(self, excess_s: float) -> None:
        held, self._held = self._held, []
        at = self._locate_loss(held)
        self._size_loss(held[at], excess_s)
        for run in held[: at + 1]:
            self._pass(run)
        for run in held[at + 1 :]:
            self._take(run)

    def _locate_loss(self, held: list[_Run]) -> int:
        """Where the lag stepped up, unless the counter skips within the burst that began there."""
        burst_end_s = held[0].arrival_s + LEAST_STEP_S
        for at, run in enumerate(held):
            if run.arrival_s > burst_end_s:
                break
            if run.broken:
                return at
            burst_end_s += BURST_PACE * len(run.rows) / self._rate_hz
        return 0

    def _size_loss(self, run: _Run, excess_s: float) -> None:
        """Add to the run's step what a lasting rise of the lag shows to be missing."""
        turns = round(excess_s / self._wrap_s) if excess_s > self._least_loss_s(run.broken) else 0
        misfit_s = abs(excess_s - turns * self._wrap_s)
        slack_s = self._floor.noise_s + LEAST_STEP_S
        if self._may_be_restart(run) and misfit_s > slack_s:
            run.step, run.estimated = max(run.step + round(excess_s * self._rate_hz), 1), True
        elif turns and (run.broken or misfit_s <= slack_s + self._wrap_s / 8):
            run.step, run.estimated = run.step + turns * self._modulus, True

    def _pass(self, run: _Run) -> None:
        self._last_lag_s = self._lag_s(run, self._index)
        start = self._index + run.step
        self._index = start + len(run.rows)
        # Where the lag wanders by half a turn, nobody can vouch for the counter.
        estimated = run.estimated or (run.step > 0 and self._floor.noise_s > self._wrap_s / 2)
        self._floor.observe(self._last_lag_s, run.arrival_s)
        self._blocks.add(start, run.rows, estimated)
