"""What an analysis is."""

from collections.abc import Iterable, Mapping
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from streaming.messages import DeviceMessage

Reading = tuple[float | None, float]
"""A vital's value, or None when it cannot be trusted, and its quality from 0 to 1."""


class Analysis(Protocol):
    """Reads one filtered signal. Its times are positions: seconds of wave since its first row."""

    @property
    def units(self) -> Mapping[str, str]:
        """The unit of each vital that it reports."""

    def process(self, wave: NDArray[np.float64]) -> Iterable[DeviceMessage]:
        """Take the next rows, NaN where unknown; return what was found, with positions as `t`."""

    def read(self, position_s: float) -> Mapping[str, Reading]:
        """The vitals as of the rows so far. Called once a second."""
