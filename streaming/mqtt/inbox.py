"""What others may ask of a gateway."""

import asyncio
import logging
from collections.abc import Callable, Mapping

import aiomqtt

from streaming.messages import Command, Request
from streaming.mqtt.connection import subscribe
from streaming.tasks import race
from streaming.wire import decode

MAX_COMMAND_BYTES = 1024
MAX_REQUEST_S = 3600.0

Handler = Callable[[Command], bool]
"""Carries out a command, or returns False."""

log = logging.getLogger(__name__)


class Inbox:
    MAX_QUEUED = 100

    def __init__(self, gateway: str, backfill: Callable[[float], None]) -> None:
        self.refused = 0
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

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        subscribed: set[str] = set()
        while True:
            self._changed.clear()
            # Named one by one, since a broker may allow a gateway only its own beds.
            if new := {self._requests, *self._handlers} - subscribed:
                for topic in await subscribe(client, sorted(new), qos=0):
                    log.warning("the broker will not deliver %s; check this user's rights", topic)
                subscribed |= new
            await self._changed.wait()

    async def _receive(self, client: aiomqtt.Client) -> None:
        async for received in client.messages:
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
        return isinstance(message, Command) and handler is not None and handler(message)
