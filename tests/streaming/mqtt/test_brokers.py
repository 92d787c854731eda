"""Publisher and subscriber, through real brokers."""

import asyncio
import shutil
import socket
import time
from contextlib import AsyncExitStack

import aiomqtt
import numpy as np
import pytest

from streaming import Alarm, Beat, Event, Subscriber, Wave
from streaming.errors import InputError
from streaming.mqtt import embedded
from streaming.mqtt.embedded import embedded_broker
from streaming.mqtt.publisher import Publisher
from streaming.wire import encode
from tests.support.brokers import BROKERS, free_address, listening, mosquitto, until
from tests.support.proxy import proxy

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


@pytest.mark.parametrize("has_memory", [True, False])
def test_the_embedded_broker_returns_after_its_folder_was_deleted(
    has_memory, tmp_path, monkeypatch
):
    monkeypatch.setattr(embedded, "MEMORY", tmp_path if has_memory else tmp_path / "missing")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))

    async def main():
        address = free_address()
        async with embedded_broker(address) as server:
            (folder,) = tmp_path.iterdir()
            shutil.rmtree(folder)
            server._process.kill()
            await until((folder / "store").exists)
            async with Subscriber(str(address)) as subscriber:
                await subscriber.wait_connected()
            assert folder.stat().st_mode & 0o777 == 0o700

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


def test_blocks_of_any_size_arrive_whole_after_the_socket_was_full():
    def block(seq, rows):
        data = np.full((rows, 1), seq, np.float32)
        return Wave(**AT, t=0, seq=seq, signal="ecg", rate=1, channels=("II",), unit="", data=data)

    sizes = [1, 30, 4000, 4100, *[250_000] * 12, 1]

    async def main():
        address = free_address()
        async with (
            mosquitto(address),
            listening(address) as log,
            Publisher([address], "ward", "run") as publisher,
        ):
            for seq, rows in enumerate(sizes):
                publisher.publish(block(seq, rows))
            publisher.publish(ALARM)
            await until(lambda: len(log.of("wave")) == len(sizes) and log.of("alarm"))
        return log.of("wave")

    waves = asyncio.run(main())
    assert [(len(w.data), set(w.data.ravel())) for w in waves] == [
        (rows, {seq}) for seq, rows in enumerate(sizes)
    ]


def test_with_the_broker_down_the_newest_and_the_alarm_arrive_with_a_count_of_the_rest(monkeypatch):
    monkeypatch.setattr("streaming.mqtt.dispatch.LIVE_S", 600)

    async def main():
        address = free_address()
        async with mosquitto(address), listening(address) as log, proxy(address) as link:
            link.silent = True
            async with Publisher([link.address], "ward", "run", max_live=5) as publisher:
                for seq in range(1, 11):
                    publisher.publish(wave(seq=seq))
                publisher.publish(ALARM)
                link.silent = False
                await until(lambda: log.of("alarm") and log.of("gateway"))
        assert [block.seq for block in log.of("wave")] == [6, 7, 8, 9, 10]
        assert log.of("gateway")[0].counters["dropped_live"] == 5

    asyncio.run(main())
