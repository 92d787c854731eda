"""Many QoS 0 messages in one write.

A publish through aiomqtt costs a task, a timer and several turns of the event loop: more than all
the filters and detectors of a block. QoS 0 has no answer to track, so these go straight onto the
client's socket, and aiomqtt keeps the connection and everything else.
"""

import socket
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import aiomqtt

_PUBLISH = 0x30


class Letter(NamedTuple):
    topic: str
    payload: bytes


def can_burst(client: aiomqtt.Client) -> bool:
    """False while the client is in the middle of a packet, or its socket is full."""
    return client._client.socket() is not None and not client._client.want_write()


def burst(client: aiomqtt.Client, letters: Iterable[Letter]) -> None:
    data = b"".join([header(topic, len(payload)) + payload for topic, payload in letters])
    connection = client._client.socket()
    assert isinstance(connection, socket.socket)
    try:
        sent = connection.send(data)
    except OSError:
        sent = 0
    if sent < len(data):
        # The client writes the rest before anything of its own, or finds the connection lost.
        client._client._packet_queue(0, data[sent:], 0, 0)


@lru_cache(maxsize=8192)
def header(topic: str, payload_bytes: int) -> bytes:
    """All of a PUBLISH packet before its payload; MQTT 3.1.1, section 3.3."""
    name = topic.encode()
    fixed, length = [_PUBLISH], 2 + len(name) + payload_bytes
    while length > 0x7F:
        fixed.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*fixed, length]) + len(name).to_bytes(2) + name
