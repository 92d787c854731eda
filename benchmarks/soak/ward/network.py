"""A broker and its clients, joined in memory. Sockets would cost more than all that is tested."""

import asyncio
from collections import deque
from contextvars import ContextVar
from functools import lru_cache
from types import SimpleNamespace

from aiomqtt import MqttError
from paho.mqtt.client import topic_matches_sub

from streaming.mqtt.connection import ANSWER_S, KEEPALIVE_S


class Machine:
    """What the tasks of one box share: its clock and its cable."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.ahead_s = 0.0
        self.is_cut = False
        self.is_deaf = False
        """It has the rights of an earlier release, and so cannot hear other gateways."""
        self.is_lossy = False
        """The broker drops what is meant for it, though the connection holds."""


MACHINE: ContextVar[Machine] = ContextVar("machine")


class Broker:
    def __init__(self) -> None:
        self.is_up = True
        self.clients: list[Client] = []
        self.retained: dict[str, bytes] = {}

    def die(self) -> None:
        self.is_up = False
        for client in list(self.clients):
            client.drop(with_will=False)
        self.retained.clear()

    def cut(self, machine: Machine, *, silently: bool, with_will: bool = True) -> None:
        for client in [client for client in self.clients if client.machine is machine]:
            if silently:
                client.swallows = True
                asyncio.get_running_loop().call_later(1.5 * KEEPALIVE_S, client.drop, with_will)
            else:
                client.drop(with_will)

    def publish(self, topic: str, payload: bytes, retain: bool) -> None:
        if retain and payload:
            self.retained[topic] = payload
        elif retain:
            self.retained.pop(topic, None)
        for client in self.clients:
            if _matches(client.filters, topic):
                client.offer(topic, payload, retain=False)


class Client:
    """As much of `aiomqtt.Client` as vitalgate uses."""

    was_refused = False

    def __init__(self, broker: Broker, will=None) -> None:
        self.machine = MACHINE.get()
        self.filters: tuple[str, ...] = ()
        self.swallows = False
        self.messages = self
        self._client = SimpleNamespace(_sock_close=lambda: None, socket=lambda: self)
        self._broker, self._will = broker, will
        self._is_open = False
        self._queue: deque[SimpleNamespace] = deque()
        self._arrived = asyncio.Event()

    async def __aenter__(self):
        if not self._broker.is_up:
            raise MqttError("refused")
        if self.machine.is_cut:
            await asyncio.sleep(ANSWER_S)
            raise MqttError("no answer")
        self._is_open = True
        self._broker.clients.append(self)
        return self

    async def __aexit__(self, *_) -> None:
        if not self.swallows:
            self.drop(with_will=False)

    def __len__(self) -> int:
        return len(self._queue)

    def __aiter__(self):
        return self

    async def __anext__(self):
        while not self._queue:
            if not self._is_open:
                raise MqttError("disconnected")
            self._arrived.clear()
            await self._arrived.wait()
        return self._queue.popleft()

    def drop(self, with_will: bool) -> None:
        if self._is_open:
            self._is_open = False
            self._broker.clients.remove(self)
            self._arrived.set()
            if with_will and self._will:
                self._broker.publish(self._will.topic, self._will.payload, retain=True)

    def offer(self, topic: str, payload: bytes, retain: bool) -> None:
        machine = self.machine
        if not (self.swallows or machine.is_deaf or (machine.is_lossy and not retain)):
            name = SimpleNamespace(value=topic)
            self._queue.append(SimpleNamespace(topic=name, payload=payload, retain=retain))
            self._arrived.set()

    def burst(self, parcels) -> None:
        if self._is_open and not self.swallows:
            for topic, payload, *_ in parcels:
                self._broker.publish(topic, payload, retain=False)

    async def publish(self, topic, payload, qos=0, retain=False) -> None:
        await self._ask()
        self._broker.publish(topic, payload, retain)

    async def subscribe(self, topics) -> list[int]:
        await self._ask()
        filters = tuple(topic for topic, _ in topics)
        self.filters = tuple(sorted({*self.filters, *filters}))
        for topic, payload in self._broker.retained.items():
            if _matches(filters, topic):
                self.offer(topic, payload, retain=True)
        return [0] * len(topics)

    async def unsubscribe(self, _) -> None:
        await self._ask()

    async def _ask(self) -> None:
        if self.swallows:
            await asyncio.sleep(ANSWER_S)
        if self.swallows or not self._is_open:
            raise MqttError("no answer")


@lru_cache(maxsize=20_000)
def _matches(filters: tuple[str, ...], topic: str) -> bool:
    return any(topic_matches_sub(name, topic) for name in filters)
