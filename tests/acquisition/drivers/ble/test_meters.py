"""The standard services through a whole session, on a virtual clock."""

import asyncio

import numpy as np
import pytest

from acquisition.links.base import LinkError
from firmware_protocol.ble import oximeter
from firmware_protocol.ble.oximeter import Sensor, Status
from tests.support.rig import Rig

OFF = [{"kind": "lead_off", "at": 10, "duration": 5}]


def rig(model, config=None, **table):
    return Rig({"model": model, "address": "C0:00:00:00:00:01", **table}, config)


def readings(log, name, start_s, stop_s):
    return {(v.value, v.label) for v in log.of("vital", name=name).between(start_s, stop_s)}


def checked_runs(one):
    """The runs of beats, each of which must be consecutive true beats, shifted as a whole."""
    beats = one.log.of("beat", source="ecg")
    assert (np.diff(beats.t) > 0.2).all()
    assert all(beat.t <= one.sent_s[beat] for beat in beats)
    runs = np.split(beats.t, [n for n, beat in enumerate(beats) if beat.label == "first"][1:])
    truth_s = one.device.patient.beats_s(0, beats[-1].t + 10)
    for run in runs:
        starts = np.flatnonzero(np.abs(truth_s - run[0]) < 1.3)
        assert min(np.ptp(truth_s[n : n + len(run)] - run) for n in starts) < 0.002
    return runs


@pytest.mark.parametrize("rate_bpm", [35, 72, 180])
def test_a_strap_gives_its_rate_and_beats_with_the_true_spacing(rate_bpm):
    one = rig("heart-rate", patient={"heart_rate": rate_bpm}, jitter_ms=100)
    log = one.run(120)

    (run,) = checked_runs(one)
    assert len(run) == pytest.approx(2 * rate_bpm, abs=6)
    rates = log.of("vital", name="heart_rate").between(8, 119).values
    assert rates == pytest.approx([rate_bpm] * 111, rel=0.1)


@pytest.mark.parametrize("rate_bpm", [45, 61, 150])
@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "drop", "probability": 0.1},
        {"kind": "repeat", "probability": 0.1},
        {"kind": "unplug", "duration": 1.2},
        {"kind": "lead_off", "duration": 3},
    ],
    ids=lambda fault: fault["kind"],
)
def test_beats_are_never_joined_across_a_dropout(fault, rate_bpm):
    one = rig("heart-rate", patient={"heart_rate": rate_bpm}, faults=[fault | {"at": 10}])
    one.run(120)
    runs = checked_runs(one)
    assert len(runs) > 1
    assert sum(map(len, runs)) > 1.5 * rate_bpm


@pytest.mark.parametrize(("senses", "label"), [(True, "no_contact"), (False, "unavailable")])
def test_a_strap_off_the_skin_has_no_rate(senses, label):
    log = rig("heart-rate", faults=OFF, settings={"senses_contact": senses}).run(20)
    assert readings(log, "heart_rate", 11.5, 15) == {(None, label)}
    assert None not in log.of("vital").between(17, 20).values


@pytest.mark.parametrize("model", ["heart-rate", "oximeter"])
def test_the_battery_is_followed_by_notification_or_by_polling(model):
    log = rig(model, battery_percent=80, battery_drain_per_hour=60).run(130)
    levels = [status.battery for status in log.of("status", link="streaming")]
    assert sorted(set(levels)) == [78, 79, 80]


def test_an_oximeter_gives_its_numbers_until_it_comes_off():
    log = rig("oximeter", patient={"spo2": 93, "variability": 0}, faults=OFF).run(16)
    for name, value in {"spo2": 93, "pulse_rate": 72, "perfusion_index": 3.5}.items():
        assert readings(log, name, 5, 10) == {(value, None)}
        assert readings(log, name, 11.5, 15) == {(None, "not_worn")}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"status": Status.ONGOING, "sensor": Sensor.DISPLAY_UPDATE}, (98, None)),
        ({"sensor": Sensor.LOW_PERFUSION}, (98, "low_perfusion")),
        ({"sensor": Sensor.LOW_PERFUSION | Sensor.POOR_SIGNAL}, (None, "poor_signal")),
        ({"status": Status.STORED}, (None, "stored")),
        ({"status": Status.DEMONSTRATION}, (None, "demonstration")),
        ({"spo2_percent": 127}, (None, "unavailable")),
    ],
)
def test_status_bits_qualify_or_withdraw_a_value(fields, expected, monkeypatch):
    reading = oximeter.Measurement(**{"spo2_percent": 98, "pulse_bpm": 72} | fields)
    data = oximeter.encode(reading, oximeter.CONTINUOUS_UUID)
    monkeypatch.setattr(oximeter, "encode", lambda *_: data)
    assert readings(rig("oximeter").run(5), "spo2", 2, 5) == {expected}


def test_a_spot_check_oximeter_may_rest_and_its_value_does_not_linger():
    log = rig("oximeter", settings={"variant": "spot-check", "no_pulse": True}).run(100)

    assert not log.of("status", link="down")
    assert log.states("device_silent") == ["clear", "active"]  # The gateway's own stop.
    assert (97, "spot_check") in readings(log, "spo2", 30, 33)
    assert readings(log, "spo2", 33.5, 59.5) == {(None, "between_checks")}
    assert set(log.of("vital", name="pulse_rate").values) == {None}


def test_polling_ends_with_its_connection():
    tasks = []

    async def drop(one):
        for _ in range(4):
            await asyncio.sleep(4)
            tasks.append(len(asyncio.all_tasks()))
            one.link.fail(LinkError("dropped"))

    rig("oximeter", settings={"variant": "spot-check"}).run(60, drop)
    assert tasks == [tasks[0]] * 4


@pytest.mark.parametrize("driver", ["polar", "movesense", "oximeter"])
def test_the_wrong_driver_is_named_as_the_cause(driver):
    log = rig("heart-rate", {"driver": driver}).run(1)
    assert "is `driver` right?" in log.of("status", link="down")[0].error
