"""Tells a train of pulses from noise, and gives its rate."""

from collections import deque
from itertools import pairwise
from statistics import fmean, median

from dsp_ext.ppg.pulses import Pulse

WINDOW_S = 6.0
LONGEST_INTERVAL_S = 2.5
LEAST_PULSES = 4

CLEAR_LIKENESS = 0.9
KEEP_LIKENESS = 0.8
PULSE_LIKENESS = 0.5
ASYMMETRY = 1.5
REGULAR_SPREAD = 1.2
MISSED = 1.75


class PulseTrain:
    def __init__(self) -> None:
        self.quality = 0.0
        self._run: deque[Pulse] = deque(maxlen=32)
        self._accepted: deque[Pulse] = deque(maxlen=32)
        self._trusted = False

    def add(self, pulse: Pulse) -> list[Pulse]:
        """The pulses that can now be believed: this one, and any that waited for it."""
        run = self._run
        if run and pulse.position_s - run[-1].position_s > LONGEST_INTERVAL_S:
            run.clear()
        run.append(pulse)
        while len(run) > LEAST_PULSES and run[0].position_s < pulse.position_s - WINDOW_S:
            run.popleft()
        self.quality = max(fmean([each.likeness for each in run]), 0.0)
        self._trusted = len(run) >= LEAST_PULSES and self._is_credible()
        if not self._trusted:
            return []
        last_s = self._accepted[-1].position_s if self._accepted else -1.0
        new = [p for p in run if p.position_s > last_s and p.likeness >= PULSE_LIKENESS]
        self._accepted += new
        return new

    def recent(self, position_s: float) -> list[Pulse]:
        if (
            not self._trusted
            or position_s - self._accepted[-1].position_s > LONGEST_INTERVAL_S + 0.5
        ):
            return []
        since_s = self._run[0].position_s
        return [pulse for pulse in self._accepted if pulse.position_s >= since_s]

    def _is_credible(self) -> bool:
        if self._trusted:
            return self.quality >= KEEP_LIKENESS
        if self.quality < CLEAR_LIKENESS:
            return False
        intervals_s = [b.upstroke_s - a.upstroke_s for a, b in pairwise(self._run)]
        regular = len(intervals_s) >= 8 and max(intervals_s) < REGULAR_SPREAD * min(intervals_s)
        return regular or median(pulse.asymmetry for pulse in self._run) >= ASYMMETRY


def rate_bpm(pulses: list[Pulse]) -> float | None:
    intervals_s = [
        b.upstroke_s - a.upstroke_s for a, b in pairwise(pulses) if b.unknown_s < a.upstroke_s
    ]
    if len(intervals_s) < 2:
        return None
    longest_s = MISSED * median(intervals_s)
    return 60 / fmean([each for each in intervals_s if each < longest_s])
