"""Staying connected to one of several brokers."""

import asyncio
import itertools
import logging
import socket
import ssl
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from streaming.errors import InputError
from streaming.mqtt.address import BrokerAddress
from streaming.mqtt.security import Security
from streaming.tasks import Backoff, honour_cancel

ANSWER_S = 4.0
"""A broker that takes longer to answer anything counts as gone."""
KEEPALIVE_S = 5
STEADY_S = 1.0

_BAD_LOGIN, _NOT_AUTHORISED = 134, 135

log = logging.getLogger(__name__)
# Each failure is logged below, once and with its cause.
_library_log = logging.getLogger(f"{__name__}.aiomqtt")
_library_log.setLevel(logging.CRITICAL)


class _Client(aiomqtt.Client):
    was_refused = False
    """The last publication, as only MQTT 5 can tell."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # If nobody is waiting when the broker hangs up, asyncio would log that as a traceback.
        self._disconnected.add_done_callback(lambda end: end.cancelled() or end.exception())

    def _on_publish(self, *answer: Any) -> None:
        self.was_refused = answer[3] == _NOT_AUTHORISED
        super()._on_publish(*answer)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt has the loop watch the socket for each packet, even if it has closed meanwhile.

        This writes first, and leaves to the loop only what did not fit.
        """

        def write() -> None:
            if client.socket() is not sock:
                return
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)
                return
            if client.socket() is sock and client.want_write():
                self._loop.add_writer(sock.fileno(), write)

        # paho connects in a thread.
        self._loop.call_soon_threadsafe(write)


class Connection:
    def __init__(self, brokers: Sequence[BrokerAddress], security: Security) -> None:
        self._brokers = brokers
        self._security = security
        self._failures: dict[BrokerAddress, str] = {}
        self._broker: BrokerAddress | None = None

    @property
    def error(self) -> str | None:
        """Why each broker has failed since the last connection."""
        return "; ".join(f"{broker}: {why}" for broker, why in self._failures.items()) or None

    async def keep(
        self, use: Callable[[aiomqtt.Client], Awaitable[object]], **options: Any
    ) -> None:
        """Call `use` on a connection; whenever that fails, back off and take the next broker."""
        backoff, now_s = Backoff(), asyncio.get_running_loop().time
        for broker in itertools.cycle(self._brokers):
            try:
                client = await self._client(broker, options)
            except InputError as error:
                self._report(broker, str(error))
                await backoff.wait()
                continue
            accepted_s = None
            try:
                async with client:
                    log.info("connected to the broker at %s", broker)
                    accepted_s, self._broker = now_s(), broker
                    self._failures.clear()
                    await use(client)
            except aiomqtt.MqttError as error:
                self._report(broker, str(error) if accepted_s else _explain(error, client, broker))
            except Exception:
                log.exception("the connection to %s failed; please report this", broker)
            finally:
                # aiomqtt leaves the socket open when the broker stops answering.
                client._client._sock_close()
            # A broker that lets us in only to throw us out again is not tried any faster.
            if accepted_s and now_s() - accepted_s > STEADY_S:
                backoff.reset()
            await backoff.wait()

    async def refusals(self, payloads: Mapping[str, bytes]) -> set[str] | None:
        """The topics on which the broker refuses these, or None if it will not say.

        MQTT 3.1.1 confirms what it drops, so this asks on a connection of its own, in MQTT 5.
        """
        assert self._broker is not None
        refused = set()
        try:
            client = await self._client(self._broker, {"protocol": aiomqtt.ProtocolVersion.V5})
            try:
                async with client:
                    for topic, payload in payloads.items():
                        await client.publish(topic, payload, qos=1)
                        if client.was_refused:
                            refused.add(topic)
            finally:
                client._client._sock_close()
        except (aiomqtt.MqttError, InputError):
            return None
        finally:
            honour_cancel()
        return refused

    async def _client(self, broker: BrokerAddress, options: dict[str, Any]) -> _Client:
        return _Client(
            broker.host,
            broker.port,
            timeout=ANSWER_S,
            keepalive=KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_library_log,
            **await asyncio.to_thread(self._security.client_options, broker),
            **options,
        )

    def _report(self, broker: BrokerAddress, why: str) -> None:
        if self._failures.get(broker) != why:
            self._failures[broker] = why
            log.warning("no connection to the broker at %s (%s); retrying", broker, why)


async def subscribe(client: aiomqtt.Client, topics: Sequence[str], qos: int) -> list[str]:
    """Returns the topics that the broker refused."""
    answers = await client.subscribe([(topic, qos) for topic in topics])
    honour_cancel()
    return [topic for topic, answer in zip(topics, answers, strict=False) if answer == 0x80]


def _explain(error: aiomqtt.MqttError, client: aiomqtt.Client, broker: BrokerAddress) -> str:
    cause = error.__context__
    if isinstance(error, MqttConnectError):
        if error.rc in (_BAD_LOGIN, _NOT_AUTHORISED):
            return "it refused the login; check the user name, password and certificate"
    elif isinstance(cause, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted: {cause.verify_message}; check the CA file and name"
    elif isinstance(cause, ssl.SSLError):
        return f"TLS failed: {cause.reason or 'it hung up'}; check that this port speaks TLS"
    elif str(error) == "Operation timed out" and client._client.socket() is None:
        wish = "a client certificate that it trusts" if broker.tls else "mqtts://"
        return f"it hung up without an answer; it may want {wish}"
    return str(error)
