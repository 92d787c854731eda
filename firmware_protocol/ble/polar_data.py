"""Polar Measurement Data: frames of samples, plain or as differences."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_protocol.ble.fields import MalformedError, Reader, unsigned
from firmware_protocol.ble.polar import Type

HEADER_BYTES = 10
DELTA = 0x80
RESET_NS = 599_616_000 * 10**9
"""2019-01-01, where the clock starts after a loss of power."""
MAX_SAMPLES = 4096
"""In a frame. Only differences of no width could come near it."""

_MAX_WIDTH = 32
_BLOCK_SAMPLES = 16

Counts = NDArray[np.int64]


class Layout(NamedTuple):
    channels: int
    bits: int
    """Of a whole value."""
    scale: float
    """mV, g or counts for each step."""


LAYOUTS: dict[tuple[int, int], Layout] = {
    (Type.ECG, 0): Layout(1, 24, 0.001),
    (Type.ACCEL, 0): Layout(3, 8, 0.001),
    (Type.ACCEL, 1): Layout(3, 16, 0.001),
    (Type.ACCEL, 2): Layout(3, 24, 0.001),
    (Type.ACCEL, DELTA): Layout(3, 16, 1.0),
    (Type.ACCEL, DELTA | 1): Layout(3, 16, 0.001),
    (Type.PPG, 0): Layout(4, 24, 1.0),
    (Type.PPG, DELTA): Layout(4, 24, 1.0),
}


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    type: int
    form: int
    """The frame type, with `DELTA` if it is compressed."""
    time_ns: int
    """Of the last sample, since 2000."""
    counts: Counts
    """Shape (samples, channels)."""

    def values(self, factor: float) -> NDArray[np.float64]:
        """In mV, g or counts. `factor` comes from the start reply."""
        scale = LAYOUTS[self.type, self.form].scale
        return self.counts * np.float64(scale * factor if self.form & DELTA else scale)


def encode(frame: Frame) -> bytes:
    bits = LAYOUTS[frame.type, frame.form].bits
    header = bytes([frame.type]) + unsigned(frame.time_ns, 8) + bytes([frame.form])
    if not frame.form & DELTA:
        return header + _pack(frame.counts, bits)
    parts = [header, _pack(frame.counts[:1], bits)]
    steps = np.diff(frame.counts, axis=0)
    for start in range(0, len(steps), _BLOCK_SAMPLES):
        block = steps[start : start + _BLOCK_SAMPLES]
        width = int(np.maximum(block, ~block).max()).bit_length() + 1
        parts += [bytes([width, len(block)]), _pack(block, width)]
    return b"".join(parts)


def decode(data: bytes) -> Frame:
    reader = Reader(data)
    kind, time_ns, form = reader.unsigned(1) & 0x3F, reader.unsigned(8), reader.unsigned(1)
    if (kind, form) not in LAYOUTS:
        raise MalformedError(f"frame type {form:#04x} of measurement {kind} is unknown")
    channels, bits, _ = LAYOUTS[kind, form]
    if form & DELTA:
        return Frame(kind, form, time_ns, _sum_differences(reader, channels, bits))
    count, spare = divmod(reader.left, channels * bits // 8)
    if spare or not count:
        raise MalformedError("the frame does not hold whole samples")
    return Frame(kind, form, time_ns, _unpack(reader, count, channels, bits))


def _sum_differences(reader: Reader, channels: int, bits: int) -> Counts:
    blocks, total = [_unpack(reader, 1, channels, bits)], 1
    while reader.left:
        width, count = reader.take(2)
        total += count
        if width > _MAX_WIDTH or total > MAX_SAMPLES:
            raise MalformedError("a block of differences is too large")
        blocks.append(_unpack(reader, count, channels, width))
    return np.concatenate(blocks).cumsum(axis=0)


def _pack(counts: Counts, width: int) -> bytes:
    return np.packbits(counts[..., None] >> np.arange(width) & 1, bitorder="little").tobytes()


def _unpack(reader: Reader, count: int, channels: int, width: int) -> Counts:
    size = count * channels * width
    packed = np.frombuffer(reader.take((size + 7) // 8), np.uint8)
    bits = np.unpackbits(packed, count=size, bitorder="little").reshape(count, channels, width)
    weights = 1 << np.arange(width, dtype=np.int64)
    weights[-1:] *= -1
    return np.asarray(bits @ weights, np.int64)
