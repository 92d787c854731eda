"""What a driver hands to the pipeline, whatever the device."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from dsp_ext.arrays.rows import has_unknown
from dsp_ext.motion.sites import Worn

KINDS = ("ecg", "ppg", "abdominal", "accel")
MAX_CHANNELS = 16


@dataclass(frozen=True, slots=True)
class SignalInfo:
    kind: str
    """One of `KINDS`. A device has at most one signal of each."""
    channels: tuple[str, ...]
    unit: str
    rate_hz: float
    rates_hz: tuple[float, ...] = ()
    """The rates that `Driver.set_rate` can choose from; none if it is fixed."""
    limits: tuple[float, float] | None = None
    """A value at or beyond either of these is clipped."""


@dataclass(frozen=True, slots=True)
class Description:
    """Comes first on each connection."""

    signals: tuple[SignalInfo, ...]
    boot_id: int = 0
    """While this stays the same, device time and counters run on from the last connection."""
    clock_tolerance: float = 0.01
    """How far the device's clock can be from its nominal speed, as a fraction."""
    vitals: Mapping[str, str] = field(default_factory=dict)
    """The unit of each vital that the device works out itself and sends as a `Measurement`."""
    worn: Worn | None = None
    """Where on the body, if the device is made for one place."""


@dataclass(eq=False)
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
    speed: float = 1.0
    """The true rate by the device's clock over the nominal one, where two oscillators differ."""
    estimated: bool = False
    """Whether `index` was judged from a clock, so that a gap before this frame is an estimate."""
    row_bytes: float = 0.0
    """What one more sample would have cost on the link, for signals whose rate can change."""
    period_s: float = field(init=False, default=0.0)
    end_s: float = field(init=False, default=0.0)

    def __post_init__(self) -> None:
        self.period_s = 1 / (self.rate_hz * self.speed)
        self.end_s = self.time_s + len(self.values) * self.period_s

    def known_runs(self) -> list["Samples"]:
        """The frame without the samples of which no channel is known, which thus become gaps."""
        if self.lead_off or not has_unknown(self.values):
            return [self]
        known = ~np.isnan(self.values).all(axis=1)
        edges = np.flatnonzero(np.diff(known, prepend=False, append=False)).tolist()
        return [
            replace(
                self,
                index=self.index + start,
                time_s=self.time_s + start * self.period_s,
                values=self.values[start:stop],
            )
            for start, stop in zip(edges[::2], edges[1::2], strict=True)
        ]


@dataclass(frozen=True, slots=True)
class Battery:
    percent: int | None


@dataclass(frozen=True, slots=True)
class Break:
    """The device's counters and time start again here, as after a command that restarts them."""


@dataclass(frozen=True, slots=True)
class Measurement:
    """A vital that the device worked out itself, just now."""

    name: str
    value: float | None
    quality: float = 1.0
    label: str | None = None


@dataclass(frozen=True, slots=True)
class Intervals:
    """The times between the latest beats, oldest first, as the device measured them."""

    source: str
    intervals_s: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class CuffReading:
    """A blood pressure, which the cuff may have stored long ago. A failed one has no values."""

    systolic_mmhg: float | None
    diastolic_mmhg: float | None
    mean_mmhg: float | None = None
    pulse_bpm: float | None = None
    user: int | None = None
    flags: tuple[str, ...] = ()
    stamp: datetime | None = None
    """When it was taken, by the cuff's clock."""
    age_s: float | None = None
    """How long ago, if the cuff tells. Otherwise `stamp` is taken for our local time."""


Frame = Description | Samples | Battery | Break | Measurement | Intervals | CuffReading


def difference_u32(a: int, b: int) -> int:
    """`a - b` for counters that wrap at 32 bits."""
    return (a - b + 2**31) % 2**32 - 2**31
