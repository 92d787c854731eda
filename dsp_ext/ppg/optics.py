"""What a probe's channels carry, going by their names."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


class Optics:
    """`weights` mixes the channels into the wave to find pulses in and, for an oximeter, red.

    That wave is the infrared if there is one, or else the mean. Ambient light is taken off both.
    """

    def __init__(self, channels: Sequence[str]) -> None:
        words = [set(re.findall("[a-z]+", name.lower())) for name in channels]
        infrared = np.array([bool(word & {"ir", "infrared", "infra"}) for word in words])
        red = np.array(["red" in word for word in words]) & ~infrared
        ambient = np.array(["ambient" in word for word in words])
        if ambient.all():
            ambient[:] = False
        infrared, red = infrared & ~ambient, red & ~ambient
        self.is_oximeter = bool(red.any() and infrared.any())
        columns = (
            [infrared, red] if self.is_oximeter else [infrared if infrared.any() else ~ambient]
        )
        dark = ambient / max(ambient.sum(), 1)
        self.weights = np.column_stack([column / column.sum() - dark for column in columns])
        self._lit, self._dark = np.flatnonzero(~ambient), np.flatnonzero(ambient)
        self.colours = len(self._lit)
        self.channels: list[int] = np.flatnonzero(self.weights.any(axis=1)).tolist()
        """Those in use."""

    def lights(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        """A column for each of the `colours`, less the ambient light."""
        if not len(self._dark):
            return rows
        return np.asarray(rows[:, self._lit] - rows[:, self._dark].mean(axis=1, keepdims=True))
