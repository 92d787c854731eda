"""Commands through a real broker, and alarms over a real restart."""

import asyncio
import json
from dataclasses import replace

import aiomqtt
import pytest

from streaming import Subscriber
from streaming.messages import Command
from streaming.wire import encode
from tests.support.brokers import BROKERS, free_address, listening, mosquitto, until
from tests.support.ward import device, gateway, simulator

SCENARIO = '[[device]]\nport = "patch"\necg = {}\npatient = { heart_rate = 140 }\n'
PATCH = device("patch", 'port = "patch"')
NAME = "heart_rate_high"


def refused(log):
    return log.of("gateway")[-1].counters["refused_commands"]


@pytest.mark.parametrize("broker", BROKERS)
def test_only_a_valid_command_acts_and_the_alarm_survives_a_kill(tmp_path, broker):
    async def main():
        address = free_address()
        async with (
            BROKERS[broker](address),
            simulator(tmp_path, SCENARIO),
            listening(address) as log,
            aiomqtt.Client(address.host, address.port) as client,
        ):
            async with gateway(tmp_path, address, PATCH) as process:
                await until(lambda: log.of("alarm", name=NAME, state="active"))
                alarm = log.of("alarm", name=NAME)[-1]
                answer = {"bed": "bed-1", "device": "patch", "run": alarm.run, "seq": alarm.seq}
                good = Command(t=0, action="acknowledge", alarm=NAME, **answer)
                wrong = [replace(good, bed="bed-2"), replace(good, by="x" * 2000), alarm]
                for payload in (b"\xc1", *map(encode, wrong)):
                    await client.publish(good.topic, payload, qos=1)
                await until(lambda: refused(log) == 4)
                assert log.states(NAME) == ["clear", "active"]

                async with Subscriber(str(address)) as operator:
                    await operator.wait_connected()
                    await operator.acknowledge(alarm, by="desk")
                await client.publish(good.topic, encode(good), qos=1, retain=True)
                await until(lambda: refused(log) == 5)
                assert log.states(NAME) == ["clear", "active", "acknowledged"]
                assert [e.details["by"] for e in log.of("event", name="command")] == ["desk"]
                stored = tmp_path / "data" / "ward" / "alarms.json"
                await until(lambda: "acknowledged" in stored.read_text())
                assert json.loads(stored.read_text())["version"] == 1
                process.kill()

            before = len(log)
            async with gateway(tmp_path, address, PATCH):
                await until(lambda: type(log)(log[before:]).of("vital", name="heart_rate")[10:])
                again = [m for m in log.of("alarm", name=NAME) if m.run != alarm.run]
                assert {(m.state, m.since) for m in again} == {("acknowledged", alarm.since)}
                assert refused(log) == 1

    asyncio.run(main())


def test_a_device_that_is_no_longer_configured_leaves_no_alarm_behind(tmp_path):
    async def main():
        address = free_address()
        async with mosquitto(address), listening(address) as log:
            async with gateway(tmp_path, address, PATCH):
                await until(lambda: log.of("status"))
            await until(lambda: log.states("device_silent")[-1] == "active")
            async with gateway(tmp_path, address, device("other", 'port = "other"')):
                await until(lambda: log.of("status", link="removed"))
            assert log.of("alarm", device="patch", name="device_silent")[-1].state == "clear"
            async with listening(address) as latecomer:
                await until(lambda: latecomer.of("gateway"))
            assert {m.device for m in latecomer if m.kind != "gateway"} == {"other"}

    asyncio.run(main())
