"""The native protocol, the same over serial and BLE. docs/protocol.md specifies it."""

from firmware_protocol.native.decoder import Decoder
from firmware_protocol.native.framing import Encoder, encode, fragments
from firmware_protocol.native.messages import (
    BAUD,
    COMMAND_UUID,
    DATA_UUID,
    NO_VALUE,
    SERVICE_UUID,
    VERSION,
    Ack,
    Command,
    Describe,
    Description,
    Kind,
    Message,
    Report,
    Result,
    Samples,
    SetRate,
    Signal,
    Start,
    Status,
    Stop,
)
from firmware_protocol.native.packets import MAX_CHANNELS, MAX_SIGNALS, max_samples
from firmware_protocol.native.rice import to_values

__all__ = [
    "BAUD",
    "COMMAND_UUID",
    "DATA_UUID",
    "MAX_CHANNELS",
    "MAX_SIGNALS",
    "NO_VALUE",
    "SERVICE_UUID",
    "VERSION",
    "Ack",
    "Command",
    "Decoder",
    "Describe",
    "Description",
    "Encoder",
    "Kind",
    "Message",
    "Report",
    "Result",
    "Samples",
    "SetRate",
    "Signal",
    "Start",
    "Status",
    "Stop",
    "encode",
    "fragments",
    "max_samples",
    "to_values",
]
