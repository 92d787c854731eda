"""Staying connected to one of several brokers."""

import itertools
import logging
import socket
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import aiomqtt

from streaming.mqtt.address import BrokerAddress
from streaming.tasks import Backoff

ANSWER_S = 4.0
"""A broker that takes longer to answer anything counts as gone."""
KEEPALIVE_S = 5

log = logging.getLogger(__name__)
# Each failure is logged below, once and with its cause.
_library_log = logging.getLogger(f"{__name__}.aiomqtt")
_library_log.setLevel(logging.CRITICAL)


async def stay_connected(
    brokers: Sequence[BrokerAddress],
    use: Callable[[aiomqtt.Client], Awaitable[object]],
    **options: Any,
) -> None:
    """Call `use` on a connection; whenever that fails, back off and take the next broker."""
    backoff = Backoff()
    reported: set[BrokerAddress] = set()
    for broker in itertools.cycle(brokers):
        client = aiomqtt.Client(
            broker.host,
            broker.port,
            timeout=ANSWER_S,
            keepalive=KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_library_log,
            **options,
        )
        try:
            async with client:
                log.info("connected to the broker at %s", broker)
                backoff.reset()
                reported.clear()
                await use(client)
        except aiomqtt.MqttError as error:
            if broker not in reported:
                log.warning("no connection to the broker at %s (%s); retrying", broker, error)
                reported.add(broker)
        except Exception:
            log.exception("the connection to %s failed; please report this", broker)
        finally:
            # aiomqtt leaves the socket open when the broker stops answering.
            client._client._sock_close()
        await backoff.wait()
