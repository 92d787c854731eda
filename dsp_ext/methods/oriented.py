"""Pulse shapes in an oriented basis, after T. Tereshchenko and Yu. Yamnenko (2016).

For N = 3^n, let k be the dot product of the base-3 digits of an index and a time, modulo 3. The
bases are r = (1, 0, -1)[k] and d = (1, 1, -2)[k], and each undoes the other but for a factor N.
"""

import numpy as np
from numpy.typing import NDArray

from dsp_ext.methods.bases import oriented
from dsp_ext.methods.blocks import Floats

Integers = NDArray[np.int64]

_EXPRESS_FILTER = np.array([1, 1, 1, -2, -2, -2, 1, 1, 1])  # d(6)


def transform(values: Integers, *, dual: bool = False) -> Integers:
    """N times the spectrum along the last axis, in the basis r, or in d if `dual`."""
    rows = np.ascontiguousarray(values.astype(np.int64, casting="safe", copy=False))
    return oriented(rows.reshape(-1, rows.shape[-1]), dual).reshape(rows.shape)


def resample(pulse: Floats, points: int) -> Floats:
    """So many points over one period, from the pulse's first sample up to its last."""
    return np.interp(np.arange(points) * (len(pulse) - 1) / points, np.arange(len(pulse)), pulse)


def express_score(pulse: Floats) -> float:
    """The matched filter for the authors' ideal pulse, r(6), on nine points from the maximum.

    It gives 1 for that pulse, and 0 for every other function of its basis.
    """
    points = pulse if len(pulse) == 9 else resample(pulse, 9)
    rotated = np.roll(points, -int(np.argmax(points)))
    return float(rotated @ _EXPRESS_FILTER / max(4.5 * np.ptp(points), 1e-300))
