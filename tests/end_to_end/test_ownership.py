"""Real gateways that contend for a bed, seen by a monitor and by a plain MQTT client."""

import asyncio
import re
import time
from contextlib import asynccontextmanager

import aiohttp
import aiomqtt
import pytest

from streaming import Subscriber, decode
from streaming.monitor.picture import describe_ward
from streaming.monitor.ward import Ward
from tests.support.brokers import BROKERS, PATIENCE_S, free_address, until
from tests.support.log import Log
from tests.support.ward import running, simulator

SCENARIO = "".join(
    f'[[device]]\nport = "{port}"\necg = {{}}\n'
    f"patient = {{ heart_rate = {rate}, variability = 0 }}\n"
    for port, rate in (("calm", 71), ("fast", 140))
)
ALARM = "vitalgate/v1/beds/bed-1/chest/alarm/heart_rate_high"


def box(folder, address, name, bed, port, health=None, gateway=None):
    config = f"""
        gateway = {{ id = "{gateway or name}", data_dir = "{name}", block_ms = 250 }}
        mqtt.brokers = ["{address}"]
        device = [{{ id = "chest", bed = "{bed}", driver = "native", port = "{port}" }}]
        bed.{bed}.heart_rate.delay_s = 0
    """
    return running(folder / f"{name}.toml", config + (f"health.port = {health}" if health else ""))


@asynccontextmanager
async def watching(address):
    """What a plain client gets, with None for a deletion, and the page's beds by id."""
    ward, plain = Ward(), []

    async def collect():
        async for message in subscriber:
            ward.take(message, time.monotonic())

    async def overhear():
        async for received in client.messages:
            plain.append((received.topic.value, received.payload and decode(received.payload)))

    def beds():
        return {bed["id"]: bed for bed in describe_ward(ward, True, time.monotonic())["beds"]}

    async with (
        Subscriber(str(address), max_age_s=None) as subscriber,
        aiomqtt.Client(address.host, address.port) as client,
    ):
        await client.subscribe("vitalgate/v1/beds/#")
        tasks = [asyncio.create_task(job()) for job in (collect, overhear)]
        try:
            yield plain, beds, subscriber
        finally:
            for task in tasks:
                task.cancel()


def alarms(bed):
    return {alarm["name"]: alarm for alarm in bed["alarms"] if alarm["current"]} if bed else {}


def fast_alarm(bed):
    """On a busy machine a heartbeat can be late, and no alarm is current for a moment."""
    return alarms(bed).get("heart_rate_high", {})


def rate(bed):
    return round(bed["vitals"].get("heart_rate", {}).get("value") or 0) if bed else 0


async def until_faults(port, condition):
    async with asyncio.timeout(PATIENCE_S), aiohttp.ClientSession() as client:
        while True:
            async with client.get(f"http://127.0.0.1:{port}/health") as answer:
                if condition((await answer.json())["faults"]):
                    return
            await asyncio.sleep(0.1)


@pytest.mark.parametrize("broker", BROKERS)
def test_a_bed_has_one_owner_through_a_clash_a_takeover_and_a_move(tmp_path, broker):
    address, health = free_address(), free_address().port
    clash = r"gateways a on \S+ and b on \S+ claim bed-1"

    async def clashing(plain, beds, subscriber):
        def is_shown(bed):
            origin = fast_alarm(bed).get("origin", "")
            return rate(bed) == 71 and "clash" in alarms(bed) and origin.startswith("b on ")

        def heard(kind, **fields):
            return Log(message for _, message in plain if message).of(kind, **fields)

        await until(lambda: is_shown(beds()["bed-1"]))
        await until(lambda: heard("alarm", name="heart_rate_high", state="active"))
        await until(lambda: any(heard("vital", name="heart_rate").values))
        assert max(filter(None, heard("vital", name="heart_rate").values)) < 80
        assert {status.gateway for status in heard("status", device="chest")} == {"a"}
        logs = [tmp_path / f"{name}.log" for name in "ab"]
        await until(lambda: all(re.search(clash, each.read_text()) for each in logs))
        await until_faults(health, lambda found: re.search(clash, "\n".join(found)))
        await subscriber.acknowledge(heard("alarm", name="heart_rate_high", state="active")[-1])
        await until(lambda: fast_alarm(beds()["bed-1"]).get("state") == "acknowledged")

    async def moved(plain, beds):
        await until(lambda: "clash" in alarms(beds().get("bed-2")))
        await until(lambda: (rate(beds()["bed-1"]), rate(beds()["bed-2"])) == (140, 71))
        await until(lambda: sum(topic == ALARM for topic, _ in plain) >= 2)
        assert {m and m.state for topic, m in plain if topic == ALARM} == {"acknowledged"}

    async def main():
        async with (
            BROKERS[broker](address),
            simulator(tmp_path, SCENARIO),
            watching(address) as (plain, beds, subscriber),
            box(tmp_path, address, "a", "bed-1", "calm") as first,
        ):
            await until(lambda: "bed-1" in beds())
            async with box(tmp_path, address, "b", "bed-1", "fast", health):
                await clashing(plain, beds, subscriber)
                first.terminate()
                await first.wait()
                await until(lambda: rate(beds()["bed-1"]) == 140)
                await until(lambda: alarms(beds()["bed-1"]).keys() == {"heart_rate_high"})
                await until_faults(health, lambda found: not found)

                # The first comes back without that bed, beside a box that has its id.
                plain.clear()
                async with (
                    box(tmp_path, address, "a", "bed-2", "calm"),
                    box(tmp_path, address, "twin", "bed-3", "nothing", gateway="a"),
                ):
                    await moved(plain, beds)
                    await until(lambda: "the same id" in (tmp_path / "twin.log").read_text())

    asyncio.run(main())
