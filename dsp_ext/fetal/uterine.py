"""Uterine activity from the electrohysterogram in abdominal leads. Experimental."""

import math

import numpy as np

from dsp_ext.conditioning import Band
from dsp_ext.fetal.grid import Floats

BAND = Band(20.0, 0.34, 0.8)
"""Above most breathing and below most heart rates."""
SPAN_S = 20
LONGEST_HOLE_S = 2


class UterineActivity:
    """The RMS of the last 20 s, averaged over the leads that were known for half of them."""

    def __init__(self, leads: int) -> None:
        self._rows = np.full((round(SPAN_S * BAND.rate_hz), leads), np.nan)
        self._unknown = 0

    def add(self, rows: Floats) -> None:
        forgotten = 0
        for number, row in enumerate(rows.tolist(), 1):
            self._unknown = self._unknown + 1 if all(map(math.isnan, row)) else 0
            if self._unknown > LONGEST_HOLE_S * BAND.rate_hz:
                forgotten = len(self._rows) + number
        joined = np.concatenate([self._rows, rows])
        joined[:forgotten] = np.nan
        self._rows = joined[len(rows) :]

    def rms(self) -> float | None:
        levels = []
        for lead in self._rows.T:
            if math.isnan(total := lead.dot(lead)):
                lead = lead[np.isfinite(lead)]
                total = lead.dot(lead)
            if 2 * len(lead) >= len(self._rows):
                levels.append(math.sqrt(total / len(lead)))
        live = [level for level in levels if level > 1e-3 * max(levels)]
        return sum(live) / len(live) if live else None
