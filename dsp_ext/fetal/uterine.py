"""Uterine activity from the electrohysterogram in abdominal leads. Experimental."""

import math
from collections import deque

import numpy as np

from dsp_ext.conditioning import Band
from dsp_ext.fetal.grid import Floats

BAND = Band(20.0, 0.34, 0.8)
"""Above most breathing and below most heart rates."""
SPAN_S = 20
LONGEST_HOLE_S = 2


class UterineActivity:
    """The RMS of the last 20 s, averaged over the leads that were known for half of them."""

    def __init__(self) -> None:
        self._rows: deque[Floats] = deque(maxlen=round(SPAN_S * BAND.rate_hz))
        self._unknown = 0

    def add(self, rows: Floats) -> None:
        for row in rows:
            self._unknown = self._unknown + 1 if math.isnan(np.fmax.reduce(row)) else 0
            self._rows.append(row)
            if self._unknown > LONGEST_HOLE_S * BAND.rate_hz:
                self._rows.clear()

    def rms(self) -> float | None:
        if not self._rows:
            return None
        rows = np.array(self._rows)
        usable = np.isfinite(rows).sum(axis=0) >= SPAN_S * BAND.rate_hz / 2
        levels = np.sqrt(np.nanmean(rows[:, usable] ** 2, axis=0))
        live = levels[levels > 1e-3 * levels.max(initial=0)]
        return float(live.mean()) if len(live) else None
