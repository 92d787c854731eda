"""The Shimmer, and the oximeters and recorders that bring a wave, each against its model."""

import asyncio

import numpy as np
import pytest

from acquisition.drivers import Sighting
from acquisition.drivers.registry import BUILT_IN
from firmware_protocol import berrymed
from tests.support.devices import rig_for
from tests.support.rig import Rig

BLE = {"address": "C0:00:00:00:00:01"}
OXIMETERS = {
    "nonin": {"model": "nonin", **BLE},
    "berrymed-usb": {"model": "berrymed"},
    "o2ring": {"model": "wellue-ring", **BLE},
    "o2ring-s": {"model": "wellue-ring", "settings": {"variant": "o2ring-s"}, **BLE},
}


def vitals(log, name, start_s, stop_s):
    return log.of("vital", name=name).between(start_s, stop_s)


@pytest.mark.parametrize("name", OXIMETERS)
def test_an_oximeter_gives_its_numbers_and_pulses_until_it_comes_off(name):
    faults = [{"kind": "lead_off", "at": 10}]
    rig = Rig(OXIMETERS[name] | {"ppg": {}, "patient": {"spo2": 94}, "faults": faults})
    log = rig.run(17)

    assert vitals(log, "spo2", 7, 9).values == [94, 94]
    assert vitals(log, "pulse_rate", 7, 9).values == pytest.approx([72, 72], abs=5)
    assert np.diff(log.of("beat").between(4, 9).t) == pytest.approx(60 / 72, abs=0.1)
    assert {(v.value, v.label) for v in vitals(log, "spo2", 13, 15)} == {(None, "not_worn")}
    assert log.states("lead_off")[-1] == "active"
    assert not log.of("status", link="down")
    assert log.gaps == []


def test_a_nonin_whose_wave_does_not_fit_the_mtu_still_gives_numbers(caplog):
    log = rig_for("nonin", mtu=23).run(9)

    assert vitals(log, "spo2", 7, 8).values[0] > 90
    assert not log.of("status", link="down")
    assert "MTU of 56" in caplog.text


@pytest.mark.parametrize(
    ("fault", "gaps"), [({"kind": "drop"}, 1), ({"kind": "burst", "period": 0.9}, 0)]
)
def test_an_er1_keeps_time_through_a_lost_answer_and_late_ones(fault, gaps):
    rig = rig_for("wellue-ecg", faults=[fault | {"at": 3}])
    log = rig.run(12)

    assert len(log.gaps) == gaps
    found_s, true_s = log.of("beat").between(7, 10).t, rig.device.patient.beats_s(6, 11)
    assert len(found_s) >= 3
    assert np.abs(found_s[:, None] - true_s).min(axis=1).max() < 0.06
    assert np.ptp(log.of("raw").data) == pytest.approx(
        np.ptp(rig.device.feeds["ecg"].clean(1, 1250, 125)), rel=0.1
    )


def test_a_shimmers_three_leads_are_those_of_the_body_and_a_loss_is_exact():
    ecg = {"channels": ["II", "I", "V5"]}
    table = {"model": "shimmer", "ecg": ecg, "faults": [{"kind": "drop", "at": 4.5, "count": 7}]}
    rig = Rig(table, {"settings": {"chest_lead": True}})
    log = rig.run(6)

    raw = log.of("raw").between(-1, 4.3)
    assert raw[0].channels == ("II", "I", "V")
    assert np.abs(raw.data - rig.device.feeds["ecg"].clean(0, len(raw.data), 256)).max() < 1e-4
    assert (log.gaps, log.of("status")[-1].counters["bad_frames"]) == ([7], 0)


def test_rate_control_raises_a_shimmers_rate_in_noise():
    log = rig_for("shimmer", ecg={"noise": [{"at": 5, "kind": "white", "snr_db": 5}]}).run(20)

    (event,) = log.of("event", name="rate")
    assert (event.details["rate"], event.details["reason"]) == (512, "below_target")
    assert len(log.gaps) == 1


def test_a_shimmer_that_keeps_its_rate_streams_on():
    async def switch(rig):
        await asyncio.sleep(2)
        rig.session.pipeline.rates.request("ecg", 512)
        await asyncio.sleep(3)

    log = rig_for("shimmer", faults=[{"kind": "refuse_rate"}]).run(5, switch)

    assert {block.nominal_rate for block in log.of("raw")} == {256}
    assert log.of("raw")[-1].end > 4


@pytest.mark.parametrize(
    ("sighting", "driver"),
    [
        ({"name": "Nonin3150_501234567"}, "nonin"),
        ({"name": "ER1 0123"}, "wellue-ecg"),
        ({"name": "O2Ring 4567"}, "wellue-ring"),
        ({"name": "S8-AW 2100"}, "wellue-ring"),
        ({"name": "BerryMed"}, "berrymed"),
        ({"heard": berrymed.encode(0, 50, 72, 98) * 50}, "berrymed"),
        ({"services": ("00001810-0000-1000-8000-00805f9b34fb",)}, "cuff"),
    ],
)
def test_each_is_recognised_by_its_driver_alone(sighting, driver):
    found = Sighting("place", **sighting)
    assert [name for name, kind in BUILT_IN.items() if kind.recognises(found)] == [driver]
