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
