"""Reloading and the watchdog, with a whole gateway on a virtual clock."""

import asyncio
import logging
import math
from contextlib import asynccontextmanager
from itertools import groupby
from types import SimpleNamespace

import pytest

from acquisition.config import load_config
from acquisition.emitter import Emitter
from acquisition.gateway import Gateway
from acquisition.operation import systemd
from acquisition.operation.pulse import STALL_S, UNANSWERED_S, Pulse
from acquisition.operation.reload import reload
from hil_sim.device import SimulatedDevice
from hil_sim.scenario import DeviceSpec
from streaming import decode
from streaming.mqtt.publisher import Publisher
from streaming.tasks import race
from tests.support import virtual_time
from tests.support.log import Log
from tests.support.rig import open_in_memory


def device(name, more=""):
    return (
        f'[[device]]\nid = "{name}"\nbed = "{name}"\ndriver = "native"\nport = "{name}"\n{more}\n'
    )


@pytest.fixture
def play(tmp_path, monkeypatch):
    """Runs `script(ward)` beside a gateway, and returns all that was published."""
    path, log, devices = tmp_path / "ward.toml", Log(), {}

    def opener(table, _):
        faults = [{"kind": "unplug"}] if table.id == "off" else []
        spec = {"port": "port", "ecg": {"rates": [250]}, "faults": faults}
        simulated = devices.setdefault(table.id, SimulatedDevice(DeviceSpec(**spec), 0))
        return lambda: open_in_memory(simulated)

    async def at_once(function, *arguments):
        return function(*arguments)

    class Logged(Publisher):
        def post(self, message, topic, payload):
            log.append(decode(payload))
            super().post(message, topic, payload)

    monkeypatch.setattr("acquisition.gateway.link_opener", opener)
    monkeypatch.setattr("acquisition.wall_clock.STEP_S", math.inf)
    monkeypatch.setattr("asyncio.to_thread", at_once)

    async def main(script):
        gateway = Gateway(load_config(path), "run", Logged([], "ward", "run"), None)

        async def change(text):
            path.write_text(text)
            await reload(gateway, path)

        await race(gateway.run(), script(SimpleNamespace(gateway=gateway, change=change, log=log)))

    def run(text, script):
        path.write_text(text)
        virtual_time.run(main(script))
        return log

    return run


def links(log, name):
    return [link for link, _ in groupby(status.link for status in log.of("status", device=name))]


def test_a_reload_touches_only_the_devices_that_changed(play):
    async def script(ward):
        await asyncio.sleep(5)
        await ward.change(
            '[bed.same]\nlabel = "Window"\nheart_rate = { low = 100, critical_low = 30 }\n'
            + device("new")
            + device("changed", 'ecg.channels = ["V5"]')
            + device("same")
        )
        await asyncio.sleep(12)

    log = play(device("same") + device("changed") + device("gone"), script)
    life = ["connecting", "streaming", "stopped"]
    assert links(log, "same") == links(log, "new") == life
    assert links(log, "changed") == life + life
    assert links(log, "gone") == [*life, "removed"]

    same = log.of("wave", device="same", signal="ecg")
    assert same[-1].end - same[0].t > 16
    assert abs(same.steps_s).max() < 0.001
    assert log.of("status", device="same")[-1].label == "Window"
    assert log.of("alarm", device="same").states("heart_rate_low") == ["clear", "active"]
    changed = log.of("wave", device="changed", signal="ecg")
    assert changed[-1].channels == ("V5",)
    assert [wave.seq for wave in changed] == list(range(len(changed)))
    assert log.of("alarm", device="gone").states("device_silent")[-1] == "clear"
    assert log.of("alarm", device="changed").states("device_silent")[-2:] == ["clear", "active"]


def test_a_bad_file_keeps_all_and_what_needs_a_restart_is_kept_and_named(play, caplog):
    async def script(ward):
        await asyncio.sleep(2)
        before = ward.gateway.config
        for bad in ("[gateway\n", '[mqtt]\nusername = "me"\npassword_file = "no"\n' + device("a")):
            await ward.change(bad)
            assert ward.gateway.config is before
        assert not ward.log.of("raw")
        head = '[gateway]\nid = "other"\n[mqtt]\nraw = true\njson = true\n[health]\nport = 1\n'
        await ward.change(head + device("a"))
        await asyncio.sleep(3)

    log = play(device("a"), script)
    assert links(log, "a") == ["connecting", "streaming", "stopped"]
    assert log.of("raw")
    assert {status.gateway for status in log.of("status")} == {"gateway"}
    complaints = [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]
    assert len(complaints) == 3
    assert "not valid TOML" in complaints[0]
    assert "cannot read the password file" in complaints[1]
    assert complaints[2].endswith("until a restart: gateway.id, mqtt.json, health.port")


@pytest.fixture
def fed(monkeypatch):
    states = []
    monkeypatch.setattr(systemd, "notify", states.append)
    return states


@asynccontextmanager
async def watched(gateway):
    pulse = Pulse(gateway)
    feeding = systemd.feed_watchdog(4, lambda: pulse.is_moving)
    task = asyncio.create_task(race(pulse.follow(), feeding))
    yield pulse
    task.cancel()


async def is_fed(fed):
    await asyncio.sleep(STALL_S + 5)
    fed.clear()
    await asyncio.sleep(2)
    return "WATCHDOG=1" in fed


def test_the_watchdog_starves_once_no_pipeline_moves(play, fed):
    async def script(ward):
        async with watched(ward.gateway) as pulse:
            await asyncio.sleep(3)
            sessions = ward.gateway.sessions
            # Frames still arrive and statuses still leave, but no sample gets through.
            sessions["a", "a"].pipeline.push = lambda *_: None
            assert await is_fed(fed)
            assert pulse.stalled == [("a", "a")]
            pipeline = sessions["b", "b"].pipeline
            out, pipeline.out = pipeline.out, Emitter("b", "b", "", lambda _: None)
            assert not await is_fed(fed)
            pipeline.out = out
            assert await is_fed(fed)

    head = '[mqtt]\nbrokers = ["mqtt://127.0.0.1"]\n[gateway]\nblock_ms = 500\n'
    play(head + device("a") + device("b"), script)


def test_a_sensor_that_is_away_does_not_starve_it(play, fed):
    async def script(ward):
        async with watched(ward.gateway):
            assert await is_fed(fed)

    assert "down" in links(play(device("off"), script), "off")


def test_an_embedded_broker_that_never_answers_starves_it(play, fed):
    async def script(ward):
        async with watched(ward.gateway):
            await asyncio.sleep(UNANSWERED_S)
            assert not await is_fed(fed)
            ward.gateway.publisher.answers += 1
            assert await is_fed(fed)

    play(device("off"), script)
