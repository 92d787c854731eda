"""Ventricular beats a minute."""

from collections import deque

from dsp_ext.ecg.beats import Beat

WINDOW_S = 60
LEAST_S = 30


class EctopicRate:
    """Counts over the last minute, leaving out the seconds in which noise could pass for beats."""

    def __init__(self) -> None:
        self._counts: deque[int] = deque(maxlen=WINDOW_S)
        self._trusted: deque[bool] = deque(maxlen=WINDOW_S)
        self._count = 0

    def add(self, beat: Beat) -> None:
        self._count += beat.label == "ventricular"

    def read(self, *, trusted: bool) -> float | None:
        """Call it once a second. None unless this second and half of the minute are trusted."""
        self._counts.append(self._count * trusted)
        self._trusted.append(trusted)
        self._count = 0
        if not trusted or (seconds := sum(self._trusted)) < LEAST_S:
            return None
        return 60 * sum(self._counts) / seconds
