import asyncio
from itertools import count

import aiomqtt

from streaming import Alarm, Heartbeat, Status
from streaming.mqtt.catchup import MARGIN_S, Catchup
from streaming.mqtt.connection import subscribe
from streaming.wire import encode
from tests.support.brokers import free_address, listening, mosquitto, until


class Ward:
    """One gateway, whose heartbeat comes each second."""

    def __init__(self):
        self.catchup = Catchup()
        self.catchup.follow("ward", 0)
        self.seconds = count(1)
        self.seqs = count()

    def hear(self, heartbeats, **counters):
        """From when each request asks."""
        asked = []
        for _ in range(heartbeats):
            now_s, seq = next(self.seconds), next(self.seqs)
            heartbeat = Heartbeat(t=0, seq=seq, gateway="ward", online=True, counters=counters)
            if request := self.catchup.take(heartbeat, now_s):
                asked.append(now_s - request.duration_s + MARGIN_S)
        return asked


def test_a_request_is_made_again_if_the_gateway_may_not_have_heard_it():
    ward = Ward()
    assert ward.hear(10) == []
    ward.catchup.interrupt()
    assert ward.hear(2) == [10]
    assert ward.hear(20, reconnects=1) == [10]
    assert ward.hear(20, reconnects=2) == []


def test_being_cut_off_during_a_backfill_asks_for_all_of_it():
    ward = Ward()
    ward.hear(10)
    assert ward.hear(30, reconnects=1, backfill_owed_s=9) == []
    ward.catchup.interrupt()
    assert ward.hear(10, reconnects=1) == [10]


def test_a_skipped_heartbeat_shows_a_loss_in_the_broker():
    ward = Ward()
    ward.hear(10)
    assert not ward.catchup.needs_retained(10)
    next(ward.seqs)
    assert ward.hear(10) == [10]
    assert [ward.catchup.needs_retained(now_s) for now_s in (20, 40)] == [True, False]


def test_after_such_a_loss_a_subscriber_gets_the_alarms_again():
    at = {"t": 0, "bed": "bed-1", "device": "patch"}
    alarm = Alarm(**at, name="fall", state="active", priority="high", category="physiological")

    async def main():
        address = free_address()
        async with (
            mosquitto(address),
            listening(address) as log,
            aiomqtt.Client(address.host, address.port) as client,
        ):
            for message in (Status(**at, gateway="ward", link="streaming"), alarm):
                await client.publish(message.topic, encode(message), qos=1, retain=True)
            await until(lambda: log.of("alarm"))
            for seq in (0, 1, 3):
                heartbeat = Heartbeat(t=0, seq=seq, gateway="ward", online=True)
                await client.publish(heartbeat.topic, encode(heartbeat), qos=1)
            await until(lambda: len(log.of("alarm")) == 2)

    asyncio.run(main())


def test_a_subscriber_that_cannot_get_qos_1_takes_0_until_its_next_connection(monkeypatch):
    asked = []

    async def slow_at_first(client, topics, qos):
        asked.append(qos)
        if len(asked) == 1:
            raise aiomqtt.MqttError("Operation timed out")
        return await subscribe(client, topics, qos)

    monkeypatch.setattr("streaming.mqtt.subscriber.subscribe", slow_at_first)

    async def main():
        address = free_address()
        async with mosquitto(address) as first, listening(address):
            first.kill()
            await first.wait()
            async with mosquitto(address):
                await until(lambda: len(asked) == 3)

    asyncio.run(main())
    assert asked == [1, 0, 1]
