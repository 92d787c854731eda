"""Many QoS 0 messages in one write.

A publish through aiomqtt costs a task, a timer and several turns of the event loop: more than all
the filters and detectors of a block. QoS 0 has no answer to track, so these go straight onto the
client's socket, and aiomqtt keeps the connection and everything else.
"""

import socket
from collections.abc import Iterable
from contextlib import suppress

import aiomqtt

from streaming.mqtt.outbox import Parcel

_PUBLISH = b"\x30"


def can_burst(client: aiomqtt.Client) -> bool:
    """False while the client is in the middle of a packet, or its socket is full."""
    return client._client.socket() is not None and not client._client.want_write()


def burst(client: aiomqtt.Client, parcels: Iterable[Parcel]) -> None:
    data = b"".join(map(packet, parcels))
    connection = client._client.socket()
    assert isinstance(connection, socket.socket)
    sent = 0
    with suppress(OSError):
        sent = connection.send(data)
    if sent < len(data):
        # The client writes the rest before anything of its own, or finds the connection lost.
        client._client._packet_queue(0, data[sent:], 0, 0)


def packet(parcel: Parcel) -> bytes:
    """MQTT 3.1.1, section 3.3."""
    topic = parcel.topic.encode()
    head = _PUBLISH
    length = 2 + len(topic) + len(parcel.payload)
    while length > 0x7F:
        head += bytes((length & 0x7F | 0x80,))
        length >>= 7
    return b"%b%c%b%b%b" % (head, length, len(topic).to_bytes(2), topic, parcel.payload)
