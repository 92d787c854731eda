"""What a native device and its host say to each other. docs/protocol.md gives the bytes."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

VERSION = 1
BAUD = 921_600
SERVICE_UUID = "76670001-8f3a-4c5e-9d21-6b0e7a41c9d3"
COMMAND_UUID = "76670002-8f3a-4c5e-9d21-6b0e7a41c9d3"
DATA_UUID = "76670003-8f3a-4c5e-9d21-6b0e7a41c9d3"

NO_VALUE = -(2**31)
"""The count that stands for a sample the converter did not deliver."""


class Kind(IntEnum):
    ECG = 1
    PPG = 2
    ABDOMINAL = 3
    ACCEL = 4


class Result(IntEnum):
    OK = 0
    UNKNOWN_COMMAND = 1
    BAD_ARGUMENT = 2
    BUSY = 3
    REFUSED = 4


@dataclass(frozen=True, slots=True)
class Describe:
    """Asks for a `Description`, which follows the `Ack`."""

    token: int


@dataclass(frozen=True, slots=True)
class Start:
    """Streams every signal in frames of about `frame_ms`. Harmless while streaming."""

    token: int
    frame_ms: int


@dataclass(frozen=True, slots=True)
class Stop:
    """Sends the samples still held, then acknowledges and falls silent."""

    token: int


@dataclass(frozen=True, slots=True)
class SetRate:
    token: int
    signal: int
    rate_hz: int


@dataclass(frozen=True, slots=True)
class Ack:
    """Answers the command that carried `token` (u8).

    After `SetRate`, `at_index` names the first sample at the new rate. That sample is taken one
    old period after the one before it, so the stream has no gap.
    """

    token: int
    result: Result
    at_index: int = 0


@dataclass(frozen=True, slots=True)
class Signal:
    """One of a device's signals. Its place in the `Description` is its number."""

    kind: int
    """A `Kind`; hosts ignore signals of a kind they do not know."""
    channels: tuple[str, ...]
    unit: str
    """`mV` for ECG and abdominal leads, `g` for acceleration, free text for PPG."""
    scale: float
    """Units per count."""
    bits: int
    """The converter's signed range: a count at either end of it is clipped."""
    rates_hz: tuple[int, ...]
    rate_hz: int


@dataclass(frozen=True, slots=True)
class Description:
    """Sent when asked for, and once unprompted after a boot."""

    name: str
    boot_id: int
    """A u32 that differs after each boot, when counters and device time start again."""
    time_us: int
    """Device time now, as a u64."""
    signals: tuple[Signal, ...]
    version: int = VERSION


@dataclass(slots=True, eq=False)  # A frozen one takes four times as long to make.
class Samples:
    signal: int
    index: int
    """The first sample's number among all taken since boot, sent or not; a wrapping u32."""
    time_us: int
    """Device time of the first sample; a wrapping u32."""
    rate_hz: int
    counts: NDArray[np.int32]
    """Shape (samples, channels)."""
    lead_off: int = 0
    """A bit per channel, lowest first, that holds for every sample of the frame."""
    packed_bytes: int = field(default=0, compare=False)
    """What the counts took on the wire. The decoder sets it; the encoder ignores it."""


@dataclass(frozen=True, slots=True)
class Status:
    """Sent about once a second while streaming."""

    battery_percent: int | None
    charging: bool = False


Command = Describe | Start | Stop | SetRate
Report = Ack | Description | Samples | Status
Message = Command | Report
