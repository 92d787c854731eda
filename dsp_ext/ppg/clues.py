"""What the spectra of light and acceleration say for and against each pulse rate."""

import numpy as np
from numpy.typing import NDArray

from dsp_ext.conditioning import Band

Floats = NDArray[np.float64]

RATE_HZ = 25.0
BAND = Band(RATE_HZ, None, 6.0)
WINDOW_S = 8
ROWS = round(WINDOW_S * RATE_HZ)

_POINTS = 1024
_BINS = np.arange(22, 154, 2)
RATES_BPM = _BINS * 60 * RATE_HZ / _POINTS
"""From 32 to 223."""

_BAND = slice(_BINS[0] - 4, 240)
_LAGS = np.array([-6, -3, 0, 3, 6])
"""In rows. Blood and skin follow a movement with some delay."""
_RIDGE = 0.02
_STILL_G = 0.004
"""An accelerometer's own noise, from row to row, which must cancel nothing."""
_TAPER = np.sin(np.pi * (np.arange(ROWS) + 0.5) / ROWS)[:, None]
_LATE_TAPER = np.r_[np.zeros((ROWS // 2, 1)), _TAPER[::2]]
_SMOOTH = np.exp(-0.5 * (np.subtract.outer(np.arange(ROWS), np.arange(ROWS)) / 15) ** 2)
_SMOOTH /= _SMOOTH.sum(axis=1, keepdims=True)


def _at(*multiples: float, beside: tuple[int, ...] = ()) -> NDArray[np.int_]:
    columns = [*(_BINS * each for each in multiples), *(_BINS + each for each in beside)]
    return np.column_stack(columns).round().astype(int)


_LIGHT_AT = _at(1, 2, 1 / 2, beside=(-3, 3))
_CLEANED_AT = _at(1, 2, 3, 1 / 2, 1 / 3, beside=(-7, -3, 3, 7))
_LATE_AT = _at(1, 2)
_MOTION_AT = _at(1, 2, 1 / 2, 1 / 3, 2 / 3, 3 / 2, beside=(-3, 3))


def clues(light: Floats, acceleration_g: Floats) -> Floats:
    """A row for each of `RATES_BPM`, from `ROWS` + 1 known rows of both, with a column a channel.

    They are log powers at the rate, its overtones, the rates whose overtone it is, and beside it:
    of the light, of what the acceleration leaves unexplained of it, and of the acceleration.
    """
    slopes, jerks = _slopes(light), _slopes(acceleration_g)
    slopes /= slopes.std(axis=0)
    # Each moment counts alike, so that one jolt does not fill the spectrum.
    gain = (_SMOOTH @ np.square(slopes).mean(axis=1, keepdims=True) + 0.01) ** -0.5
    lagged = jerks[(np.arange(ROWS)[:, None] + _LAGS).clip(0, ROWS - 1)].reshape(ROWS, -1)
    slopes, lagged = slopes * gain, lagged * gain
    gram = lagged.T @ lagged
    ridge = _RIDGE * gram.trace() / len(gram) + np.square(_STILL_G * gain).sum()
    cleaned = slopes - lagged @ np.linalg.solve(gram + ridge * np.eye(len(gram)), lagged.T @ slopes)
    motion = _power(jerks, _TAPER).sum(axis=1) + 1e-9
    whole = [
        np.log(np.square(jerks).mean() + _STILL_G**2) / 4 + 2,
        np.log(np.square(cleaned).sum() / np.square(slopes).sum() + 0.01),
        np.log(gain.max() / gain.min()),
        np.log(motion[_BAND].max() / motion[_BAND].mean()) - 2,
    ]
    pooled = _pooled(cleaned, _TAPER)
    return np.column_stack(
        [
            _scaled(_pooled(slopes, _TAPER))[_LIGHT_AT],
            _scaled(pooled)[_CLEANED_AT],
            _scaled(_pooled(cleaned, _LATE_TAPER))[_LATE_AT],
            _scaled(motion)[_MOTION_AT],
            np.log(pooled[_BINS] / pooled[_BINS].max() + 0.01) / 2 + 1,
            np.log(RATES_BPM / 90),
            np.tile(whole, (len(_BINS), 1)),
        ]
    )


def _slopes(rows: Floats) -> Floats:
    steps = rows[1:] - rows[:-1]
    return np.asarray(steps - steps.mean(axis=0))


def _power(rows: Floats, taper: Floats) -> Floats:
    return np.asarray(np.abs(np.fft.rfft(rows * taper, _POINTS, axis=0)) ** 2)


def _pooled(rows: Floats, taper: Floats) -> Floats:
    """One spectrum for all channels, in which those with sharp lines count most."""
    power = _power(rows, taper)
    power /= power[_BAND].sum(axis=0) + 1e-30
    return np.asarray(power @ np.square(power[_BAND]).sum(axis=0) ** 2 + 1e-30)


def _scaled(power: Floats) -> Floats:
    return np.asarray(np.log(power / power[_BAND].mean() + 0.02) / 2)
