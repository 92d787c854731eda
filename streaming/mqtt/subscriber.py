"""Typed messages from a broker, for whoever writes a monitor."""

import asyncio
import logging
import re
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Self

import aiomqtt

from streaming.errors import InputError
from streaming.messages import (
    IDENTIFIER,
    ROOT,
    Alarm,
    Average,
    Backfill,
    Block,
    Command,
    Event,
    Heartbeat,
    Message,
    Note,
    Raw,
    Status,
    Vital,
)
from streaming.mqtt.address import DEFAULT_URL, BrokerAddress
from streaming.mqtt.catchup import Catchup
from streaming.mqtt.connection import Connection, subscribe
from streaming.mqtt.intake import Intake
from streaming.mqtt.repeats import MAX_STREAMS, Repeats
from streaming.mqtt.security import Security
from streaming.tasks import honour_cancel
from streaming.wire import decode, encode

_GATEWAYS = f"{ROOT}/gateways/"
_TAKEN_AT_ONCE = 256

log = logging.getLogger(__name__)


class Subscriber:
    """An async context manager and iterator over messages, which reconnects by itself.

    Args:
        brokers: One address, or several to try in turn.
        bed: Only this bed, rather than all.
        device: Only this device, rather than all.
        max_age_s: Blocks and vitals older than this are skipped, so that a slow reader never
            takes them for live. It compares the gateway's clock with this machine's. None keeps
            them all.
        max_queued: Messages held for a slow reader; beyond that the oldest are dropped.
        backfill: Also get what an outage held back: `Backfill` blocks, and events and alarms
            marked `replayed`. Each message then comes once, and no raw block is skipped for its
            age. After losing its own connection, the subscriber asks the gateways for that time.
        security: The login and certificates. Without it, mqtt:// reaches only this machine.
    """

    def __init__(
        self,
        brokers: str | Sequence[str] = DEFAULT_URL,
        *,
        bed: str | None = None,
        device: str | None = None,
        max_age_s: float | None = 5.0,
        max_queued: int = 10_000,
        backfill: bool = False,
        security: Security | None = None,
    ) -> None:
        self.lag_s = 0.0
        """The age of the latest block when it was taken from the queue."""
        self.stale = 0
        """Messages skipped for their age."""
        self.dropped = 0
        """Messages lost to a full queue."""
        self.malformed = 0
        """Payloads that were not messages of a known kind, or not on their own topic."""
        self.on_unreadable: Callable[[str, bytes], None] = lambda *_: None
        """Is given each of those with its topic, and the empty payload that deletes an alarm."""
        self.skips_repeats = True
        """Gateways repeat their standing alarms, and a reader wants only the news."""
        self.watches_ward = False
        """Read in batches and pass over raw blocks, which is much cheaper and a little later."""
        urls = [brokers] if isinstance(brokers, str) else brokers
        if not urls:
            raise InputError(f"name at least one broker, such as {DEFAULT_URL}")
        addresses = [BrokerAddress.parse(url) for url in urls]
        security = security or Security()
        security.check(addresses)
        security.check_files()
        self._connection = Connection(addresses, security)
        self._filters = [f"{ROOT}/beds/{_level(bed)}/{_level(device)}/#", f"{_GATEWAYS}+"]
        self._max_age_s = max_age_s
        self._repeats = Repeats() if backfill else None
        self._alarms: dict[str, tuple[str, int, str]] = {}
        self._catchup = Catchup()
        self._qos = 1
        self._payloads: deque[tuple[str, bytes]] = deque(maxlen=max_queued)
        self._arrived = asyncio.Event()
        self._subscribed = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._client: aiomqtt.Client | None = None

    @property
    def connected(self) -> bool:
        return self._subscribed.is_set()

    @property
    def error(self) -> str | None:
        """Why there is no connection, once that is known."""
        return self._connection.error

    async def acknowledge(self, alarm: Alarm, *, by: str | None = None) -> None:
        """Answer the latest message of an alarm. Raises ConnectionError without a broker.

        The gateway confirms by publishing the alarm's new state.
        """
        await self._command(alarm, "acknowledge", None, by)

    async def silence(
        self, alarm: Alarm, duration_s: float = 120, *, by: str | None = None
    ) -> None:
        """As `acknowledge`, but the alarm sounds again after `duration_s`."""
        await self._command(alarm, "silence", duration_s, by)

    async def send(self, order: Command | Note) -> None:
        """Raises ConnectionError unless the broker takes it."""
        if self._client is None or not self.connected:
            raise ConnectionError("there is no connection to a broker")
        try:
            await self._client.publish(order.topic, encode(order), qos=1)
        except aiomqtt.MqttError as error:
            raise ConnectionError(f"the broker did not take the {order.kind}: {error}") from None

    async def wait_connected(self) -> None:
        """Return once the subscriptions stand."""
        await self._subscribed.wait()

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(
            self._connection.keep(self._receive, max_queued_incoming_messages=10_000)
        )
        self._task.add_done_callback(lambda _: self._arrived.set())
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Message:
        while True:
            topic, payload = await self._next_payload()
            if (message := _read(topic, payload)) is None:
                self.malformed += bool(payload)
                self._alarms.pop(topic, None)
                self.on_unreadable(topic, payload)
            elif self._is_wanted(message):
                return message

    async def _command(
        self, alarm: Alarm, action: str, duration_s: float | None, by: str | None
    ) -> None:
        command = Command(
            t=time.time(),
            run=alarm.run,
            seq=alarm.seq,
            bed=_level(alarm.bed),
            device=_level(alarm.device),
            action=action,
            alarm=alarm.name,
            duration_s=duration_s,
            by=by,
        )
        await self.send(command)

    async def _next_payload(self) -> tuple[str, bytes]:
        if self._task is None:
            raise RuntimeError("use the subscriber in `async with` before iterating")
        # A reader that never awaits anything else must still let the connection breathe.
        if not (self.watches_ward and len(self._payloads) % _TAKEN_AT_ONCE):
            await asyncio.sleep(0)
        while not self._payloads:
            if self._task.done():
                raise StopAsyncIteration
            self._arrived.clear()
            await self._arrived.wait()
        return self._payloads.popleft()

    def _is_wanted(self, message: Message) -> bool:
        if isinstance(message, Status):
            self._catchup.follow(message.gateway, asyncio.get_running_loop().time())
        if self._repeats is None:
            is_history = isinstance(message, Backfill) or getattr(message, "replayed", False)
            return not is_history and self._is_news(message) and self._is_live(message)
        if isinstance(message, Raw | Event | Alarm):
            return not self._repeats.is_repeat(message)
        return self._is_live(message)

    def _is_news(self, message: Message) -> bool:
        if not (isinstance(message, Alarm) and self.skips_repeats):
            return True
        if len(self._alarms) >= MAX_STREAMS:
            self._alarms.clear()
        last = self._alarms.get(message.topic)
        self._alarms[message.topic] = message.run, message.seq, message.state
        return last != self._alarms[message.topic]

    def _is_live(self, message: Message) -> bool:
        if isinstance(message, Average):  # It is as old as its last clean beat, whatever the lag.
            return self._max_age_s is None or time.time() - message.end <= self._max_age_s
        if isinstance(message, Block):
            age_s = self.lag_s = time.time() - message.end
        elif isinstance(message, Vital) and message.value is not None:
            age_s = time.time() - message.t
        else:
            return True
        if self._max_age_s is None or age_s <= self._max_age_s:
            return True
        if not self.stale:
            log.warning("skipping data %.1f s old: reading too slowly, or the clocks differ", age_s)
        self.stale += 1
        return False

    async def _receive(self, client: aiomqtt.Client) -> None:
        if self.watches_ward:
            Intake(client, self._hold, unwanted=(Raw.kind,))
        # A NATS cluster that has lost a node can take minutes to grant QoS 1, and grants 0 at once.
        qos, self._qos = self._qos, 0
        await self._subscribe(client, qos)
        self._qos = 1
        self._alarms.clear()
        self._client = client
        self._subscribed.set()
        try:
            async for received in client.messages:
                topic, payload = received.topic.value, received.payload
                if payload or "/alarm/" in topic:  # An empty one removes a retained message.
                    self._hold(topic, payload)
                if topic.startswith(_GATEWAYS) and not received.retain:
                    await self._catch_up(client, qos, _read(topic, payload))
        finally:
            self._subscribed.clear()
            self._catchup.interrupt()

    def _hold(self, topic: str, payload: bytes) -> None:
        self.dropped += len(self._payloads) == self._payloads.maxlen
        self._payloads.append((topic, payload))
        self._arrived.set()

    async def _subscribe(self, client: aiomqtt.Client, qos: int) -> None:
        if refused := await subscribe(client, self._filters, qos):
            raise aiomqtt.MqttError(f"it will not deliver {refused[0]}; check this user's rights")

    async def _catch_up(self, client: aiomqtt.Client, qos: int, heartbeat: Message | None) -> None:
        if not isinstance(heartbeat, Heartbeat):
            return
        now_s = asyncio.get_running_loop().time()
        if (request := self._catchup.take(heartbeat, now_s)) and self._repeats:
            await client.publish(request.topic, encode(request))
            honour_cancel()
        if self._catchup.needs_retained(now_s):
            log.warning("the broker has lost messages; asking it for the alarms again")
            self._alarms.clear()
            await self._subscribe(client, qos)


def _read(topic: str, payload: bytes) -> Message | None:
    try:
        message = decode(payload)
    except ValueError:
        return None
    # The broker grants rights by topic, so a payload must not speak for another bed.
    return message if message.topic == topic else None


def _level(name: str | None) -> str:
    if name is not None and not re.fullmatch(IDENTIFIER, name):
        raise InputError(f"{name!r} is not a bed or device: use letters, digits, '_' and '-'")
    return name or "+"
