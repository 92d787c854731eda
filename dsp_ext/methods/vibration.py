"""Bits sent by a vibration motor that touches an accelerometer. It gives no security."""

import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from dsp_ext.conditioning.window import blind_window
from dsp_ext.methods.blocks import Blocks, Floats, bridged

Bits = NDArray[np.bool_]

DRIFT_BITS = 20
PREAMBLE = b"\xe5"
CHECK_BYTES = 4
HOP_S = 1.0
TRIES_PER_CHIP = 8


class Received(NamedTuple):
    position_s: float
    """Where the message began, to within half a chip."""
    payload: bytes


def envelope(samples: Floats, period: float, bit: int) -> Floats:
    """The strength of a carrier of `period` samples in (samples, axes), for bits of `bit` samples.

    Departures: the windows follow from the carrier and the bit, since the blind choice gives one
    where three are needed. The axes are added after each is rectified without its movement; the
    published sum of raw magnitudes cancels a vibration that runs across gravity.
    """
    carrier = samples - _average(samples, round(1.2 * period) | 1)
    return _average(abs(carrier).sum(axis=1), bit // 2 | 1)


def demodulate(samples: Floats, period: float, bit: int) -> Bits:
    """On-off keyed bits with known timing, by the sign of the envelope less its drift."""
    return _decide(envelope(samples, period, bit), bit)


def demodulate_amplitude(wave: Floats, bit: int, longest_window: int = 1) -> Bits:
    """The same by amplitude alone, after a blindly chosen average of up to `longest_window`."""
    window = blind_window(wave[: DRIFT_BITS * bit], longest_window)
    return _decide(abs(_average(wave, window)), bit)


def encode(payload: bytes) -> Bits:
    """A message's chips, True for motor on: preamble, payload and CRC-32, Manchester coded."""
    frame = PREAMBLE + payload + zlib.crc32(payload).to_bytes(CHECK_BYTES, "big")
    bits = np.unpackbits(np.frombuffer(frame, np.uint8)).astype(bool)
    return np.column_stack([bits, ~bits]).ravel()


class Receiver:
    """Finds messages from `encode` in a stream, at any time. A damaged one is dropped."""

    def __init__(
        self, rate_hz: float, channels: int, carrier_hz: float, chip_s: float, payload_bytes: int
    ) -> None:
        if not 4 / chip_s <= carrier_hz < rate_hz / 2:
            raise ValueError("the carrier must be under half the rate, with four periods to a chip")
        self._rate_hz, self._period = rate_hz, rate_hz / carrier_hz
        self._chip = chip_s * rate_hz
        chips = len(encode(bytes(payload_bytes)))
        self._centres = ((np.arange(chips) + 0.5) * self._chip).astype(int)
        self._length, self._hop = round(chips * self._chip), round(HOP_S * rate_hz)
        self._blocks = Blocks(channels, 0, self._hop, self._length)
        self._row = self._free_from = 0

    def process(self, samples: Floats) -> list[Received]:
        return [found for block in self._blocks.take(samples) if (found := self._search(block))]

    def _search(self, block: Floats) -> Received | None:
        first, self._row = self._row, self._row + self._hop
        step = max(int(self._chip / TRIES_PER_CHIP), 1)
        starts = np.arange(max(self._free_from - first, 0), self._hop, step)
        if not len(starts):
            return None
        strength = envelope(bridged(block), self._period, round(1.5 * self._chip))
        chips = strength[starts[:, None] + self._centres]
        margins = chips[:, ::2] - chips[:, 1::2]
        frames = np.packbits(margins > 0, axis=1)
        for index in np.argsort(-abs(margins).sum(axis=1)):
            frame = frames[index].tobytes()
            payload, check = frame[len(PREAMBLE) : -CHECK_BYTES], frame[-CHECK_BYTES:]
            if frame.startswith(PREAMBLE) and zlib.crc32(payload) == int.from_bytes(check, "big"):
                start = first + int(starts[index])
                self._free_from = start + self._length - round(self._chip)
                return Received(start / self._rate_hz, payload)
        return None


def _decide(strength: Floats, bit: int) -> Bits:
    level = strength - _average(strength, DRIFT_BITS * bit + 1)
    return np.asarray(level[: len(level) // bit * bit].reshape(-1, bit).mean(axis=1) > 0)


def _average(values: Floats, window: int) -> Floats:
    return np.asarray(uniform_filter1d(values, window, axis=0), dtype=float)
