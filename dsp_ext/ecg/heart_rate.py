"""Heart rate from beats."""

from collections import deque
from itertools import pairwise
from statistics import median

from dsp_ext.ecg.beats import Beat

WINDOW_S = 6.0
LATEST_DECISION_S = 2.0
STALE_S = 4.5
SLOW_WINDOW_S = 9.0
"""Two intervals are needed, and at 20 a minute the usual window does not always hold them."""
FLUTTER_S, LAPSE = 0.35, 4
"""Among intervals so short, one so many times as long is taken for missed waves."""
FASTEST_BPM = 303
"""300, and the error of the measure."""

# Noise can reach middling quality for a while. So only a clear signal earns trust, and each
# reading below the quality that keeps it uses some up.
CLEAR_QUALITY = 0.75
KEEP_QUALITY = 0.55
FULL_TRUST = 0.3
EARNING_S = 2.0
"""A burst of muscle noise can pass for a few beats, but not for so long."""

# Failing that, noise is seldom regular.
REGULAR_QUALITY = 0.4
REGULAR_INTERVALS = 5
REGULAR_SPREAD = 1.1


class HeartRate:
    """The mean rate over the last few seconds, or None when it cannot be trusted."""

    def __init__(self) -> None:
        self._beats: deque[Beat] = deque(maxlen=64)
        self._trust = 0.0
        self.too_fast = False
        """The last reading had no rate because clear complexes came at over 300 a minute."""

    def add(self, beat: Beat) -> None:
        self._beats.append(beat)

    def forget(self) -> None:
        self._beats.clear()
        self._trust = 0.0

    def read(self, position_s: float, *, vouched: bool = False) -> tuple[float | None, float]:
        """Beats a minute and a quality from 0 to 1, with the wave processed up to position_s.

        Call it about once a second: a rate that was trusted last time is kept on less evidence.
        So is one that is `vouched` for, by another reading that sees sure beats.
        """
        while len(self._beats) > 2 and self._beats[1].position_s <= position_s - SLOW_WINDOW_S:
            self._beats.popleft()
        trust, self._trust = self._trust, 0.0
        self.too_fast = False
        since_s = position_s - WINDOW_S
        intervals_s = self._intervals_s(since_s)
        if len(intervals_s) == 1 and intervals_s[0] > WINDOW_S / 3:
            intervals_s = self._intervals_s(position_s - SLOW_WINDOW_S)[-2:]
        if len(intervals_s) < 2:
            return None, 0.0
        silence_s = position_s - self._beats[-1].position_s
        if silence_s > min(STALE_S, max(intervals_s) + LATEST_DECISION_S):
            return None, 0.0

        qualities = [beat.quality for beat in self._beats if beat.position_s > since_s]
        quality = sum(qualities) / len(qualities)
        if quality >= (KEEP_QUALITY if vouched else CLEAR_QUALITY) and (
            trust or sum(intervals_s) >= EARNING_S
        ):
            self._trust = FULL_TRUST
        elif trust:
            self._trust = min(FULL_TRUST, max(0.0, trust + quality - KEEP_QUALITY))
        if not (self._trust or (quality >= REGULAR_QUALITY and _is_regular(intervals_s))):
            return None, quality / 2
        # An even count keeps the rate steady when long and short intervals alternate.
        even_s = intervals_s[len(intervals_s) % 2 :]
        rate_bpm = 60 * len(even_s) / sum(even_s)
        self.too_fast = rate_bpm > FASTEST_BPM
        return (None if self.too_fast else rate_bpm), quality

    def _intervals_s(self, since_s: float) -> list[float]:
        """Those that end after a time. Complexes passed over divide theirs, unless by chance."""
        ends = [
            (beat.position_s - before.position_s, beat.passed_over + 1)
            for before, beat in pairwise(self._beats)
            if beat.position_s > since_s and beat.unbroken
        ]
        intervals_s = [interval_s for interval_s, _ in ends]
        if ends and min(intervals_s) < FLUTTER_S and (usual_s := median(intervals_s)) < FLUTTER_S:
            ends = [end for end in ends if end[0] < LAPSE * usual_s]
        if len([parts for _, parts in ends if parts > 1]) < 2:
            return [interval_s for interval_s, _ in ends]
        return [interval_s / parts for interval_s, parts in ends for _ in range(parts)]


def _is_regular(intervals_s: list[float]) -> bool:
    enough = len(intervals_s) >= REGULAR_INTERVALS
    return enough and max(intervals_s) < REGULAR_SPREAD * min(intervals_s)
