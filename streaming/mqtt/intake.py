"""Many QoS 0 messages in one read; the counterpart of `burst`.

paho takes a packet in three or four reads, and aiomqtt adds a task and several turns of the event
loop: several times what a monitor then does with the message. This reads all that has come, some
tens of times a second, and leaves to the client every packet but the beds' live data.
"""

import asyncio
import io
import time
from collections.abc import Callable, Container
from functools import lru_cache

import aiomqtt

from streaming.messages import ROOT

PAUSE_S = 0.02
MAX_READ_BYTES = 256 << 10

_PUBLISH = 0x30
"""At QoS 0, and not retained."""
_MAX_LENGTH_BYTES = 4


class Intake:
    """Takes over the socket of a client that has connected and not yet subscribed.

    `deliver` is given each topic and payload, but for the kinds of message that are `unwanted`.
    """

    def __init__(
        self,
        client: aiomqtt.Client,
        deliver: Callable[[str, bytes], None],
        unwanted: Container[str],
    ) -> None:
        self._client = client
        self._paho = client._client
        self._deliver = deliver
        self._unwanted = unwanted
        self._socket, self._receive = self._paho.socket(), self._paho._sock_recv
        self._buffer = bytearray()
        self._loop = asyncio.get_running_loop()
        self._watch()

    def _watch(self) -> None:
        """The client removes the reader when it closes the socket."""
        if self._socket and self._paho.socket() is self._socket:
            self._loop.add_reader(self._socket.fileno(), self._read)

    def _read(self) -> None:
        assert self._socket is not None
        self._loop.remove_reader(self._socket.fileno())
        self._loop.call_later(PAUSE_S, self._watch)
        try:
            is_open = self._fill()
            del self._buffer[: self._split()]
            if not is_open:
                self._pass_on(b"")
        except Exception as error:
            if not self._client._disconnected.done():
                self._client._disconnected.set_exception(error)

    def _fill(self) -> bool:
        """False if the connection has ended. Under TLS a read gives one record at most."""
        enough = len(self._buffer) + MAX_READ_BYTES
        try:
            while len(self._buffer) < enough:
                if not (data := self._receive(1 << 16)):
                    return False
                self._buffer += data
                # A ping's answer may be far back in a backlog, and is not needed while data flows.
                self._paho._last_bytes_received = time.monotonic()
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return True

    def _split(self) -> int:
        """Hand on the whole packets, and return their size; MQTT 3.1.1, sections 2.2 and 3.3."""
        data, start = self._buffer, 0
        while (body := _body(data, start)) and body[1] <= len(data):
            first, end = body
            is_ours = data[start] == _PUBLISH and end - first >= 2
            payload = first + 2 + (data[first] << 8 | data[first + 1]) if is_ours else end + 1
            if payload < end and (about := _about(bytes(data[first + 2 : payload]))):
                if about[1] not in self._unwanted:
                    self._deliver(about[0], bytes(data[payload:end]))
            else:
                self._pass_on(bytes(data[start:end]))
            start = end
        return start

    def _pass_on(self, packet: bytes) -> None:
        """The client reads it as if from its socket, where nothing at all means a hang-up."""
        self._paho._sock_recv = io.BytesIO(packet).read  # type: ignore[method-assign, assignment]
        if (code := self._paho._packet_read()) > 0:
            self._paho._loop_rc_handle(code)


def _body(data: bytearray, start: int) -> tuple[int, int] | None:
    """Where a packet's body starts and ends, once its length has come."""
    length = 0
    for count, byte in enumerate(data[start + 1 : start + 1 + _MAX_LENGTH_BYTES], 1):
        length |= (byte & 0x7F) << 7 * (count - 1)
        if byte < 0x80:
            return start + 1 + count, start + 1 + count + length
        if count == _MAX_LENGTH_BYTES:
            raise aiomqtt.MqttError("it sent a packet that is not MQTT")
    return None


@lru_cache(maxsize=16_384)
def _about(name: bytes) -> tuple[str, str] | None:
    """The topic and its kind of message, if it is a device's."""
    topic = name.decode(errors="replace")
    levels = topic.split("/")
    return (topic, levels[5]) if topic.startswith(f"{ROOT}/beds/") and len(levels) > 5 else None
