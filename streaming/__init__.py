"""Messages, in motion and at rest. The names below are the public API; see docs/api.md."""

from streaming.messages import (
    Alarm,
    Average,
    Backfill,
    Beat,
    Block,
    DeviceMessage,
    Event,
    Heartbeat,
    Message,
    Raw,
    Status,
    Vital,
    Wave,
)
from streaming.mqtt.security import Security
from streaming.mqtt.subscriber import Subscriber
from streaming.wire import decode

__all__ = [
    "Alarm",
    "Average",
    "Backfill",
    "Beat",
    "Block",
    "DeviceMessage",
    "Event",
    "Heartbeat",
    "Message",
    "Raw",
    "Security",
    "Status",
    "Subscriber",
    "Vital",
    "Wave",
    "decode",
]
