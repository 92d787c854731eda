"""Publisher and subscriber, through real brokers."""

import asyncio
import socket
import time
from contextlib import AsyncExitStack

import aiomqtt
import numpy as np
import pytest

from streaming import Alarm, Beat, Event, Subscriber, Wave
from streaming.errors import InputError
from streaming.mqtt.embedded import embedded_broker
from streaming.mqtt.publisher import Publisher
from streaming.wire import encode
from tests.support.brokers import BROKERS, free_address, listening, mosquitto, until

AT = {"bed": "bed-1", "device": "patch"}
ALARM = Alarm(**AT, t=0, name="lead_off", state="active", priority="low", category="technical")


def wave(age_s=0.0, **fields):
    block = {"signal": "ecg", "rate": 250, "channels": ("II",), "unit": "mV"}
    return Wave(**AT | fields, **block, t=time.time() - age_s, data=np.ones((10, 1), np.float32))


async def send(address, *payloads):
    async with aiomqtt.Client(address.host, address.port) as client:
        for topic, payload in payloads:
            await client.publish(topic, payload, qos=1)


@pytest.mark.parametrize("broker", BROKERS)
def test_a_broker_that_accepts_but_never_answers_is_left_and_all_resumes(broker):
    async def main():
        address = free_address()
        abandoned = []

        async def ignore(reader, writer):
            await reader.read()
            abandoned.append(writer)
            writer.close()

        mute = await asyncio.start_server(ignore, address.host, address.port)
        async with (
            Subscriber(str(address)) as subscriber,
            Publisher([address], "ward", "run") as publisher,
        ):
            publisher.publish(ALARM)
            await until(lambda: len(abandoned) >= 2)
            mute.close()
            async with BROKERS[broker](address):
                await subscriber.wait_connected()
                kinds = set()
                async for message in subscriber:
                    kinds.add(message.kind)
                    if kinds == {"alarm", "gateway", "wave"}:
                        break
                    publisher.publish(wave())

    asyncio.run(main())


@pytest.mark.parametrize("broker", BROKERS)
def test_a_restarted_broker_gets_the_retained_state_and_the_events_it_missed(broker):
    async def main():
        first, second = free_address(), free_address()
        async with BROKERS[broker](second), listening(second) as log:
            async with AsyncExitStack() as stack:
                async with BROKERS[broker](first), listening(first) as before:
                    publisher = Publisher([first, second], "ward", "run")
                    await stack.enter_async_context(publisher)
                    publisher.publish(ALARM)
                    await until(lambda: before.of("alarm"))
                publisher.publish(Event(**AT, t=0, name="gap"))
                await until(lambda: log.of("alarm") and log.of("event"))
            await until(lambda: log.of("gateway", online=False))
            assert log.of("gateway")[-1].counters["reconnects"] == 1

    asyncio.run(main())


def test_a_slow_reader_has_a_bounded_queue_and_is_given_nothing_stale():
    async def main():
        address = free_address()
        async with mosquitto(address), Subscriber(str(address), max_queued=5) as subscriber:
            await subscriber.wait_connected()
            blocks = [*(wave(60, seq=n) for n in range(9)), wave(-30, seq=9)]
            await send(address, *((block.topic, encode(block)) for block in blocks))
            await until(lambda: subscriber.dropped == 5)
            assert (await anext(subscriber)).seq == 9
            assert subscriber.stale == 4

    asyncio.run(main())


def test_a_subscriber_keeps_to_its_bed_and_skips_what_is_no_message():
    async def main():
        address = free_address()
        async with embedded_broker(address), Subscriber(str(address), bed="bed-1") as subscriber:
            await subscriber.wait_connected()
            other, beat = wave(bed="bed-2"), Beat(**AT, t=1, source="ecg")
            await send(
                address,
                (other.topic, encode(other)),
                (beat.topic, b"\xc1"),
                (beat.topic, encode(beat)),
            )
            assert (await anext(subscriber)).kind == "beat"
            assert subscriber.malformed == 1

    asyncio.run(main())


def test_a_taken_port_is_explained():
    async def main(address):
        async with embedded_broker(address):
            pass

    address = free_address()
    with (
        socket.create_server((address.host, address.port)),
        pytest.raises(InputError, match=r"address already in use.*choose another port"),
    ):
        asyncio.run(main(address))
