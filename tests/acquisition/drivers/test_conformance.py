"""What every driver must do, each against its model."""

import asyncio
import tomllib
from random import Random

import numpy as np
import pytest

from acquisition.config import DeviceConfig
from acquisition.drivers import Description, Samples, Sighting
from acquisition.drivers.registry import BUILT_IN
from acquisition.links.base import LinkError
from acquisition.pipeline.device import Pipeline
from tests.support.devices import DEVICES, rig_for
from tests.support.rig import MemoryLink

each_device = pytest.mark.parametrize("name", DEVICES)
UNASKED = {"heart-rate", "oximeter", "healthypi", "lines", "nonin", "berrymed"}
"""These send without being told to."""
each_driver = pytest.mark.parametrize("driver", BUILT_IN)


def links(log):
    states = [status.link for status in log.of("status")]
    return [state for state, last in zip(states, [None, *states], strict=False) if state != last]


def signals(log):
    return {name: log.of("raw", signal=name) for name in {raw.signal for raw in log.of("raw")}}


def gaps(log, signal):
    return [gap for gap in log.of("event", name="gap") if gap.details["signal"] == signal]


def check_timeline(log):
    """Time never goes back, and each hole is a gap event."""
    for signal, blocks in signals(log).items():
        assert blocks.steps_s.min() > -0.001
        assert np.count_nonzero(blocks.steps_s > 0.001) <= len(gaps(log, signal))
    assert not [status for status in log.of("status") if "internal" in (status.error or "")]


def is_live(log, since_s):
    if waves := signals(log).values():
        return all(blocks[-1].end > since_s for blocks in waves)
    return any(log.of("vital").between(since_s, np.inf).values)


def test_every_driver_is_in_this_suite():
    """But for the cuff, which never streams; test_cuff.py puts it through what applies."""
    assert {device["model"] for device, _ in DEVICES.values()} == BUILT_IN.keys() - {"cuff"}


@each_driver
def test_its_example_completes_a_configuration(driver):
    kind = BUILT_IN[driver]
    place = {"port": "port"} if kind.baud else {"address": "C0:00:00:00:00:01"}
    table = {"id": "a", "bed": "b", "driver": driver, **place, **tomllib.loads(kind.example)}
    assert kind.example
    assert DeviceConfig.model_validate(table).driver == driver


@each_driver
def test_it_does_not_claim_a_stranger(driver):
    stranger = Sighting("place", "Lamp", ("180f",), (1, 2), Random(0).randbytes(4096))
    assert not BUILT_IN[driver].recognises(stranger)


@each_device
def test_it_streams_what_it_described(name, monkeypatch):
    frames, push = [], Pipeline.push
    monkeypatch.setattr(Pipeline, "push", lambda *call: (frames.append(call[1]), push(*call)))
    rig = rig_for(name, jitter_ms=10, drift_ppm=100)
    log = rig.run(8)

    assert isinstance(frames[0], Description)
    infos = {info.kind: info for info in frames[0].signals}
    assert rig.session.driver.numbers_only == (not infos)
    assert infos or frames[0].vitals
    assert len({(vital.name, vital.t) for vital in log.of("vital")}) == len(log.of("vital"))
    for frame in (frame for frame in frames if isinstance(frame, Samples)):
        info = infos[frame.signal]
        assert frame.rate_hz == info.rate_hz
        assert frame.values.shape[1:] == (len(info.channels),)
        assert frame.values.dtype == np.float64
    assert signals(log).keys() == infos.keys()
    assert links(log) == ["connecting", "streaming", "stopped"]
    assert (log.gaps, log.of("status")[-1].counters["bad_frames"]) == ([], 0)
    assert is_live(log, 5)
    check_timeline(log)


@each_device
@pytest.mark.parametrize("fault", ["unplug", "silence", "reboot"])
def test_it_comes_back_after_an_outage_with_one_gap(name, fault):
    outage_s = BUILT_IN[DEVICES[name][0]["model"]].watchdog_s + 2
    rig = rig_for(name, faults=[{"kind": fault, "at": 4, "duration": outage_s}])
    log = rig.run(outage_s + 17)

    assert links(log) == ["connecting", "streaming", "down", "streaming", "stopped"]
    assert not any(log.of("vital").between(7, 4 + outage_s).values)
    for signal in signals(log):
        (gap,) = gaps(log, signal)
        assert gap.details["duration_s"] >= outage_s - 0.8
    assert is_live(log, outage_s + 13)
    check_timeline(log)


@each_device
def test_damage_and_noise_never_break_it(name):
    async def babble(rig):
        rng = Random(name)
        await asyncio.sleep(4)
        for _ in range(200):
            await asyncio.sleep(0.01)
            for receiver in list(rig.link._receivers.values()):
                rig.link._deliver(receiver, rng.randbytes(rng.randrange(80)))
        await asyncio.sleep(60)

    faults = [{"kind": "corrupt", "at": 2, "duration": 5, "probability": 0.1}]
    rig = rig_for(name, faults=faults)
    log = rig.run(15, babble)

    assert is_live(log, 11)
    assert all(block.end < rig.sent_s[block] + 0.1 for block in log.of("raw").between(9, 15))
    check_timeline(log)


@each_device
def test_reconnecting_leaves_no_task_behind_and_doubles_nothing(name):
    tasks = []

    async def drop(rig):
        for _ in range(4):
            await asyncio.sleep(4.2)
            tasks.append(len(asyncio.all_tasks()))
            rig.link.fail(LinkError("dropped"))

    log = rig_for(name).run(60, drop)

    assert tasks == [tasks[0]] * 4
    assert log.of("status")[-1].counters["reconnects"] == 3
    check_timeline(log)


@pytest.mark.parametrize(
    ("name", "signal", "rate_hz"),
    [
        ("native", "ecg", 500),
        ("movesense", "ecg", 500),
        ("movesense", "accel", 104),
        ("polar-h10", "accel", 100),
        ("bitalino", "ecg", 100),
        ("shimmer", "ecg", 512),
    ],
)
def test_a_new_rate_costs_at_most_one_gap(name, signal, rate_hz):
    async def switch(rig):
        await asyncio.sleep(4)
        rig.session.pipeline.rates.request(signal, rate_hz)
        await asyncio.sleep(3)

    log = rig_for(name).run(9, switch)

    assert log.of("raw", signal=signal)[-1].rate == pytest.approx(rate_hz, rel=1e-3)
    assert len(log.gaps) == len(gaps(log, signal)) == (name != "native")
    assert links(log) == ["connecting", "streaming", "stopped"]
    check_timeline(log)


@pytest.mark.parametrize("name", [n for n in DEVICES if DEVICES[n][0]["model"] not in UNASKED])
def test_a_device_that_was_started_is_stopped_before_the_link_goes(name, monkeypatch):
    monkeypatch.setattr(MemoryLink, "close", lambda link: None)
    rig = rig_for(name)
    assert rig.run(4).of("raw")
    rig.device.poll(1005)
    assert sum(len(packet) for _, packet in rig.device.poll(1010)) < 100  # A status, at most.
