"""Each alarm, from the simulated patient through the whole pipeline."""

from functools import partial

import pytest

from tests.support.rig import Rig

ECG, PPG = {"ecg": {}}, {"ppg": {}}
ABDOMEN = {"abdominal": {"rates": [500]}}


def spell(key, usual, value, start_s, stop_s, **patient):
    changes = [{"at": start_s, key: value}, {"at": stop_s, key: usual}]
    return {"patient": {**patient, key: usual, "changes": changes}}


HEART, BREATH = partial(spell, "heart_rate", 72), partial(spell, "breathing_rate", 15)
PANTING = BREATH(34, 40, 120, heart_rate=100)  # Beats sample the breathing, so they must be fast.
FETUS = partial(spell, "fetal_rate", 135)
FALL = {"accel": {}, "patient": {"changes": [{"at": 10, "activity": "fall"}]}}


def fault(kind, start_s, stop_s, **more):
    return {"faults": [{"at": start_s, "duration": stop_s - start_s, "kind": kind, **more}]}


def noisy(start_s, stop_s):
    noise = {"at": start_s, "kind": "band-limited", "low_hz": 3, "high_hz": 30, "snr_db": -20}
    return {"noise": [noise, {"at": stop_s, "kind": "none"}]}


# The alarm, the device, when it is raised, and how and by when it ends.
CASES = [
    ("asystole", ECG | PPG | HEART(0, 20, 32), (23, 26), "latched", 40),
    ("heart_rate_high", ECG | HEART(132, 15, 35), (19, 28), "clear", 47),
    ("heart_rate_low", ECG | HEART(42, 15, 35), (19, 28), "clear", 47),
    ("heart_rate_high", PPG | HEART(132, 15, 40), (19, 32), "clear", 55),
    ("spo2_low", PPG | spell("spo2", 97, 85, 15, 40), (25, 35), "clear", 55),
    ("resp_rate_high", ECG | PPG | PANTING, (60, 100), "clear", 165),
    ("resp_rate_low", ECG | PPG | BREATH(6.5, 40, 120), (60, 105), "clear", 165),
    ("fetal_heart_rate_low", ABDOMEN | FETUS(105, 20, 92), (80, 92), "clear", 125),
    ("fetal_heart_rate_high", ABDOMEN | FETUS(175, 20, 92), (80, 92), "clear", 125),
    ("fall", FALL, (10, 16), "latched", 28),
    ("lead_off", ECG | fault("lead_off", 15, 25), (15, 16), "clear", 27),
    ("poor_signal", {"ecg": noisy(15, 45)}, (30, 42), "clear", 58),
    ("device_silent", ECG | fault("silence", 10, 20), (14, 16), "clear", 30),
]


@pytest.mark.parametrize(("name", "device", "raised_s", "end", "ended_s"), CASES)
def test_an_alarm_is_raised_in_time_alone_and_ends(name, device, raised_s, end, ended_s):
    rig = Rig({"port": "p", **device}, block_ms=200)
    log = rig.run(ended_s + 1).between(-1, ended_s)
    standing = [alarm for alarm in log.of("alarm") if alarm.state != "clear"]
    assert {alarm.name for alarm in standing} == {name}
    first = log.of("alarm", name=name, state="active")[0]
    assert raised_s[0] <= rig.sent_s[first] <= raised_s[1]
    assert log.states(name)[-1] == end


def test_a_healthy_patient_raises_nothing():
    log = Rig({"port": "p", **ECG, **PPG, **ABDOMEN, "accel": {}}, block_ms=200).run(100)
    assert {alarm.state for alarm in log.between(-1, 99).of("alarm")} == {"clear"}


def test_a_draining_battery_is_low_and_then_nearly_empty():
    battery = {"battery_percent": 16, "battery_drain_per_hour": 720}
    log = Rig({"port": "p", "accel": {}, **battery}, block_ms=200).run(75)
    alarms = log.of("alarm", name="battery", state="active")
    assert [alarm.priority for alarm in alarms] == ["low", "medium"]
    assert 5 <= alarms[0].t <= 25 < 50 <= alarms[1].t
