"""A gateway's connection to its broker."""

import asyncio
import itertools
import math
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Self

import aiomqtt

from streaming.messages import Heartbeat, Message, Place, Status
from streaming.mqtt.address import BrokerAddress
from streaming.mqtt.backfill import Backfiller
from streaming.mqtt.burst import Letter, burst, can_burst
from streaming.mqtt.claims import Claims
from streaming.mqtt.connection import Connection
from streaming.mqtt.dispatch import MAX_QUEUED, Dispatch
from streaming.mqtt.inbox import Inbox
from streaming.mqtt.outbox import Parcel
from streaming.mqtt.rights import Rights
from streaming.mqtt.security import Security
from streaming.tasks import honour_cancel, pause, race
from streaming.wire import encode

HEARTBEAT_S = 1.0
PATIENCE_S = 2.0
RETRY_S = 0.002
FRESH_S = 0.1
HURRY_S = 0.003
"""A wave that follows so soon on one that left at once shares a write with the rest of its turn."""


class Publisher:
    """Takes messages without ever blocking, and delivers them for as long as it is entered."""

    def __init__(
        self,
        brokers: Sequence[BrokerAddress],
        gateway: str,
        run: str,
        backfiller: Backfiller | None = None,
        max_live: int = MAX_QUEUED,
        security: Security | None = None,
        host: str | None = None,
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self.claims = Claims(gateway, run, host)
        self.dispatch = Dispatch(max_live, self._note_loss)
        self.inbox = Inbox(
            gateway,
            backfiller.request if backfiller else lambda _: None,
            lambda message, retained: self.claims.hear(message, retained, self._loop.time()),
        )
        self.connection = Connection(brokers, security or Security())
        self.rights = Rights(self.claims, self.inbox, self.connection)
        self.on_claims: Callable[[], None] = lambda: None
        """Is called when a clash or a device's role has changed."""
        self.answers = 0
        """How many heartbeats a broker has confirmed."""
        self._gateway, self._run, self._host = gateway, run, host
        self._backfiller = backfiller
        self._live, self._reliable = self.dispatch.live, self.dispatch.reliable
        self._heartbeats = itertools.count()
        self._connections = 0
        self._online = True
        self._client: aiomqtt.Client | None = None
        self._connected = asyncio.Event()
        self._claimed = asyncio.Event()
        self._burst: asyncio.Handle | None = None
        self._fresh: list[Letter] = []
        """This turn's messages of QoS 0. They are queued only if they must wait."""
        self._fresh_s = self._hurried_s = -math.inf
        self._started_s = self._loop.time()
        if backfiller:
            backfiller.may_send = self.dispatch.may_replay

    @property
    def connected(self) -> bool:
        return self._client is not None

    @property
    def lag_s(self) -> float:
        return self._live.lag_s(self._loop.time())

    @property
    def counters(self) -> dict[str, int]:
        return {
            "queued": len(self._live) + len(self._reliable),
            "dropped_live": self._live.dropped,
            "dropped_reliable": self._reliable.dropped,
            "reconnects": max(self._connections - 1, 0),
            "refused_commands": self.inbox.refused,
            "backfilled": self._backfiller.sent if self._backfiller else 0,
            "backfill_owed_s": self._backfiller.owed_s if self._backfiller else 0,
        }

    def retained(self, topic: str) -> Parcel | None:
        return self.dispatch.retained.parcel(topic)

    def claim(self, place: Place, *, leaving: bool = False) -> None:
        """Hold a device's messages back until it is known whether another gateway has it.

        If it is `leaving` and none has, they go out, and its retained topics are then deleted.
        """
        if self.claims.add(place, self._loop.time(), leaving=leaving):
            self.dispatch.hold(place)
            self._claimed.set()

    def publish(self, message: Message) -> None:
        self.post(message, message.topic, encode(message))

    def post(self, message: Message, topic: str, payload: bytes) -> None:
        """Publish one encoding of a message, with that message's QoS and retention."""
        if message.qos or self.dispatch.diverted:
            parcel = Parcel(topic, payload, message.qos, message.retained, self._loop.time())
            if not self._admits(message, parcel):
                return
            if parcel.qos:
                self._reliable.put(parcel)
                return
        leaves, fresh = message.leaves, self._fresh
        fresh.append(Letter(topic, payload))
        if len(fresh) == 1:
            self._fresh_s = self._loop.time()
            if leaves == "with_next":
                return
        if leaves == "at_once" and self._fresh_s >= self._hurried_s + HURRY_S and self._send_live():
            self._hurried_s = self._fresh_s
        elif not self._burst:
            self._burst = self._loop.call_soon(self._retry_live)

    def _admits(self, message: Message, parcel: Parcel) -> bool:
        if parcel.retain:
            self.dispatch.retained.keep(message, parcel)
            # During an outage only the newest status matters, and that is among the retained.
            if self._client is None and isinstance(message, Status):
                return False
        return not self.dispatch.divert(message, parcel)

    async def __aenter__(self) -> Self:
        """Start connecting, and give the broker a moment so that the first samples reach it."""
        will = Heartbeat(t=time.time(), run=self._run, gateway=self._gateway, online=False)
        will.host = self._host
        connection = self.connection.keep(
            self._serve,
            # Whoever knows a client's name can take its place, so it is never published.
            identifier=f"vitalgate-{self._gateway}-{secrets.token_hex(8)}",
            will=aiomqtt.Will(will.topic, encode(will), qos=1, retain=True),
            max_queued_incoming_messages=Inbox.MAX_QUEUED,
        )
        saving = [self._backfiller.keep_saved()] if self._backfiller else []
        self._task = asyncio.create_task(race(connection, *saving))
        try:
            async with asyncio.timeout(PATIENCE_S):
                await self._connected.wait()
        except TimeoutError:
            self._note_loss()
        except asyncio.CancelledError:
            # Nobody else will, and the connection would go on to say that this gateway runs.
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        """Deliver what is queued and say that the gateway is offline, if the broker is there."""
        self._online = delivered = False
        self._retry_live()
        with suppress(TimeoutError):
            async with asyncio.timeout(PATIENCE_S if self._client else 0):
                await self._live.drained()
                self.publish(self._heartbeat())
                await self._reliable.drained()
                delivered = True
        self._task.cancel()
        await asyncio.wait([self._task])
        if self._backfiller:
            with suppress(TimeoutError):
                async with asyncio.timeout(PATIENCE_S):
                    await self._backfiller.finish(delivered)

    async def _serve(self, client: aiomqtt.Client) -> None:
        self._connections += 1
        try:
            await race(self.inbox.serve(client), self._speak(client))
        except Exception:
            self._note_loss()
            raise
        finally:
            self._client = None

    async def _speak(self, client: aiomqtt.Client) -> None:
        """Listens first, since another gateway may have taken a bed over meanwhile."""
        self.claims.reconnected(self._loop.time())
        await self._listen(client)
        self._client = client
        self._connected.set()
        self._retry_live()
        self._restore_retained()
        jobs = [self._beat(client), self._send_reliable(client), self._follow_claims(client)]
        jobs.append(self.rights.follow(self._keeps_up))
        if self._backfiller:
            # Replayed alarms are history, so the present state follows them.
            jobs.append(self._backfiller.serve(client, after_events=self._restore_retained))
        await race(*jobs)

    async def _listen(self, client: aiomqtt.Client) -> None:
        self._claimed.clear()
        beds = self.claims.unknown_beds
        await self.inbox.listen(client, beds)
        self.claims.listened(beds, self._loop.time())
        self._review()

    async def _follow_claims(self, client: aiomqtt.Client) -> None:
        while True:
            await self._claimed.wait()
            await self._listen(client)

    def _review(self) -> None:
        clashes, now_s = self.claims.clashes, self._loop.time()
        changes = self.claims.review(now_s)
        self._queue_fresh()  # A device that loses its role takes its messages back.
        for place, role in changes:
            self.dispatch.assign(place, role, now_s)
        if changes or clashes != self.claims.clashes:
            self.on_claims()
        if not self._burst:
            self._retry_live()

    def _send_live(self) -> bool:
        """False if some are left, since the connection cannot take them now."""
        client, now_s = self._client, self._loop.time()
        if client is None or not can_burst(client):
            self._queue_fresh()
            return not self._live
        if self._live or now_s - self._fresh_s > FRESH_S:
            self._queue_fresh()
            self._fresh = [Letter(*parcel[:2]) for parcel in self._live.take_all(now_s)]
        if fresh := self._fresh:
            self._fresh = []
            burst(client, fresh)
        return True

    def _queue_fresh(self) -> None:
        fresh, self._fresh = self._fresh, []
        for topic, payload in fresh:
            self._live.put(Parcel(topic, payload, 0, False, self._fresh_s))

    def _retry_live(self) -> None:
        self._burst = None
        if not self._send_live() and self._client:
            self._burst = self._loop.call_later(RETRY_S, self._retry_live)

    async def _send_reliable(self, client: aiomqtt.Client) -> None:
        while True:
            parcel = await self._reliable.peek()
            await client.publish(parcel.topic, parcel.payload, parcel.qos, parcel.retain)
            self._reliable.sent(parcel)
            honour_cancel()

    def _restore_retained(self) -> None:
        self.dispatch.restore(self._loop.time())

    def _keeps_up(self) -> bool:
        return self._reliable.lag_s(self._loop.time()) < HEARTBEAT_S

    def _note_loss(self) -> None:
        if self._backfiller:
            self._backfiller.ledger.interrupt()

    async def _beat(self, client: aiomqtt.Client) -> None:
        """At QoS 1 the heartbeat also proves that the broker has all that went before."""
        while self._online:
            self._send_live()  # A raw block that no wave followed.
            heartbeat = self._heartbeat()
            keeping_up = self._keeps_up()
            snapshot = self._backfiller.snapshot() if self._backfiller else {}
            await client.publish(heartbeat.topic, encode(heartbeat), qos=1, retain=True)
            honour_cancel()
            if self._backfiller and keeping_up:
                self._backfiller.ledger.confirm(snapshot)
            self.answers += 1
            self._review()
            self.dispatch.repeat(self._loop.time())
            await pause(HEARTBEAT_S)
        await asyncio.sleep(math.inf)

    def _heartbeat(self) -> Heartbeat:
        return Heartbeat(
            t=time.time(),
            run=self._run,
            seq=next(self._heartbeats),
            gateway=self._gateway,
            online=self._online,
            lag_s=self.lag_s,
            counters=self.counters,
            host=self._host,
            uptime_s=self._loop.time() - self._started_s,
            denied=self.rights.denied,
        )
