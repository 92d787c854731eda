"""What a driver hands to the pipeline, whatever the device."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

KINDS = ("ecg", "ppg", "abdominal", "accel")
MAX_CHANNELS = 16


@dataclass(frozen=True, slots=True)
class SignalInfo:
    kind: str
    """One of `KINDS`. A device has at most one signal of each."""
    channels: tuple[str, ...]
    unit: str
    rate_hz: float


@dataclass(frozen=True, slots=True)
class Description:
    """Comes first on each connection."""

    signals: tuple[SignalInfo, ...]
    boot_id: int = 0
    """While this stays the same, device time and counters run on from the last connection."""
    clock_tolerance: float = 0.01
    """How far the device's clock can be from its nominal speed, as a fraction."""


@dataclass(frozen=True, slots=True, eq=False)
class Samples:
    signal: str
    index: int
    """The first sample's number. It may wrap at 32 bits."""
    time_s: float
    """The first sample's time on the device's clock."""
    rate_hz: float
    """Nominal."""
    values: NDArray[np.float64]
    """Shape (samples, channels), in the signal's unit; NaN where unknown."""
    lead_off: int = 0
    """A bit per channel, lowest first."""

    @property
    def end_s(self) -> float:
        return self.time_s + len(self.values) / self.rate_hz

    def known_runs(self) -> list["Samples"]:
        """The frame without the samples of which no channel is known, which thus become gaps."""
        if self.lead_off or not math.isnan(self.values.min()):
            return [self]
        known = ~np.isnan(self.values).all(axis=1)
        edges = np.flatnonzero(np.diff(known, prepend=False, append=False)).tolist()
        return [
            replace(
                self,
                index=self.index + start,
                time_s=self.time_s + start / self.rate_hz,
                values=self.values[start:stop],
            )
            for start, stop in zip(edges[::2], edges[1::2], strict=True)
        ]


@dataclass(frozen=True, slots=True)
class Battery:
    percent: int | None


Frame = Description | Samples | Battery


def difference_u32(a: int, b: int) -> int:
    """`a - b` for counters that wrap at 32 bits."""
    return (a - b + 2**31) % 2**32 - 2**31
