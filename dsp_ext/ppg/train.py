"""Tells a train of pulses from noise, and gives its rate."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise

from dsp_ext.ppg.evidence import NO_EVIDENCE, Traits, weigh
from dsp_ext.ppg.shapes import Pulse, median, steepness

WINDOW_S = 6.0
LEAST_PULSES = 5
LONGEST_INTERVAL_S = 3.5
STALE_S = 2.75
"""An interval at 30 a minute, and the time to find the pulse that ends it. Slower ones get more."""
WAIT_S = 10.0
"""How long a pulse waits for the train to be trusted, and a train is remembered."""

TRUST_EVIDENCE = 1.5
LASTING_EVIDENCE = -0.5
LASTING_WEIGHT = 0.1
KEEP_EVIDENCE = -1.5

SURE_LIKENESS = 0.8
SURE_HEIGHTS = (0.15, 2.0)
LEAST_LIKENESS = 0.4
LEAST_HEIGHT = 0.04
SLOWEST_RISE_S = 0.35

QUIET_SHARE = 0.25
"""Of the last pulses' steepest slope. A trace whose slope spans less holds no such pulse."""
FADED_SHARE = 0.6
"""Under this, they have gone or much shrunk. Their own slopes span more than 1."""

# Ratios of intervals.
EVEN = 1.15
FAR = 1.25

# In usual intervals.
LIKE_APART = 0.33
APART = 0.5
GAP = 1.5
MISSED = 1.75
REACH = 2.3


class PulseTrain:
    """Trusts a run on strong evidence at once, or on weak evidence that lasts.

    Doubtful and weak pulses wait, and are believed only where they fit before a sure one.
    """

    def __init__(self) -> None:
        self._run: deque[Pulse] = deque(maxlen=32)
        self._waiting: deque[Pulse] = deque(maxlen=64)
        self._believed: deque[Pulse] = deque(maxlen=32)
        self._usual: Traits | None = None
        """Of the latest run, if that is trusted."""
        self._evidence = NO_EVIDENCE
        self._lasting = NO_EVIDENCE / 2
        self._sure_s = -math.inf

    @property
    def quality(self) -> float:
        """From 0 to 1. Noise all but never gives the evidence for 0.5."""
        return min(0.3 + self._evidence / 5, 1.0) if self._usual else 0.0

    def add(self, pulse: Pulse) -> list[Pulse]:
        """The pulses that can now be believed: this one, and any that waited for it."""
        if pulse.clear:
            self._usual = self._judge(pulse)
        usual = self._usual
        if not (usual and _is_sure(pulse, usual)):
            self._waiting.append(pulse)
            return []
        new = [pulse]
        if self._waiting and (worthy := self._worth_placing(pulse, usual)):
            new[:0] = _between(self._sure_s, pulse.position_s, worthy, usual)
        self._waiting.clear()
        self._believed += new
        self._sure_s = pulse.position_s
        return new

    def recent(self, position_s: float) -> list[Pulse]:
        """The pulses of the last few seconds; none unless sure ones still come."""
        if not self._usual:
            return []
        if position_s - self._sure_s > max(STALE_S, 1.1 * self._usual.interval_s + 0.55):
            return []
        since_s = self._run[0].position_s
        return [pulse for pulse in self._believed if pulse.position_s >= since_s]

    def has_left(self, rate_bpm: float) -> bool:
        """Whether the last four clear pulses, trusted or not, keep an even and far other rate."""
        times_s = [pulse.upstroke_s for pulse in self._run][-4:]
        shares = [(b - a) * rate_bpm / 60 for a, b in pairwise(times_s)]
        if len(shares) < 3 or max(shares) > EVEN * min(shares):
            return False
        return min(shares) > FAR or max(shares) < 1 / FAR

    def is_quiet(self, slope_span: float, share: float = QUIET_SHARE) -> bool:
        """Whether a trace with this span of slopes is too calm to hide pulses like the last."""
        return bool(self._believed) and slope_span < share * steepness(self._believed)

    def _worth_placing(self, sure: Pulse, usual: Traits) -> list[Pulse]:
        """A new train reaches back only as far as like pulses follow on: before that was noise."""
        is_new = sure.position_s - self._sure_s > WAIT_S
        worthy = [sure]
        for pulse in reversed(self._waiting):
            broken = worthy[-1].position_s - pulse.position_s > REACH * usual.interval_s
            if pulse.position_s < sure.position_s - WAIT_S or (is_new and broken):
                break
            pulse.judge_by(sure)
            if (
                pulse.fit >= (SURE_LIKENESS if is_new else LEAST_LIKENESS)
                and pulse.height >= LEAST_HEIGHT * usual.height
                and pulse.rise_s <= SLOWEST_RISE_S
            ):
                worthy.append(pulse)
        return worthy[1:]

    def _judge(self, pulse: Pulse) -> Traits | None:
        """The traits of the run that this pulse ends, if that is trusted."""
        run = self._run
        if run and pulse.position_s - run[-1].position_s > LONGEST_INTERVAL_S:
            run.clear()
        run.append(pulse)
        while len(run) > LEAST_PULSES and run[0].position_s < pulse.position_s - WINDOW_S:
            run.popleft()
        evidence, usual = weigh(run) if len(run) >= LEAST_PULSES else (NO_EVIDENCE / 2, None)
        self._evidence = evidence
        self._lasting += LASTING_WEIGHT * (evidence - self._lasting)
        known = self._lasting >= LASTING_EVIDENCE or pulse.position_s - self._sure_s < WAIT_S
        return usual if evidence >= (KEEP_EVIDENCE if known else TRUST_EVIDENCE) else None


def _is_sure(pulse: Pulse, usual: Traits) -> bool:
    """The cleaner the train, the less a pulse may differ from it."""
    low, high = SURE_HEIGHTS
    return (
        pulse.clear
        and pulse.likeness >= max(SURE_LIKENESS, 0.95 - 2 * (1 - usual.likeness))
        and pulse.asymmetry > min(0.7 * usual.asymmetry, 1)
        and low <= pulse.height / usual.height <= high
    )


def _between(start_s: float, stop_s: float, pulses: list[Pulse], usual: Traits) -> Iterator[Pulse]:
    """Those that fit between two believed pulses, in order. The best is placed first."""
    is_gap = stop_s - start_s > GAP * usual.interval_s

    def fits(pulse: Pulse) -> bool:
        room = min(pulse.position_s - start_s, stop_s - pulse.position_s) / usual.interval_s
        if not pulse.clear:
            return is_gap and room > APART
        return room > (LIKE_APART if pulse.fit >= SURE_LIKENESS else APART)

    if fitting := list(filter(fits, pulses)):
        best = max(fitting, key=lambda pulse: pulse.fit * min(pulse.height, usual.height))
        yield from _between(start_s, best.position_s, fitting, usual)
        yield best
        yield from _between(best.position_s, stop_s, fitting, usual)


def rate_bpm(pulses: Sequence[Pulse]) -> float | None:
    """From the mean interval, without those that span a missed pulse or unknown samples."""
    intervals_s = [
        b.upstroke_s - a.upstroke_s for a, b in pairwise(pulses) if b.unknown_s < a.upstroke_s
    ]
    if len(intervals_s) < 2:
        return None
    longest_s = MISSED * median(intervals_s)
    whole_s = [each for each in intervals_s if each < longest_s]
    return 60 * len(whole_s) / sum(whole_s)
