"""A gateway's queues, and what each device's role lets into them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from streaming.messages import Alarm, DeviceMessage, Message, Place, Status
from streaming.mirrors import as_json
from streaming.mqtt.claims import Role
from streaming.mqtt.outbox import Outbox, Parcel
from streaming.mqtt.retained import Kept, Retained
from streaming.wire import encode

LIVE_S = 2.0
"""A waveform, beat or vital that has waited this long is dropped rather than sent as live."""
REPEAT_S = 1.5
"""So at every second heartbeat."""
MAX_QUEUED = 20_000
MAX_QUEUED_BYTES = 16 << 20


class Dispatch:
    def __init__(self, max_live: int, on_drop: Callable[[], None]) -> None:
        self.live = Outbox(max_live, MAX_QUEUED_BYTES, LIVE_S, on_drop)
        self.reliable = Outbox(MAX_QUEUED, MAX_QUEUED_BYTES, math.inf, on_drop)
        self.retained = Retained()
        self.diverted: dict[Place, Role] = {}
        """The devices whose topics are not ours to write."""
        self._held = Outbox(MAX_QUEUED, MAX_QUEUED_BYTES, math.inf, on_drop)
        self._stand_ins: dict[Place, str] = {}
        """The names under which the devices that stand by are heard."""
        self._owned: set[Place] = set()
        self._repeated_s = -math.inf

    def heard_as(self, place: Place) -> Place:
        return place[0], self._stand_ins.get(place, place[1])

    def may_replay(self, message: DeviceMessage) -> bool:
        return self.diverted.get((message.bed, message.device)) not in (Role.STANDBY, Role.CEDED)

    def hold(self, place: Place) -> None:
        self.diverted[place] = Role.WAITING

    def divert(self, message: Message, parcel: Parcel) -> bool:
        """False if the parcel may go out as it is."""
        if not isinstance(message, DeviceMessage):
            return False
        role = self.diverted.get((message.bed, message.device))
        if role is Role.WAITING:
            self._held.put(parcel)
        elif role is Role.STANDBY and parcel.retain:
            self._stand_in(message, parcel)
        return role is not None

    def assign(self, place: Place, role: Role, now_s: float) -> None:
        def is_its(parcel: Parcel) -> bool:
            return tuple(parcel.topic.split("/")[3:5]) == place

        kept, held = self.retained.of(place), self._held.withdraw(is_its)
        if place in self._stand_ins and role not in (Role.STANDBY, Role.WAITING):
            self._end_stand_in(place, kept, now_s)
        if role in (Role.OWNER, Role.RETIRED):
            self.diverted.pop(place, None)
            self._owned.add(place)
            for parcel in held:
                (self.reliable if parcel.qos else self.live).put(parcel)
            self._send_again(kept, now_s)
        else:
            self.diverted[place] = role
            queued = self.reliable.withdraw(is_its) + self.live.withdraw(is_its)
            if role is Role.WAITING:
                for parcel in queued + held:
                    self._held.put(parcel)
            elif role is Role.STANDBY:
                self._owned.discard(place)
                self._send_again([k for k in kept if isinstance(k[0], Status)], now_s)
                self._repeated_s = -math.inf
            elif place in self._owned:  # The standby takes over as soon as it hears this.
                for message, parcel in kept:
                    if isinstance(message, Status):
                        self.reliable.put(parcel._replace(retain=False, queued_s=now_s))
        if role is Role.RETIRED:
            for _, parcel in kept:
                self.reliable.put(Parcel(parcel.topic, b"", 1, True, now_s))
        if role in (Role.RETIRED, Role.CEDED):
            self._owned.discard(place)
            self.retained.forget(place)

    def restore(self, now_s: float) -> None:
        """A broker that has restarted, or another broker, holds none of our retained state."""
        kept = self.retained.of()
        self._send_again([k for k in kept if (k[0].bed, k[0].device) not in self.diverted], now_s)

    def repeat(self, now_s: float) -> None:
        """Whoever has missed an alarm, or its end, gets it the next time."""
        if now_s - self._repeated_s >= REPEAT_S and self.reliable.lag_s(now_s) < REPEAT_S:
            self._repeated_s = now_s
            self._send_again(self.retained.repeated(now_s), now_s)

    def _send_again(self, kept: Iterable[Kept], now_s: float) -> None:
        queued = {(parcel.topic, parcel.payload) for parcel in self.reliable}
        for message, parcel in kept:
            role = self.diverted.get((message.bed, message.device))
            if role is Role.STANDBY:
                self._stand_in(message, parcel._replace(queued_s=now_s))
            elif role is None and (parcel.topic, parcel.payload) not in queued:
                self.reliable.put(parcel._replace(queued_s=now_s))

    def _stand_in(self, message: DeviceMessage, parcel: Parcel) -> None:
        """A standby's patient may be in danger too, so its alarms go out under another name.

        They are not retained, so that a standby that dies leaves nothing behind.
        """
        name = f"{message.device[:48]}-standby-{message.run[:6]}"
        self._stand_ins[message.bed, message.device] = name
        copy = replace(message, device=name)
        if isinstance(copy, Status):
            copy.standby_for = message.device
        topic, payload = copy.topic, encode(copy)
        if parcel.topic != message.topic and (mirrored := as_json(copy)):
            topic, payload = mirrored
        self.reliable.put(Parcel(topic, payload, 1, False, parcel.queued_s))

    def _end_stand_in(self, place: Place, kept: list[Kept], now_s: float) -> None:
        for message, parcel in self.retained.repeated(now_s):
            if isinstance(message, Alarm) and (message.bed, message.device) == place:
                ended = replace(message, state="clear", cause=None, since=None, silenced_until=None)
                self._stand_in(ended, parcel._replace(queued_s=now_s))
        for message, parcel in kept:
            if isinstance(message, Status):
                self._stand_in(replace(message, link="removed"), parcel._replace(queued_s=now_s))
        del self._stand_ins[place]
