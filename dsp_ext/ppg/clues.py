"""What the spectra of light and acceleration say for and against each pulse rate."""

import numpy as np
from numpy.typing import NDArray

from dsp_ext.conditioning import Band
from dsp_ext.ppg.spectra import BINS, POINTS, ROWS, Curve

Singles = NDArray[np.float32]

RATE_HZ = 25.0
BAND = Band(RATE_HZ, None, 6.0)
WINDOW_S = ROWS / RATE_HZ

_BINS = np.arange(11, 77)
RATES_BPM = _BINS * 60 * RATE_HZ / POINTS
"""From 32 to 223."""

MISFIT = 0.4
"""The log of the cleaned light's power over the light's. On wrists, seated or exercising, it
stayed under 0.2."""


def _at(curve: Curve, *multiples: float, beside: tuple[int, ...] = ()) -> NDArray[np.int_]:
    columns = [*(_BINS * each for each in multiples), *(_BINS + each for each in beside)]
    return np.asarray(curve * BINS + np.column_stack(columns).round().clip(0, BINS - 1), int)


_PLACES = np.hstack(
    [
        _at(Curve.LIGHT, 1, 2, 1 / 2, beside=(-2, 2)),
        _at(Curve.CLEANED, 1, 2, 3, 1 / 2, 1 / 3, beside=(-4, -2, -1, 1, 2, 4)),
        _at(Curve.MOTION, 1, 2, 1 / 2, 1 / 3, 2 / 3, 3 / 2),
        _at(Curve.LASTING_LIGHT, 1, 1 / 2),
        _at(Curve.LASTING_CLEANED, 1, 2, 1 / 2, 1 / 3, beside=(-3, -1, 1, 3)),
        _at(Curve.LASTING_MOTION, 1, 2, 1 / 2, beside=(-3, 3)),
        _at(Curve.LASTING_FLOOR, 1, 2, 1 / 2),
        _at(Curve.RATE, 1),
        _at(Curve.WHOLE, 0) + np.arange(6),
    ]
)


def clues(curves: Singles) -> Singles:
    """A row for each of `RATES_BPM`, from the curves of one window or of several in turn.

    They are the log powers at the rate, at its overtones, at the rates whose overtone it is, and
    beside it, and the traits of the whole window.
    """
    windows = curves.reshape(-1, len(Curve) * BINS)
    return windows.take(_PLACES.ravel(), axis=1).reshape(-1, _PLACES.shape[1])


def is_misfit(curves: Singles) -> bool:
    """Whether taking the movement off the light added to it, as when a sensor has left the skin.

    The remembered fit then puts the steps into the cleaned light, where they pass for a pulse.
    """
    return bool(curves[Curve.WHOLE, 3] > MISFIT)
