"""The last few seconds of a wave."""

import numpy as np
from numpy.typing import NDArray

from dsp_ext.arrays.rows import place

Rows = NDArray[np.float64]


class History:
    """Holds the latest block and `keep_s` before it. What came before the first row is NaN."""

    def __init__(self, rate_hz: float, channels: int, keep_s: float) -> None:
        self.rate_hz = rate_hz
        self.channels = channels
        self.count = 0
        """The rows ever given."""
        self._keep = self._end = round(keep_s * rate_hz)
        self._rows = np.full((2 * self._keep, channels), np.nan)

    def append(self, wave: Rows) -> None:
        size = len(wave)
        if self._end + size > len(self._rows):
            kept = self._rows[self._end - self._keep : self._end]
            self._rows = np.concatenate([kept, np.empty((self._keep + size, self.channels))])
            self._end = self._keep
        place(self._rows, self._end, wave)
        self._end += size
        self.count += size

    def rows(self, start: int, stop: int) -> Rows:
        """A view, by row numbers from the first ever given."""
        shift = self._end - self.count
        if start + shift < 0 or stop > self.count:
            raise IndexError(f"rows {start} to {stop} are not held after {self.count} rows")
        return self._rows[start + shift : stop + shift]
