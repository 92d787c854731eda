"""The byte stream: each packet gets a CRC-32, is stuffed with COBS and ends with a zero."""

import zlib

from firmware_protocol.native import cobs
from firmware_protocol.native.messages import Message, Samples
from firmware_protocol.native.packets import MAX_PACKET_BYTES, pack, unpack

_CRC_BYTES = 4
_MAX_CHECKED_BYTES = MAX_PACKET_BYTES + _CRC_BYTES
_MAX_STUFFED_BYTES = _MAX_CHECKED_BYTES + _MAX_CHECKED_BYTES // 254 + 1
_MIN_MTU = 23
_ATT_HEADER_BYTES = 3


def encode(message: Message) -> bytes:
    """One whole frame. Raises ValueError on what does not fit; wrapping fields are wrapped."""
    packet = pack(message)
    frame = cobs.stuff(packet + zlib.crc32(packet).to_bytes(_CRC_BYTES, "little")) + b"\0"
    # A leading zero cuts off whatever was on the line. Samples follow an Ack, so they save it.
    return frame if isinstance(message, Samples) else b"\0" + frame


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

    def feed(self, data: bytes | bytearray) -> list[Message]:
        *frames, partial = (self._partial + data).split(b"\0")
        # One byte over the limit is enough to reject the frame when it ends.
        self._partial = partial[: _MAX_STUFFED_BYTES + 1]
        messages = []
        for frame in filter(None, frames):
            try:
                message = unpack(_checked_packet(frame))
            except ValueError:
                self.bad_frames += 1
            else:
                if message is not None:
                    messages.append(message)
        return messages


def _checked_packet(frame: bytes) -> bytes:
    if len(frame) > _MAX_STUFFED_BYTES:
        raise ValueError("the frame is too long")
    data = cobs.unstuff(frame)
    packet, crc = data[:-_CRC_BYTES], data[-_CRC_BYTES:]
    if not 1 <= len(packet) <= MAX_PACKET_BYTES:
        raise ValueError("the packet is empty or too long")
    if zlib.crc32(packet) != int.from_bytes(crc, "little"):
        raise ValueError("the CRC does not match")
    return packet
