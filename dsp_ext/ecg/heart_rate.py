"""Heart rate from beats."""

from collections import deque
from itertools import pairwise
from statistics import fmean

from dsp_ext.ecg.beats import Beat

WINDOW_S = 6.0
STALE_S = 4.0
MIN_QUALITY = 0.5


class HeartRate:
    """The mean rate over the last few seconds, or None when it cannot be trusted."""

    def __init__(self) -> None:
        self._beats: deque[Beat] = deque(maxlen=64)

    def add(self, beat: Beat) -> None:
        self._beats.append(beat)

    def read(self, position_s: float) -> tuple[float | None, float]:
        """Beats a minute and a quality from 0 to 1, with the wave processed up to position_s."""
        pairs = [
            (before, after)
            for before, after in pairwise(self._beats)
            if after.unbroken and position_s - after.position_s < WINDOW_S
        ]
        if len(pairs) < 2 or position_s - pairs[-1][1].position_s > STALE_S:
            return None, 0.0
        quality = fmean(after.quality for _, after in pairs)
        if quality < MIN_QUALITY:
            return None, quality
        return 60 / fmean(after.position_s - before.position_s for before, after in pairs), quality
