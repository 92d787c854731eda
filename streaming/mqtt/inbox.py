"""What others may ask of a gateway, and what other gateways say of its beds."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import aiomqtt

from streaming.messages import ROOT, Command, Heartbeat, Note, Request, Status
from streaming.mqtt.connection import subscribe
from streaming.tasks import honour_cancel, race
from streaming.wire import decode

MAX_COMMAND_BYTES = 2048
MAX_REQUEST_S = 3600.0
DRAIN_S, MAX_DRAIN_STEPS = 0.005, 200

Handler = Callable[[Command | Note], bool]
"""Carries out a command or records a note, or returns False."""

Hearer = Callable[[Status | Heartbeat, bool], None]
"""Takes a message, and whether it was retained."""

log = logging.getLogger(__name__)


class Inbox:
    MAX_QUEUED = 2000

    def __init__(self, gateway: str, backfill: Callable[[float], None], hear: Hearer) -> None:
        self.refused = 0
        self.forbidden: set[str] = set()
        """The topics that the broker has refused to deliver on this connection."""
        self._hear = hear
        self._heartbeats = Heartbeat(t=0, gateway=gateway, online=True).topic
        self._requests = Request(t=0, gateway=gateway, duration_s=0).topic
        self._backfill = backfill
        self._handlers: dict[str, Handler] = {}
        self._changed = asyncio.Event()

    def route(self, handlers: Mapping[tuple[str, str], Handler]) -> None:
        """Take commands for these beds and devices, and no others."""
        self._handlers = {Command.topic_for(*place): h for place, h in handlers.items()}
        self._changed.set()

    async def serve(self, client: aiomqtt.Client) -> None:
        """Raises as soon as the connection is lost, when a publish would sit out its timeout."""
        await race(self._receive(client), self._subscribe(client))

    async def listen(self, client: aiomqtt.Client, beds: Iterable[str]) -> None:
        """Follow these beds' statuses, and return once the retained ones have been heard."""
        topics = [self._heartbeats, *map(statuses_of, beds)]
        self.forbidden = self.forbidden.difference(topics) | set(await subscribe(client, topics, 0))
        # A broker answers in order, so any further question is answered after them.
        await client.unsubscribe(f"{ROOT}/none")
        honour_cancel()
        for _ in range(MAX_DRAIN_STEPS):
            is_drained = not len(client.messages)
            await asyncio.sleep(DRAIN_S)
            if is_drained:
                break

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        subscribed: set[str] = set()
        self.forbidden.clear()
        while True:
            self._changed.clear()
            # Named one by one, since a broker may allow a gateway only its own beds.
            if new := {self._requests, *self._handlers} - subscribed:
                for topic in await subscribe(client, sorted(new), qos=0):
                    log.warning("the broker will not deliver %s; check this user's rights", topic)
                    self.forbidden.add(topic)
                subscribed |= new
            await self._changed.wait()

    async def _receive(self, client: aiomqtt.Client) -> None:
        async for received in client.messages:
            topic = received.topic.value
            if topic == self._heartbeats or topic.startswith(f"{ROOT}/beds/"):
                with suppress(ValueError):
                    message = decode(received.payload)
                    if isinstance(message, Status | Heartbeat) and message.topic == topic:
                        self._hear(message, received.retain)
            else:
                self.refused += not self._take(received)

    def _take(self, received: aiomqtt.Message) -> bool:
        if received.retain or len(received.payload) > MAX_COMMAND_BYTES:
            return False
        try:
            message = decode(received.payload)
        except ValueError:
            return False
        # The broker grants rights by topic, so the payload must not name another.
        if message.topic != (topic := received.topic.value):
            return False
        if isinstance(message, Request) and message.duration_s > 0:
            self._backfill(min(message.duration_s, MAX_REQUEST_S))
            return True
        handler = self._handlers.get(topic)
        return isinstance(message, Command | Note) and handler is not None and handler(message)


def statuses_of(bed: str) -> str:
    return f"{ROOT}/beds/{bed}/+/status"
