"""Just enough of an MQTT 3.1.1 broker to fail on a virtual clock, which a real one cannot keep."""

import asyncio
from functools import cache

from paho.mqtt.client import topic_matches_sub

from streaming.mqtt.address import BrokerAddress
from streaming.mqtt.burst import header

CONNECT, PUBLISH, SUBSCRIBE, UNSUBSCRIBE, PING = 1, 3, 8, 10, 12
UNAUDITED = ("/wave/", "/vital/", "/beat/", "/average/")
"""Taken and not passed on, since nothing sends these again."""


class Broker:
    def __init__(self, address: BrokerAddress) -> None:
        self.address = address
        self.clients: set[_Client] = set()
        self.retained: dict[str, bytes] = {}
        self.silenced: str | None = None
        """`gateway` or `subscriber`: its connections swallow everything, for ever after."""

    async def start(self) -> None:
        self._server = await asyncio.get_running_loop().create_server(
            lambda: _Client(self), self.address.host, self.address.port
        )

    def die(self) -> None:
        self._server.close()
        self.retained.clear()
        self.cut("gateway", "subscriber")

    def cut(self, *roles: str) -> None:
        for client in [client for client in self.clients if client.role in roles]:
            client.transport.abort()


class _Client(asyncio.Protocol):
    def __init__(self, broker: Broker) -> None:
        self.role = "subscriber"
        self._broker = broker
        self._filters: list[str] = []
        self._buffer = b""
        self._swallows = False

    def connection_made(self, transport) -> None:
        self.transport = transport
        self._broker.clients.add(self)

    def connection_lost(self, _) -> None:
        self._broker.clients.discard(self)

    def data_received(self, data: bytes) -> None:
        data, start = self._buffer + data, 0
        while (body := _body(data, start)) and body.stop <= len(data):
            self._take(data[start], data[body])
            start = body.stop
        self._buffer = data[start:]

    def _is_silent(self) -> bool:
        self._swallows |= self._broker.silenced == self.role
        return self._swallows or self.transport.is_closing()

    def _take(self, first: int, body: bytes) -> None:
        kind = first >> 4
        if kind == CONNECT and b"vitalgate-" in body:
            self.role = "gateway"
        if self._is_silent():
            return
        if kind == CONNECT:
            self.transport.write(b"\x20\x02\0\0")
        elif kind == PING:
            self.transport.write(b"\xd0\0")
        elif kind == UNSUBSCRIBE:  # Only ever from a topic that it never had.
            self.transport.write(b"\xb0\x02" + body[:2])
        elif kind == PUBLISH:
            topic, rest = _text(body)
            if first & 2:
                self.transport.write(b"\x40\x02" + rest[:2])
                rest = rest[2:]
            if first & 1:
                self._broker.retained[topic] = rest
            if not any(part in topic for part in UNAUDITED):
                for client in self._broker.clients:
                    client._offer(client._filters, topic, rest, retained=False)
        elif kind == SUBSCRIBE:
            filters, rest = [], body[2:]
            while rest:
                name, rest = _text(rest)
                filters.append(name)
                rest = rest[1:]
            self.transport.write(bytes([0x90, 2 + len(filters), *body[:2], *bytes(len(filters))]))
            self._filters += filters
            for topic, payload in self._broker.retained.items():
                self._offer(filters, topic, payload, retained=True)

    def _offer(self, filters: list[str], topic: str, payload: bytes, retained: bool) -> None:
        if any(_matches(name, topic) for name in filters) and not self._is_silent():
            head = header(topic, len(payload))
            self.transport.write(bytes([head[0] | retained]) + head[1:] + payload)


_matches = cache(topic_matches_sub)


def _body(data: bytes, start: int) -> slice | None:
    """Where the body of the packet at `start` lies, once its length has arrived."""
    length = 0
    for count, byte in enumerate(data[start + 1 : start + 5]):
        length |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return slice(start + count + 2, start + count + 2 + length)
    return None


def _text(data: bytes) -> tuple[str, bytes]:
    end = 2 + int.from_bytes(data[:2])
    return data[2:end].decode(), data[end:]
