"""Tells a still heart from leads that show nothing, and from noise that could hide a beat."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp_ext.ecg.activity import activity
from dsp_ext.ecg.history import History

SLOT_S = 0.2
SLOTS = 10
SWING_S = 0.05
"""A QRS complex makes its whole swing in this time; P and T waves and the baseline do not."""

FLAT_MV = 1e-4
"""A second difference far below that of any amplifier's own noise."""

# A swing could be a beat, or hide one, from this share of the usual complex on, within limits.
LOUD_SHARE = 1 / 3
LOUD_MV = (0.05, 0.4)
FIRST_USUAL_MV = 0.6


class State(NamedTuple):
    known: NDArray[np.bool_]
    """Per lead: it has samples now."""
    live: NDArray[np.bool_]
    """Per lead: it has samples now, and has not been a flat line for the last 2 s."""
    quiet_s: float
    """For how long live leads have shown nothing that could be a beat."""


class StateWatch:
    """Looks at the last 2 s of a history. Call `look` at least that often while samples come."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._slot = round(SLOT_S * history.rate_hz)
        self._lag = round(SWING_S * history.rate_hz)
        self._usual_mv = np.full(history.channels, FIRST_USUAL_MV)
        self._quiet_from = 0
        self._looked_to = 0

    def look(self, *, beating: bool) -> State:
        """`beating` says that the last 2 s hold trusted beats, whose size is then learned."""
        stop = self._history.count
        start = stop - SLOTS * self._slot
        rows = self._history.rows(start - self._lag, stop)
        swing_mv, roughness_mv = activity(rows, self._slot, self._lag)
        moves = roughness_mv > FLAT_MV
        swing_mv = np.where(moves, swing_mv, 0)
        if beating:
            self._usual_mv += (swing_mv.max(axis=0) - self._usual_mv) / 4

        loud_mv = np.clip(LOUD_SHARE * (moves * self._usual_mv).max(axis=1), *LOUD_MV)
        unclear = np.flatnonzero((swing_mv.max(axis=1) > loud_mv) | ~moves.any(axis=1))
        if len(unclear):
            self._quiet_from = max(self._quiet_from, start + (int(unclear[-1]) + 1) * self._slot)
        elif self._looked_to < start:
            self._quiet_from = start
        self._looked_to = stop

        known = (roughness_mv[-2:] < math.inf).any(axis=0)
        quiet_s = (stop - self._quiet_from) / self._history.rate_hz
        live = known & moves.any(axis=0)
        return State(known, live, quiet_s)
