"""Heart rate from beats."""

from collections import deque
from itertools import pairwise
from statistics import fmean

from dsp_ext.ecg.beats import Beat

WINDOW_S = 6.0
LATEST_DECISION_S = 2.0
STALE_S = 4.0

# Noise can reach middling quality for a while, so it takes more to start than to carry on.
START_QUALITY = 0.8
KEEP_QUALITY = 0.45
REGULAR_QUALITY = 0.3
REGULAR_INTERVALS = 5
REGULAR_SPREAD = 1.1


class HeartRate:
    """The mean rate over the last few seconds, or None when it cannot be trusted."""

    def __init__(self) -> None:
        self._beats: deque[Beat] = deque(maxlen=64)
        self._trusted = False

    def add(self, beat: Beat) -> None:
        self._beats.append(beat)

    def read(self, position_s: float) -> tuple[float | None, float]:
        """Beats a minute and a quality from 0 to 1, with the wave processed up to position_s.

        Call it about once a second: a rate that was trusted last time is kept on less evidence.
        """
        was_trusted, self._trusted = self._trusted, False
        since_s = position_s - WINDOW_S
        intervals_s = [
            beat.position_s - before.position_s
            for before, beat in pairwise(self._beats)
            if beat.unbroken and beat.position_s > since_s
        ]
        if len(intervals_s) < 2:
            return None, 0.0
        silence_s = position_s - self._beats[-1].position_s
        if silence_s > min(STALE_S, max(intervals_s) + LATEST_DECISION_S):
            return None, 0.0

        quality = fmean(beat.quality for beat in self._beats if beat.position_s > since_s)
        self._trusted = quality >= (KEEP_QUALITY if was_trusted else START_QUALITY)
        if not (self._trusted or (quality >= REGULAR_QUALITY and _is_regular(intervals_s))):
            return None, quality / 2
        # An even count keeps the rate steady when long and short intervals alternate.
        return 60 / fmean(intervals_s[len(intervals_s) % 2 :]), quality


def _is_regular(intervals_s: list[float]) -> bool:
    enough = len(intervals_s) >= REGULAR_INTERVALS
    return enough and max(intervals_s) < REGULAR_SPREAD * min(intervals_s)
