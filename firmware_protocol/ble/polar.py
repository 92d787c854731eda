"""Polar Measurement Data: the control point. The samples are in `polar_data`."""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

from firmware_protocol.ble.fields import MalformedError, Reader, unsigned

SERVICE_UUID = "fb005c80-02e7-f387-1cad-8acd2d8df0c8"
CONTROL_UUID = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA_UUID = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"

_FEATURES, _REPLY, _STOPPED = 0x0F, 0xF0, 0x01
_REPLY_HEADER_BYTES = 5


class Opcode(IntEnum):
    SETTINGS = 1
    START = 2
    STOP = 3
    SDK_SETTINGS = 4


class Type(IntEnum):
    ECG = 0
    PPG = 1
    ACCEL = 2
    SDK_MODE = 9


class Status(IntEnum):
    OK = 0
    BAD_OPCODE = 1
    BAD_TYPE = 2
    UNSUPPORTED = 3
    BAD_LENGTH = 4
    BAD_PARAMETER = 5
    ALREADY_IN_STATE = 6
    BAD_RESOLUTION = 7
    BAD_RATE = 8
    BAD_RANGE = 9
    BAD_MTU = 10
    BAD_CHANNEL_COUNT = 11
    BAD_STATE = 12
    ON_THE_CHARGER = 13
    DISK_FULL = 14


class Setting(IntEnum):
    RATE = 0
    RESOLUTION = 1
    RANGE = 2
    MILLI_RANGE = 3
    CHANNELS = 4
    FACTOR = 5


Settings = Mapping[int, tuple[int, ...]]
"""The values of each `Setting`. A factor is held as its 32 bits; see `factor`."""

_SETTING_BYTES = dict(enumerate((2, 2, 2, 4, 1, 4)))


@dataclass(frozen=True, slots=True)
class Command:
    opcode: int
    type: int
    settings: Settings = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Features:
    types: frozenset[Type]


@dataclass(frozen=True, slots=True)
class Reply:
    opcode: int
    type: int
    status: int
    parameters: bytes = b""
    more: bool = False
    """The parameters go on in the next reply."""


@dataclass(frozen=True, slots=True)
class Stopped:
    """The device ended these streams by itself."""

    types: tuple[int, ...]


def status_text(status: int) -> str:
    names = {known.value: known.name.lower().replace("_", " ") for known in Status}
    return names.get(status, f"status {status}")


def encode_settings(settings: Settings) -> bytes:
    return b"".join(
        bytes([key, len(values)]) + b"".join(unsigned(v, _SETTING_BYTES[key]) for v in values)
        for key, values in settings.items()
    )


def decode_settings(data: bytes) -> Settings:
    reader, settings = Reader(data), {}
    while reader.left > 1:  # An H10 adds a reserved byte.
        key, count = reader.take(2)
        if key not in _SETTING_BYTES:
            raise MalformedError(f"setting {key} is unknown")
        if count:
            settings[key] = reader.several(count, _SETTING_BYTES[key])
    return settings


def encode_factor(value: float) -> bytes:
    return bytes([Setting.FACTOR, 1]) + struct.pack("<f", value)


def factor(settings: Settings) -> float:
    """What a start reply says that compressed samples are to be multiplied by."""
    if Setting.FACTOR not in settings:
        return 1.0
    value = Reader(unsigned(settings[Setting.FACTOR][0], 4)).float32()
    if not 0 < value < math.inf:
        raise MalformedError(f"the scale factor is {value}")
    return value


def encode_command(command: Command) -> bytes:
    return bytes([command.opcode, command.type]) + encode_settings(command.settings)


def decode_command(data: bytes) -> Command:
    reader = Reader(data)
    return Command(reader.unsigned(1), reader.unsigned(1), decode_settings(reader.rest()))


def encode_features(features: Features) -> bytes:
    return bytes([_FEATURES]) + unsigned(sum(1 << kind for kind in features.types), 2)


def encode_reply(reply: Reply, max_bytes: int) -> list[bytes]:
    """As many notifications as it takes."""
    room = max_bytes - _REPLY_HEADER_BYTES
    starts = range(0, max(len(reply.parameters), 1), room)
    header = bytes([_REPLY, reply.opcode, reply.type, reply.status])
    return [header + bytes([at != starts[-1]]) + reply.parameters[at : at + room] for at in starts]


def decode_control(data: bytes) -> Features | Reply | Stopped:
    """What a read of the control point gives, or one of its notifications."""
    reader = Reader(data)
    lead = reader.unsigned(1)
    if lead == _FEATURES:
        mask = reader.unsigned(2 if reader.left > 1 else 1)
        return Features(frozenset(kind for kind in Type if mask >> kind & 1))
    if lead == _STOPPED:
        return Stopped(tuple(reader.rest()))
    if lead != _REPLY:
        raise MalformedError(f"a control message starts with {lead:#04x}")
    opcode, kind, status = reader.take(3)
    more = bool(reader.left and reader.unsigned(1))
    return Reply(opcode, kind, status, reader.rest(), more)
