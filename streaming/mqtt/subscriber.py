"""Typed messages from a broker, for whoever writes a monitor."""

import asyncio
import logging
import re
import time
from collections import deque
from collections.abc import Sequence
from typing import Self

import aiomqtt

from streaming.errors import InputError
from streaming.messages import (
    IDENTIFIER,
    ROOT,
    Alarm,
    Backfill,
    Block,
    Command,
    Event,
    Message,
    Raw,
    Request,
    Status,
    Vital,
)
from streaming.mqtt.address import DEFAULT_URL, BrokerAddress
from streaming.mqtt.connection import stay_connected
from streaming.mqtt.repeats import Repeats
from streaming.tasks import honour_cancel
from streaming.wire import decode, encode

MAX_GATEWAYS = 4096
MARGIN_S = 5.0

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
    ) -> None:
        self.lag_s = 0.0
        """The age of the latest block when it was taken from the queue."""
        self.stale = 0
        """Messages skipped for their age."""
        self.dropped = 0
        """Messages lost to a full queue."""
        self.malformed = 0
        """Payloads that were not messages, or of a kind that this version does not know."""
        urls = [brokers] if isinstance(brokers, str) else brokers
        if not urls:
            raise InputError(f"name at least one broker, such as {DEFAULT_URL}")
        self._brokers = [BrokerAddress.parse(url) for url in urls]
        self._filters = [
            (f"{ROOT}/beds/{_level(bed)}/{_level(device)}/#", 1),
            (f"{ROOT}/gateways/+", 1),
        ]
        self._max_age_s = max_age_s
        self._repeats = Repeats() if backfill else None
        self._gateways: set[str] = set()
        self._heard_s = time.monotonic()
        self._payloads: deque[bytes] = deque(maxlen=max_queued)
        self._arrived = asyncio.Event()
        self._subscribed = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._client: aiomqtt.Client | None = None

    @property
    def connected(self) -> bool:
        return self._subscribed.is_set()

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

    async def wait_connected(self) -> None:
        """Return once the subscriptions stand."""
        await self._subscribed.wait()

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(
            stay_connected(self._brokers, self._receive, max_queued_incoming_messages=10_000)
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
            try:
                message = decode(await self._next_payload())
            except ValueError:
                self.malformed += 1
            else:
                if self._is_wanted(message):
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
        if self._client is None or not self.connected:
            raise ConnectionError("there is no connection to a broker")
        try:
            await self._client.publish(command.topic, encode(command), qos=1)
        except aiomqtt.MqttError as error:
            raise ConnectionError(f"the broker did not take the command: {error}") from None

    async def _next_payload(self) -> bytes:
        if self._task is None:
            raise RuntimeError("use the subscriber in `async with` before iterating")
        # A reader that never awaits anything else must still let the connection breathe.
        await asyncio.sleep(0)
        while not self._payloads:
            if self._task.done():
                raise StopAsyncIteration
            self._arrived.clear()
            await self._arrived.wait()
        return self._payloads.popleft()

    def _is_wanted(self, message: Message) -> bool:
        if self._repeats is None:
            is_history = isinstance(message, Backfill) or getattr(message, "replayed", False)
            return not is_history and self._is_live(message)
        if isinstance(message, Status) and len(self._gateways) < MAX_GATEWAYS:
            self._gateways.add(message.gateway)
        if isinstance(message, Raw | Event | Alarm):
            return not self._repeats.is_repeat(message)
        return self._is_live(message)

    def _is_live(self, message: Message) -> bool:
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
        await client.subscribe(self._filters)
        honour_cancel()
        self._client = client
        self._subscribed.set()
        try:
            await self._request_backfill(client)
            async for received in client.messages:
                self._heard_s = time.monotonic()
                if received.payload:  # An empty one removes a retained message.
                    self.dropped += len(self._payloads) == self._payloads.maxlen
                    self._payloads.append(received.payload)
                    self._arrived.set()
        finally:
            self._subscribed.clear()

    async def _request_backfill(self, client: aiomqtt.Client) -> None:
        """No gateway can know that this subscriber was away."""
        duration_s = time.monotonic() - self._heard_s + MARGIN_S
        for gateway in sorted(self._gateways):
            if re.fullmatch(IDENTIFIER, gateway):
                request = Request(t=time.time(), gateway=gateway, duration_s=duration_s)
                await client.publish(request.topic, encode(request))
                honour_cancel()


def _level(name: str | None) -> str:
    if name is not None and not re.fullmatch(IDENTIFIER, name):
        raise InputError(f"{name!r} is not a bed or device: use letters, digits, '_' and '-'")
    return name or "+"
