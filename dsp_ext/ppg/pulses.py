"""Finds what may be pulses, and measures each."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp_ext.conditioning import Band
from dsp_ext.ppg.upstrokes import Upstrokes

Floats = NDArray[np.float64]

BAND = Band(50.0, None, 6.0)
AHEAD_S = 0.4
VOTE_S = 2.0
VOTE_WEIGHT = 0.1
TEMPLATE_WEIGHT = 0.1
LEAST_CLEARANCE = 0.1
LEAST_RED_LIKENESS = 0.7
FLAT_SHARE = 1e-5
ECHO_S = 0.42
ECHO_SHARE = 0.65
"""Of the slope of the pulse before. In an artery the dicrotic wave can be half as steep."""

MASK = {
    -3.2: 0.08,
    -2.5: 0.1,
    -1.5: 0.15,
    -0.6: 0.25,
    -0.4: 0.4,
    -0.2: 0.6,
    -0.16: 1,
    0.16: 1,
    0.2: 0.5,
    0.4: 0.3,
}
"""By seconds from an upstroke, the share of a slope there that a clear upstroke exceeds."""

_AHEAD = round(AHEAD_S * BAND.rate_hz)
_VOTE = round(VOTE_S * BAND.rate_hz)
_SHAPE = slice(_AHEAD - 1 - round(0.2 * BAND.rate_hz), None)


@dataclass(frozen=True, slots=True, eq=False)
class Pulse:
    position_s: float
    """Of the systolic peak."""
    upstroke_s: float
    """Where it rises fastest."""
    rise_s: float
    """How long it would take to rise at its steepest, which a creeping foot hardly changes."""
    height: float
    """From foot to peak."""
    level: float
    """Midway between foot and peak."""
    dips: bool
    """Whether the wave goes down at systole, as light does."""
    clear: bool
    """If not, it lies in the shadow of a steeper slope, like a dicrotic wave or a weak beat."""
    shape: Floats
    """Its slope, centred and of length 1."""
    template: Floats
    """The same, averaged over the clear pulses before it."""
    likeness: float
    """The correlation of the two."""
    asymmetry: float
    """The steepest rise over the steepest fall."""
    ratio: float
    """Red's relative pulse over infrared's; NaN unless both show the same pulse."""
    unknown_s: float
    """The position of the latest unknown row."""


class PulseDetector:
    """Takes rows in `BAND`, either way up and in any scale. Noise too gives it pulses."""

    def __init__(self, weights: Floats) -> None:
        offsets_s = np.arange(round(min(MASK) * BAND.rate_hz), _AHEAD + 1) / BAND.rate_hz
        mask = np.interp(offsets_s, list(MASK), list(MASK.values()))
        self._kernel = Upstrokes(weights, mask, _AHEAD, LEAST_CLEARANCE, _VOTE, VOTE_WEIGHT)
        self._template: Floats | None = None
        self._count = 0
        self._last_row = self._last_slope = self._interval_rows = 0.0

    def process(self, rows: Floats) -> list[Pulse]:
        return [pulse for found in self._kernel.process(rows) if (pulse := self._measure(*found))]

    def is_unknown(self) -> bool:
        return self._kernel.unknown_row == self._kernel.rows - 1

    def is_flat(self) -> bool:
        wave = self._kernel.latest(_VOTE)[:, 0]
        return bool(np.ptp(wave) <= FLAT_SHARE * abs(wave[-1]) + 1e-15)

    def slope_span(self) -> float:
        """From the least to the greatest slope of the last `VOTE_S`, per second."""
        return float(np.ptp(np.diff(self._kernel.latest(_VOTE)[:, 0]))) * BAND.rate_hz

    def _measure(self, row: int, sign: int, clearance: float, levels: Floats) -> Pulse | None:
        wave = sign * levels[:, 0]
        slopes = wave[2:] - wave[:-2]
        shape = _unit(slopes[_SHAPE])
        slope, steepest = slopes.tolist(), _AHEAD - 1
        peak, foot = _end_of_rise(slope[steepest:]), _end_of_rise(slope[steepest::-1])
        if shape is None or peak is None:
            return None
        foot = foot or _AHEAD
        top, bottom = wave[_AHEAD + round(peak)], wave[_AHEAD - round(foot)]
        if not top > bottom:
            return None
        template = shape if self._template is None else self._template
        before, at, after = slope[steepest - 1 : steepest + 2]
        if clear := clearance >= 1 and not self._is_echo(row, at):
            self._interval_rows, self._last_row, self._last_slope = row - self._last_row, row, at
            self._count += 1
            weight = max(TEMPLATE_WEIGHT, 1 / self._count)
            self._template = template + weight * (shape - template)
        template = template / math.sqrt(template @ template)
        return Pulse(
            position_s=(row + peak) / BAND.rate_hz,
            upstroke_s=(row + (after - before) / (4 * at - 2 * (before + after))) / BAND.rate_hz,
            rise_s=2 * float(top - bottom) / at / BAND.rate_hz,
            height=float(top - bottom),
            level=float(sign * (top + bottom) / 2),
            dips=sign < 0,
            clear=clear,
            shape=shape,
            template=template,
            likeness=float(shape @ template),
            asymmetry=at / max(-min(slope[_SHAPE]), at / 10),
            ratio=_ratio(levels, template) if levels.shape[1] > 1 else math.nan,
            unknown_s=self._kernel.unknown_row / BAND.rate_hz,
        )

    def _is_echo(self, row: int, slope: float) -> bool:
        """Whether it is a weaker slope within the systole of the last clear pulse."""
        systole_rows = min(ECHO_S * BAND.rate_hz, 0.45 * self._interval_rows)
        return row - self._last_row < systole_rows and slope < ECHO_SHARE * self._last_slope


def _end_of_rise(slope: list[float]) -> float | None:
    """Rows from the steepest slope, the first, to where the wave turns or eases most."""
    for row, value in enumerate(slope):
        if value <= 0:
            return row + value / (slope[row - 1] - value)
    least = min(slope)
    return slope.index(least) if least < slope[0] / 4 else None


def _unit(values: Floats) -> Floats | None:
    centred = values - values.sum() / len(values)
    size = math.sqrt(centred @ centred)
    return centred / size if size > 0 else None


def _ratio(levels: Floats, template: Floats) -> float:
    """Each colour's pulse is its projection on the template, so that noise biases neither."""
    slopes = (levels[2:] - levels[:-2])[_SHAPE]
    infrared_level, red_level = levels[_AHEAD].tolist()
    infrared, red = (template @ slopes).tolist()
    red_shape = _unit(slopes[:, 1])
    if red_shape is None or not (infrared_level > 0 and red_level > 0 and infrared * red > 0):
        return math.nan
    if abs(red_shape @ template) < LEAST_RED_LIKENESS:
        return math.nan
    return float(red * infrared_level / (infrared * red_level))
