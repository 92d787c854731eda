"""Where each sample of one signal belongs in time, and which samples never came."""

from dataclasses import dataclass
from enum import Enum

from acquisition.frames import Samples, difference_u32
from acquisition.pipeline.clock import DeviceClock

SLACK_S = 0.005  # Jitter allowed in a device's timestamps.
MAX_STEP_S = 0.0005
MAX_SLEW = 0.005
MAX_AHEAD_S = 1.0


@dataclass(frozen=True, slots=True)
class Gap:
    samples: int
    duration_s: float
    estimated: bool
    """Judged from a clock, since the device's own count does not tell."""


class Misfit(Enum):
    """Why a frame is discarded. The value names its counter."""

    REPEATED = "repeated_frames"
    LATE = "late_frames"
    """It belongs before samples that are already out."""
    EARLY = "early_frames"
    """Its time is already taken, since the samples before it were timed too late."""


class Timeline:
    """Counts samples, and steers their times gently towards the device's fitted clock.

    For each frame, ask `check` how it fits; unless it is to be discarded, `advance` past it and
    `stamp` its samples, in blocks of any size.
    """

    def __init__(self, clock: DeviceClock) -> None:
        self.next_s = 0.0
        """Host time at which the next block starts, if there is no gap."""
        self._clock = clock
        self._last: Samples | None = None
        self._epoch = clock.epoch
        self._unstamped = 0
        self._yielding = False

    def unstamped_s(self) -> float:
        """Device time of the first sample that is still to be stamped."""
        assert self._last is not None
        return self._last.end_s - self._unstamped * self._last.period_s

    def check(self, frame: Samples) -> Misfit | Gap | None:
        """None if it follows the last frame."""
        last = self._last
        if last is None:
            return None
        same_clock = self._epoch == self._clock.epoch
        skipped = difference_u32(frame.index, last.index + len(last.values))
        pause_s = frame.time_s - last.end_s
        if same_clock and skipped < 0 and pause_s < 0:
            return Misfit.REPEATED if frame.index == last.index else Misfit.LATE

        due_s = self.next_s + self._unstamped * last.period_s * self._clock.stretch
        room_s = self._clock.to_host_s(frame.time_s) - due_s
        self._yielding = room_s < (0.0 if self._yielding else -MAX_AHEAD_S)
        if self._yielding:
            return Misfit.EARLY
        if not same_clock:
            return Gap(max(round(room_s * last.rate_hz), 0), max(room_s, 0.0), estimated=True)
        if skipped < 0 or pause_s > skipped * max(last.period_s, frame.period_s) + SLACK_S:
            # The converter stood still, so its counter does not show what the body did meanwhile.
            skipped = round(pause_s / last.period_s)
        if not skipped:
            return None
        return Gap(skipped, max(pause_s, 0.0) * self._clock.stretch, frame.estimated)

    def advance(self, frame: Samples, gap: Gap | None) -> None:
        """Take in `frame`. Before a gap or a new rate, all earlier samples must be stamped."""
        if self._last is None:
            self.next_s = self._clock.to_host_s(frame.time_s)
        elif gap is not None:
            # A break is the chance to make up any difference at once, though never backwards.
            self.next_s = max(self.next_s, self._clock.to_host_s(frame.time_s))
        self._last = frame
        self._epoch = self._clock.epoch
        self._unstamped += len(frame.values)

    def stamp(self, count: int) -> tuple[float, float]:
        """Host time of the first of the next `count` samples, and their measured rate in Hz."""
        assert self._last is not None
        rate_hz = self._last.rate_hz * self._last.speed / self._clock.stretch
        duration_s = count / rate_hz
        start_s = self.next_s
        if self._epoch == self._clock.epoch:
            device_s = self.unstamped_s()
            limit_s = min(MAX_STEP_S, MAX_SLEW * duration_s)
            start_s += max(-limit_s, min(limit_s, self._clock.to_host_s(device_s) - start_s))
        self._unstamped -= count
        self.next_s = start_s + duration_s
        return start_s, rate_hz
