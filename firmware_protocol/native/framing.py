"""The byte stream: each packet gets a CRC-32, is stuffed with COBS and ends with a zero."""

import zlib
from collections import defaultdict
from dataclasses import replace

import numpy as np

import firmware_protocol.native.brief as brief
import firmware_protocol.native.cobs as cobs
import firmware_protocol.native.rice as rice
from firmware_protocol.native.messages import Message, Samples
from firmware_protocol.native.packets import MAX_PACKET_BYTES, pack, samples_header, unpack

_CRC_BYTES = 4
_MAX_CHECKED_BYTES = MAX_PACKET_BYTES + _CRC_BYTES
_MAX_STUFFED_BYTES = _MAX_CHECKED_BYTES + _MAX_CHECKED_BYTES // 254 + 1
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


class Decoder:
    """Turns either direction's bytes into messages, however they are cut. Never raises."""

    def __init__(self) -> None:
        self.bad_frames = 0
        """Frames dropped for their length, CRC or format."""
        self._partial = b""
        self._last: dict[int, Samples] = {}

    def feed(self, data: bytes | bytearray) -> list[Message]:
        *frames, partial = (self._partial + data).split(b"\0")
        # One byte over the limit is enough to reject the frame when it ends.
        self._partial = partial[: _MAX_STUFFED_BYTES + 1]
        messages = []
        for frame in filter(None, frames):
            try:
                message = self._decode(frame)
            except ValueError:
                self.bad_frames += 1
            else:
                if message is not None:
                    messages.append(message)
        return messages

    def _decode(self, frame: bytes) -> Message | None:
        if len(frame) > _MAX_STUFFED_BYTES:
            raise ValueError("the frame is too long")
        data = cobs.unstuff(frame)
        packet, crc = data[:-_CRC_BYTES], int.from_bytes(data[-_CRC_BYTES:], "little")
        if not 1 <= len(packet) <= MAX_PACKET_BYTES:
            raise ValueError("the packet is empty or too long")
        if packet[0] & brief.FLAG:
            message: Message | None = self._restore(packet[0], packet[1:], crc)
        elif zlib.crc32(packet) == crc:
            message = unpack(packet)
        else:
            raise ValueError("the CRC does not match")
        if isinstance(message, Samples):
            self._last[message.signal] = message
        return message

    def _restore(self, mark: int, packed: bytes, crc: int) -> Samples:
        """The CRC covers the header that was left out, and so tells which it was."""
        if last := self._last.get(brief.signal_of(mark)):
            for index, time_us, coarse_us in brief.places(last, mark):
                if zlib.crc32(samples_header(last, index, coarse_us) + packed) == crc:
                    counts = np.empty_like(last.counts)
                    rice.expand(packed, counts)
                    return Samples(
                        last.signal,
                        index,
                        time_us,
                        last.rate_hz,
                        counts,
                        last.lead_off,
                        len(packed),
                    )
        raise ValueError("the brief frame is damaged, or follows no frame that was heard")
