"""What is known of a signal's inputs beside their samples."""

import math

import numpy as np
from numpy.typing import NDArray

from acquisition.frames import SignalInfo
from dsp_ext.arrays.rows import reaches


class Inputs:
    """It follows the raw samples, so it runs slightly ahead of the filtered ones."""

    def __init__(self, info: SignalInfo) -> None:
        self.rate_hz = info.rate_hz
        """The device's nominal rate."""
        self.leads_off: list[int] = []
        """The channels that the device reports as off, from 0."""
        self.clipped_s = np.full(len(info.channels), -math.inf)
        """Per channel, the host time of the latest sample at an end of the converter's range."""
        self._limits = info.limits

    def check_range(self, samples: NDArray[np.float64], start_s: float, rate_hz: float) -> None:
        if self._limits is None:
            return
        low, high = self._limits
        if reaches(samples, low, high):
            rows, channels = np.nonzero((samples <= low) | (samples >= high))
            self.clipped_s[channels] = start_s + rows / rate_hz
