"""Hands the slow part of the acceleration to the analyses of the device's other signals."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Analysis, Context, Reading
from acquisition.frames import SignalInfo
from acquisition.options import SignalOptions
from dsp_ext.ppg.clues import BAND


class Sway(NamedTuple):
    """About a second of acceleration, at the time of its first row."""

    time_s: float
    rows_g: NDArray[np.float32]


class Swaying(Analysis):
    band = BAND
    can_wait = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._parts: list[NDArray[np.float32]] = []

    @classmethod
    def applies(cls, info: SignalInfo, options: SignalOptions) -> bool:
        return len(info.channels) == 3

    def process(self, wave: NDArray[np.float64]) -> tuple[()]:
        self._parts.append(wave.astype(np.float32))
        return ()

    def read(self, now_s: float) -> Mapping[str, Reading]:
        if self._parts:
            context, rows_g = self.context, np.concatenate(self._parts)
            start_s = context.to_host_s(context.position_s - len(rows_g) / BAND.rate_hz)
            context.note(Sway(start_s, rows_g))
            self._parts.clear()
        return {}


def acceleration_at(context: Context, times_s: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The device's three axes at these settled times, if they are known throughout."""
    found = context.own(Sway, times_s[0] - 1.5, times_s[-1] + 0.1)
    if not found:
        return None
    rows_g = np.concatenate([each.rows_g for each in found], dtype=float)
    counts = np.array([len(each.rows_g) for each in found])
    ends_s = np.array([each.time_s for each in found]) + counts / BAND.rate_hz
    known_s = (ends_s - counts.cumsum() / BAND.rate_hz).repeat(counts)
    known_s += np.arange(len(rows_g)) / BAND.rate_hz
    edges_s = np.concatenate([times_s[:1], known_s, times_s[-1:]])
    if (edges_s[1:] - edges_s[:-1]).max() > 0.5:
        return None
    axes_g = np.array([np.interp(times_s, known_s, axis) for axis in rows_g.T]).T
    return axes_g if np.isfinite(axes_g).all() else None
