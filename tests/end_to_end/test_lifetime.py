"""Starting, stopping and dying."""

import asyncio
import os
import re
import signal
import sys
from asyncio.subprocess import PIPE
from pathlib import Path

import pytest
import serial

from streaming.children import start_child, stop_child
from tests.support.brokers import BROKERS, free_address, is_listening, listening, until
from tests.support.commands import BIN
from tests.support.ward import children, device, gateway, simulator

SCENARIO = '[[device]]\nport = "patch"\n[device.ecg]\n'
PATCH = device("patch", 'port = "patch"')


async def line_with(process, pattern):
    async with asyncio.timeout(90):
        async for line in process.stdout:
            if found := re.search(pattern, line.decode()):
                return found
    raise AssertionError(f"it ended without printing {pattern}")


def test_sigterm_stops_the_device_says_so_and_ends_the_embedded_broker(tmp_path):
    async def main():
        address = free_address()
        async with simulator(tmp_path, SCENARIO):
            async with (
                gateway(tmp_path, address, PATCH, embedded=True) as process,
                listening(address) as log,
            ):
                await until(lambda: log.of("wave"))
                process.terminate()
                assert await process.wait() == 0
                await until(lambda: log.of("gateway", online=False))
            assert log.of("status")[-1].link == "stopped"
            assert not is_listening(address)
            with serial.Serial(str(tmp_path / "patch"), timeout=0.5) as port:
                assert port.read() == b""

    asyncio.run(main())


@pytest.mark.parametrize("broker", BROKERS)
def test_a_killed_gateway_leaves_its_will(tmp_path, broker):
    async def main():
        address = free_address()
        async with BROKERS[broker](address), gateway(tmp_path, address, PATCH) as process:
            async with listening(address) as log:
                await until(lambda: log.of("gateway", online=True))
                process.kill()
                await until(lambda: log.of("gateway", online=False))
            async with listening(address) as latecomer:
                await until(lambda: latecomer.of("gateway"))
                assert not latecomer.of("gateway")[0].online

    asyncio.run(main())


def test_the_embedded_broker_is_restarted_and_dies_with_the_gateway(tmp_path):
    async def main():
        address = free_address()
        async with (
            gateway(tmp_path, address, PATCH, embedded=True) as process,
            listening(address) as log,
        ):
            await until(lambda: log.of("gateway"))
            (broker,) = children(process)
            os.kill(broker, signal.SIGKILL)
            await until(lambda: log.of("gateway")[-1].counters["reconnects"])
            process.kill()
            await until(lambda: not is_listening(address))

    asyncio.run(main())


def test_the_demo_shows_a_heart_rate_serves_the_documented_monitor_and_cleans_up(tmp_path):
    page = Path(__file__).parents[2] / "docs/subscribing.md"
    example = re.search(r"```python\n(.*?)```", page.read_text(), re.DOTALL)[1]

    async def main():
        address = free_address()
        arguments = ("demo", "--mqtt-port", str(address.port))
        demo = await start_child(BIN / "vitalgate", *arguments, stdout=PIPE, cwd=tmp_path)
        watch = await start_child(BIN / "vitalgate", "watch", "--broker", str(address), stdout=PIPE)
        code = example.replace(":1883", f":{address.port}")
        monitor = await start_child(sys.executable, "-u", "-c", code, stdout=PIPE)
        try:
            async with listening(address) as log:
                for viewer in (demo, watch):
                    assert 70 < int((await line_with(viewer, r"heart_rate +(\d+) bpm"))[1]) < 90
                await line_with(monitor, r"ecg \(\d+, 1\)")
            assert {w.signal for w in log.of("wave")} >= {"ecg", "ppg", "abdominal", "accel"}
            helpers = children(demo)
        finally:
            for process in (monitor, watch, demo):
                await stop_child(process)
                await process.communicate()
        assert (demo.returncode, watch.returncode) == (0, 0)
        return helpers

    helpers = asyncio.run(main())
    assert len(helpers) == 2
    assert not any(Path(f"/proc/{pid}").exists() for pid in helpers)
    assert not list(tmp_path.iterdir())
