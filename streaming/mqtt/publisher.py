"""A gateway's connection to its broker."""

import asyncio
import itertools
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

import aiomqtt

from streaming.messages import Heartbeat, Message, Status
from streaming.mqtt.address import BrokerAddress
from streaming.mqtt.connection import stay_connected
from streaming.mqtt.outbox import Outbox, Parcel
from streaming.tasks import honour_cancel, race
from streaming.wire import encode

HEARTBEAT_S = 1.0
LIVE_S = 2.0
"""A waveform, beat or vital that has waited this long is dropped rather than sent as live."""
PATIENCE_S = 2.0


class Publisher:
    """Takes messages without ever blocking, and delivers them for as long as it is entered."""

    def __init__(self, brokers: Sequence[BrokerAddress], gateway: str, run: str) -> None:
        self._connected = asyncio.Event()
        self._brokers = brokers
        self._gateway = gateway
        self._run = run
        self._live = Outbox(max_parcels=20_000, max_bytes=16 << 20, max_age_s=LIVE_S)
        self._reliable = Outbox(max_parcels=20_000, max_bytes=16 << 20, max_age_s=math.inf)
        self._retained: dict[str, Parcel] = {}
        self._heartbeats = itertools.count()
        self._connections = 0
        self._online = True
        self._time_s = asyncio.get_running_loop().time

    def publish(self, message: Message) -> None:
        parcel = Parcel(
            message.topic, encode(message), message.qos, message.retained, self._time_s()
        )
        if message.retained:
            self._retained[parcel.topic] = parcel
        if not message.qos:
            self._live.put(parcel)
        elif self._connected.is_set() or not isinstance(message, Status):
            # During an outage only the newest status matters, and that is among the retained.
            self._reliable.put(parcel)

    async def __aenter__(self) -> Self:
        """Start connecting, and give the broker a moment so that the first samples reach it."""
        will = Heartbeat(t=time.time(), run=self._run, gateway=self._gateway, online=False)
        self._task = asyncio.create_task(
            stay_connected(
                self._brokers,
                self._serve,
                identifier=f"vitalgate-{self._gateway}-{self._run}",
                will=aiomqtt.Will(will.topic, encode(will), qos=1, retain=True),
            )
        )
        with suppress(TimeoutError):
            async with asyncio.timeout(PATIENCE_S):
                await self._connected.wait()
        return self

    async def __aexit__(self, *_: object) -> None:
        """Deliver what is queued and say that the gateway is offline, if the broker is there."""
        self._online = False
        self.publish(self._heartbeat())
        with suppress(TimeoutError):
            async with asyncio.timeout(PATIENCE_S if self._connected.is_set() else 0):
                await self._live.drained()
                await self._reliable.drained()
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _serve(self, client: aiomqtt.Client) -> None:
        self._connections += 1
        self._restore_retained()
        self._connected.set()
        try:
            await race(
                _until_lost(client),
                self._beat(client),
                _deliver(self._live, client),
                _deliver(self._reliable, client),
            )
        finally:
            self._connected.clear()

    def _restore_retained(self) -> None:
        """A broker that has restarted, or another broker, holds none of our retained state."""
        for parcel in self._retained.values():
            if parcel not in self._reliable:
                self._reliable.put(parcel)

    async def _beat(self, client: aiomqtt.Client) -> None:
        """At QoS 1 the heartbeat also proves that the broker still answers."""
        while True:
            if self._online:
                heartbeat = self._heartbeat()
                await client.publish(heartbeat.topic, encode(heartbeat), qos=1, retain=True)
                honour_cancel()
            await asyncio.sleep(HEARTBEAT_S)

    def _heartbeat(self) -> Heartbeat:
        return Heartbeat(
            t=time.time(),
            run=self._run,
            seq=next(self._heartbeats),
            gateway=self._gateway,
            online=self._online,
            lag_s=self._live.lag_s(self._time_s()),
            counters={
                "queued": len(self._live) + len(self._reliable),
                "dropped_live": self._live.dropped,
                "dropped_reliable": self._reliable.dropped,
                "reconnects": max(self._connections - 1, 0),
            },
        )


async def _deliver(outbox: Outbox, client: aiomqtt.Client) -> None:
    while True:
        parcel = await outbox.peek()
        await client.publish(parcel.topic, parcel.payload, parcel.qos, parcel.retain)
        outbox.sent(parcel)
        honour_cancel()


async def _until_lost(client: aiomqtt.Client) -> None:
    """A pending publish sits out its timeout when the broker dies; this iterator raises at once."""
    async for _ in client.messages:
        pass
