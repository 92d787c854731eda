"""A blood-pressure cuff, which is mostly away and brings readings of its own times."""

import asyncio
from datetime import datetime
from random import Random

import pytest

from acquisition.analyses.cuff import CuffLog
from acquisition.emitter import Emitter
from acquisition.frames import CuffReading
from tests.support.log import Log
from tests.support.rig import Rig

BLE = {"address": "C0:00:00:00:00:01"}


def rig(faults=(), **settings):
    return Rig({"model": "cuff", "settings": settings, "faults": faults, **BLE})


def readings(log):
    return log.of("event", name="blood_pressure")


@pytest.mark.parametrize("clock_error_s", [0, -3e7, 7200])
def test_each_reading_comes_once_at_its_own_time_and_absence_is_no_fault(clock_error_s):
    pressures = [(150, 95), (140, 90), (130, 85), (120, 80)]
    log = rig(readings=pressures, stored=2, period_s=100, clock_error_s=clock_error_s).run(180)

    found = readings(log)
    assert found.t == pytest.approx([-7200, -3600, 0, 100], abs=1.01)
    assert [(e.details["systolic"], e.details["diastolic"]) for e in found] == pressures
    assert [event.details["stored"] for event in found] == [True, True, False, False]
    assert log.of("vital", name="cuff_systolic").values == [130, 120]
    assert {status.link for status in log.of("status")} == {"idle", "stopped"}
    assert not log.of("alarm", state="active").between(-1, 179)


def test_a_failed_reading_has_no_values_and_says_why():
    log = rig([{"kind": "lead_off"}]).run(5)

    (event,) = readings(log)
    assert (event.details["systolic"], event.details["flags"]) == (None, ["failed", "loose_cuff"])
    assert set(log.of("vital").values) == {None}


def test_a_device_that_is_no_cuff_is_a_fault():
    log = Rig({"model": "heart-rate", **BLE}, {"driver": "cuff"}).run(10)

    assert "no Blood Pressure service" in log.of("alarm", state="active")[0].cause


def test_noise_and_lost_links_never_break_it():
    tasks = []

    async def babble(one):
        rng = Random(0)
        for _ in range(3):
            await asyncio.sleep(1)
            tasks.append(len(asyncio.all_tasks()))
            for receiver in one.link._receivers.values():
                for _ in range(100):
                    one.link._deliver(receiver, rng.randbytes(rng.randrange(30)))
            assert one.link._failure is None
            one.device.disconnect(asyncio.get_running_loop().time())
            await asyncio.sleep(4)
        await asyncio.sleep(4)

    log = rig(readings=[(123, 77)]).run(30, babble)

    assert tasks == [tasks[0]] * 3
    assert [event.details["diastolic"] for event in readings(log)].count(77) == 1
    assert not log.of("status", link="down")


@pytest.mark.parametrize(
    ("age_s", "stored", "timed"), [(30, False, True), (86_400, True, True), (-3600, True, False)]
)
def test_without_a_clock_to_read_the_stamp_is_local_time(age_s, stored, timed):
    log, now_s = Log(), 1.8e9
    out = Emitter("bed", "cuff", "run", log.append)
    out.epoch_s = now_s - 50
    CuffLog(out).push(CuffReading(120, 80, stamp=datetime.fromtimestamp(now_s - age_s)), 50)

    (event,) = readings(log)
    assert event.t == now_s - max(age_s, 0)
    assert (event.details["stored"], event.details["timed"]) == (stored, timed)
    assert bool(log.of("vital")) != stored
