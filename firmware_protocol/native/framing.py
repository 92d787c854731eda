"""The byte stream: each packet gets a CRC-32, is stuffed with COBS and ends with a zero."""

import zlib
from collections import defaultdict
from dataclasses import replace

import firmware_protocol.native.brief as brief
import firmware_protocol.native.cobs as cobs
from firmware_protocol.native.messages import Message, Samples
from firmware_protocol.native.packets import pack, samples_header

_CRC_BYTES = 4
_MIN_MTU = 23
_ATT_HEADER_BYTES = 3


def encode(message: Message) -> bytes:
    """One whole frame. Raises ValueError on what does not fit; wrapping fields are wrapped."""
    packet = pack(message)
    frame = _frame(packet, packet)
    # A leading zero cuts off whatever was on the line. Samples follow an Ack, so they save it.
    return frame if isinstance(message, Samples) else b"\0" + frame


class Encoder:
    """A device's side of one stream, from Start on. It sends Samples brief wherever it may."""

    def __init__(self) -> None:
        self._abridgers: defaultdict[int, brief.Abridger] = defaultdict(brief.Abridger)

    def encode(self, samples: Samples) -> bytes:
        checked = pack(replace(samples, time_us=brief.coarse_us(samples.time_us)))
        if not self._abridgers[samples.signal].may_abridge(samples):
            return encode(samples)
        counts = checked[len(samples_header(samples, 0, 0)) :]
        return _frame(bytes([brief.mark(samples)]) + counts, checked)


def _frame(packet: bytes, checked: bytes) -> bytes:
    return cobs.stuff(packet + zlib.crc32(checked).to_bytes(_CRC_BYTES, "little")) + b"\0"


def fragments(data: bytes, mtu: int) -> list[bytes]:
    """Cuts the byte stream into notifications or writes for an ATT MTU."""
    if mtu < _MIN_MTU:
        raise ValueError(f"an ATT MTU is at least {_MIN_MTU}, not {mtu}")
    size = mtu - _ATT_HEADER_BYTES
    return [data[at : at + size] for at in range(0, len(data), size)]
