"""The latest status and alarms of each device, which a broker can lose at any time."""

from collections.abc import Iterator

from streaming.messages import Alarm, DeviceMessage, Message, Place
from streaming.mqtt.outbox import Parcel

ENDED_S = 60.0
"""The end of an alarm is repeated for this long. Whoever was away for longer subscribes anew."""

Kept = tuple[DeviceMessage, Parcel]


class Retained:
    def __init__(self) -> None:
        self._kept: dict[str, Kept] = {}
        self._repeated: dict[str, Kept] = {}

    def parcel(self, topic: str) -> Parcel | None:
        return self._kept[topic][1] if topic in self._kept else None

    def keep(self, message: Message, parcel: Parcel) -> None:
        if isinstance(message, DeviceMessage):
            self._kept[parcel.topic] = kept = message, parcel
            is_standing = isinstance(message, Alarm) and message.state != "clear"
            if is_standing or parcel.topic in self._repeated:
                self._repeated[parcel.topic] = kept

    def of(self, place: Place | None = None) -> list[Kept]:
        return [
            (m, parcel) for m, parcel in self._kept.values() if place in (None, (m.bed, m.device))
        ]

    def repeated(self, now_s: float) -> Iterator[Kept]:
        """The alarms that stand, or have lately ended."""
        for topic, (alarm, parcel) in list(self._repeated.items()):
            assert isinstance(alarm, Alarm)
            if alarm.state == "clear" and now_s - parcel.queued_s > ENDED_S:
                del self._repeated[topic]
            else:
                yield alarm, parcel

    def forget(self, place: Place) -> None:
        for _, parcel in self.of(place):
            del self._kept[parcel.topic]
            self._repeated.pop(parcel.topic, None)
