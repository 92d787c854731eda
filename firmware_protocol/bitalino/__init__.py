"""The BITalino (r)evolution."""

from collections.abc import Iterable

from firmware_protocol.bitalino.frames import Decoder, encode, frame_bytes

__all__ = ["Decoder", "encode", "frame_bytes"]

BAUD = 115_200
RATES_HZ = (1, 10, 100, 1000)
CHANNELS = 6
FULL_SCALE = 1024
COUNT_SIZES = (1, 1, 1, 1, 16, 16)
"""By place in the frame, not by socket: the last two have 6 bits instead of 10."""
ECG_MV_PER_COUNT = 3300 / 1100 / FULL_SCALE
"""Of the ECG sensor, whose zero is at half of the full scale."""

STOP, VERSION, IDLE = b"\x00", b"\x07", b"\xff"


def set_rate(rate_hz: int) -> bytes:
    return bytes([RATES_HZ.index(rate_hz) << 6 | 3])


def start(channels: Iterable[int]) -> bytes:
    """Channels count from 1."""
    return bytes([sum(2 << number for number in channels) | 1])
