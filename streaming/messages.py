"""What a gateway publishes. Fields have the names they have on the wire; see docs/mqtt.md."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

ROOT = "vitalgate/v1"
IDENTIFIER = r"[A-Za-z0-9_-]{1,64}"
MAX_NOTE_CHARS = 200

Place = tuple[str, str]
"""A bed and a device."""


@dataclass(slots=True, kw_only=True, eq=False)
class Message:
    kind: ClassVar[str]
    qos: ClassVar[int] = 0
    retained: ClassVar[bool] = False
    leaves: ClassVar[Literal["at_once", "with_next", "after_block"]] = "after_block"
    """When one of QoS 0 is written to the broker."""

    t: float
    """Unix seconds: when the body did it, with the filters' delay removed."""
    run: str = ""
    """New at each start of the gateway."""
    seq: int = 0
    """Counts from 0 per topic and run."""

    @property
    def topic(self) -> str:
        raise NotImplementedError


@dataclass(slots=True, kw_only=True, eq=False)
class DeviceMessage(Message):
    _subject: ClassVar[str | None] = None
    """The field that supplies the topic's last word."""

    bed: str = ""
    device: str = ""

    @property
    def topic(self) -> str:
        stem = f"{ROOT}/beds/{self.bed}/{self.device}/{self.kind}"
        return f"{stem}/{getattr(self, self._subject)}" if self._subject else stem


@dataclass(slots=True, kw_only=True, eq=False)
class Block(DeviceMessage):
    """Evenly spaced samples; `t` is the first one's."""

    _subject = "signal"

    signal: str
    rate: float
    """Hz, as measured."""
    channels: tuple[str, ...]
    unit: str
    data: NDArray[np.float32]
    """Shape (samples, channels); NaN where unknown."""

    @property
    def end(self) -> float:
        """When the sample after the last one is due."""
        return self.t + len(self.data) / self.rate

    @property
    def times(self) -> NDArray[np.float64]:
        return self.t + np.arange(len(self.data), dtype=np.float64) / self.rate


@dataclass(slots=True, kw_only=True, eq=False)
class Wave(Block):
    """Filtered samples."""

    kind = "wave"
    leaves = "at_once"  # Before its analysis runs.


@dataclass(slots=True, kw_only=True, eq=False)
class Raw(Block):
    """Unfiltered samples, at the device's rate."""

    kind = "raw"
    leaves = "with_next"  # Its wave follows, and one write serves both.

    nominal_rate: float | None = None
    """Hz, as the device was set."""
    device_t: float | None = None
    """The first sample's time on the device's own clock."""


@dataclass(slots=True, kw_only=True, eq=False)
class Backfill(Raw):
    """A raw block that an outage may have lost. It keeps that block's `run` and `seq`."""

    kind = "backfill"
    qos = 1


@dataclass(slots=True, kw_only=True, eq=False)
class Average(Block):
    """An averaged beat, timed as if it were the latest one."""

    kind = "average"

    beats: int
    """How many went into it."""
    marks: dict[str, float] = field(default_factory=dict)
    """Landmarks, in seconds from `t`."""


@dataclass(slots=True, kw_only=True, eq=False)
class Beat(DeviceMessage):
    kind = "beat"
    _subject = "source"

    source: str
    label: str | None = None


@dataclass(slots=True, kw_only=True, eq=False)
class Vital(DeviceMessage):
    kind = "vital"
    _subject = "name"

    name: str
    value: float | None
    """None when it cannot be trusted."""
    unit: str
    quality: float
    """From 0 to 1."""
    label: str | None = None
    """A word that qualifies the value, or says why there is none."""


@dataclass(slots=True, kw_only=True, eq=False)
class Event(DeviceMessage):
    kind = "event"
    qos = 1

    name: str
    replayed: bool = False
    """Sent again after an outage, with its first `run` and `seq`."""
    details: dict[str, Any] = field(default_factory=dict)
    """The event's own fields, which on the wire stand beside `name`."""


@dataclass(slots=True, kw_only=True, eq=False)
class Alarm(DeviceMessage):
    kind = "alarm"
    qos = 1
    retained = True
    _subject = "name"

    name: str
    state: str
    """`active`, `acknowledged`, `latched` or `clear`."""
    priority: str
    """`high`, `medium` or `low`."""
    category: str
    """`physiological` or `technical`."""
    cause: str | None = None
    since: float | None = None
    """When it was raised; None if it is clear."""
    silenced_until: float | None = None
    """Until then monitors show it without sound."""
    replayed: bool = False
    """History, sent again after an outage: not the alarm's present state."""


@dataclass(slots=True, kw_only=True, eq=False)
class Command(DeviceMessage):
    """From an operator. Its `run` and `seq` are those of the alarm message that it answers."""

    kind = "command"
    qos = 1

    action: str
    """`acknowledge` or `silence`."""
    alarm: str
    duration_s: float | None = None
    by: str | None = None

    @property
    def topic(self) -> str:
        return self.topic_for(self.bed, self.device)

    @staticmethod
    def topic_for(bed: str, device: str) -> str:
        return f"{ROOT}/commands/{bed}/{device}"


@dataclass(slots=True, kw_only=True, eq=False)
class Note(DeviceMessage):
    """An operator's words for the journal. The gateway confirms with an event named `note`.

    It shares the commands' topic, and so their rights at the broker.
    """

    kind = "note"
    qos = 1

    text: str
    id: str = ""
    """Comes back in the event, so that the sender can tell which note that confirms."""
    by: str | None = None

    @property
    def topic(self) -> str:
        return Command.topic_for(self.bed, self.device)


@dataclass(slots=True, kw_only=True, eq=False)
class Request(Message):
    """From a subscriber that was cut off itself: backfill the last `duration_s`."""

    kind = "request"

    gateway: str
    duration_s: float

    @property
    def topic(self) -> str:
        return f"{ROOT}/requests/{self.gateway}"


@dataclass(slots=True, kw_only=True, eq=False)
class Status(DeviceMessage):
    kind = "status"
    qos = 1
    retained = True

    gateway: str
    link: str
    label: str | None = None
    """The bed's name for people."""
    error: str | None = None
    battery: int | None = None
    """Percent."""
    lag_s: float | None = None
    rates: dict[str, float] = field(default_factory=dict)
    limits: dict[str, dict[str, float]] = field(default_factory=dict)
    """By vital, the `low` and `high` of those alarms that are on."""
    adaptation: dict[str, dict[str, Any]] = field(default_factory=dict)
    counters: dict[str, int] = field(default_factory=dict)
    host: str | None = None
    """Tells apart two boxes that have the same id."""
    claimed: float | None = None
    """When this run took on the bed. Of two that speak for it at once, the later gives way."""
    shared: bool = False
    """Other gateways may have other devices at this bed."""
    standby_for: str | None = None
    """The device's own id, while another gateway holds that and `device` stands in for it."""


@dataclass(slots=True, kw_only=True, eq=False)
class Heartbeat(Message):
    """A gateway's sign of life, or its will."""

    kind = "gateway"
    qos = 1
    retained = True

    gateway: str
    online: bool
    lag_s: float = 0.0
    counters: dict[str, int] = field(default_factory=dict)
    host: str | None = None
    uptime_s: float | None = None
    """Since the start, on a clock that nobody sets."""
    denied: tuple[str, ...] = ()
    """The beds whose messages the broker drops, for want of a right."""

    @property
    def topic(self) -> str:
        return f"{ROOT}/gateways/{self.gateway}"
