"""Keeps out the leap that an ECG front end makes when it is switched on."""

import numpy as np
from numpy.typing import NDArray

CALM_MV = 1.0
CALM_S = 0.25
LONGEST_S = 3.0
"""An offset that lasts longer is the electrodes', and the filters deal with it."""


class Settling:
    """The signal has settled once its baseline has stayed near zero for a while."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._calm_s = self._elapsed_s = 0.0

    def discards(self, values_mv: NDArray[np.float64]) -> bool:
        if self._calm_s >= CALM_S or self._elapsed_s >= LONGEST_S:
            return False
        duration_s = len(values_mv) / self._rate_hz
        self._elapsed_s += duration_s
        is_calm = abs(np.median(values_mv)) < CALM_MV
        self._calm_s = self._calm_s + duration_s if is_calm else 0.0
        return True


class Swing:
    """An H10's baseline swings through zero, so one that starts off it is given the whole time.

    A captured one starts at -5.9 mV, is at +7.3 mV after 0.55 s, and at 0.2 mV after 3 s.
    """

    def __init__(self, rate_hz: float) -> None:
        self._left = round(LONGEST_S * rate_hz)
        self._swings: bool | None = None

    def blank(self, values_mv: NDArray[np.float64]) -> NDArray[np.float64]:
        """The values, unknown while it lasts."""
        if self._swings is None:
            halves = np.array_split(values_mv, min(2, len(values_mv)))
            self._swings = any(abs(np.median(half)) > CALM_MV for half in halves)
        if self._swings and self._left > 0:
            values_mv[: self._left] = np.nan
            self._left -= len(values_mv)
        return values_mv
