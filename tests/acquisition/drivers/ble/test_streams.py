"""Polar and Movesense through a whole session, on a virtual clock."""

import asyncio

import numpy as np
import pytest

from acquisition.drivers.ble import DRIVERS, settling
from acquisition.drivers.ble.stamps import Stamps
from acquisition.links.base import Sighting
from benchmarks.scoring import match_beats
from firmware_protocol.ble import polar
from tests.support.rig import Rig

RAMP = {"source": "ramp"}
FIXED = {"ecg": {"policy": "fixed"}, "accel": {"policy": "fixed"}}
QUIET = {"transient_mv": 0}


def rig(model, config=FIXED, **table):
    return Rig({"model": model, "address": "C0:00:00:00:00:01", **table}, config)


def holes(log):
    steps = np.diff(np.round(log.of("raw", signal="ecg").data[:, 0] / 0.01)) % 1000
    return list(steps[steps != 1] - 1)


def errors(log):
    return list(dict.fromkeys(status.error for status in log.of("status", link="down")))


def beats(one, start_s, stop_s, within_s=0.02):
    found_s = one.log.of("beat", source="ecg").between(start_s, stop_s).t
    return match_beats(one.device.patient.beats_s(start_s, stop_s), found_s, within_s)


def switch(signal, rate_hz):
    async def script(one):
        await asyncio.sleep(6)
        one.session.pipeline.rates.request(signal, rate_hz)
        await asyncio.sleep(8)

    return script


@pytest.mark.parametrize(
    ("model", "signal", "rate_hz", "table", "step"),
    [
        ("polar", "ecg", 130, {}, 0.001),
        ("polar", "ecg", 130, {"mtu": 70}, 0.001),
        ("polar", "accel", 50, {}, 0.001),
        ("polar", "accel", 52, {"settings": {"variant": "verity-sense"}}, 0.00025),
        ("polar", "ppg", 55, {"mtu": 70}, 1),
        ("polar", "ppg", 55, {"settings": {"misreports_ppg_rate": True}}, 1),
        ("movesense", "ecg", 250, {"settings": QUIET}, 0.001),
        ("movesense", "ecg", 250, {"settings": QUIET, "mtu": 50}, 0.001),
        ("movesense", "accel", 52, {}, 0.001),
    ],
)
def test_the_samples_are_those_that_the_sensor_took(model, signal, rate_hz, table, step):
    one = rig(model, **{signal: {}}, battery_percent=64, **table)
    log = one.run(6)

    raw = log.of("raw")
    truth = one.device.feeds[signal].clean(round(raw[0].t * rate_hz) / rate_hz, 150, rate_hz)
    assert np.abs(raw.data[:150, : truth.shape[1]] - truth).max() <= step
    assert raw[-1].rate == pytest.approx(rate_hz, rel=1e-3)
    assert log.gaps == errors(log) == []
    status = log.of("status", link="streaming")[-1]
    assert (status.battery, status.counters["bad_frames"]) == (64, 0)
    if signal == "ppg":
        assert raw[0].channels == ("green_1", "green_2", "green_3", "ambient")


@pytest.mark.parametrize(
    ("model", "settings", "size"),
    [("polar", {"rate_error_percent": -2}, 73), ("movesense", QUIET, 16)],
)
def test_lost_repeated_and_late_frames(model, settings, size):
    faults = [
        {"kind": "drop", "at": 4, "count": 2},
        {"kind": "repeat", "at": 7},
        {"kind": "reorder", "at": 9},
    ]
    log = rig(model, ecg=RAMP, settings=settings, faults=faults).run(14)

    assert log.gaps == holes(log) == [2 * size, size]
    assert all(gap.details["estimated"] for gap in log.of("event", name="gap"))
    assert (np.diff(log.of("raw").times) > 0).all()
    counters = log.of("status")[-1].counters
    assert (counters["repeated_frames"], counters["late_frames"]) == (1, 1)


@pytest.mark.parametrize("rate_hz", [125, 512])
def test_a_change_of_rate_is_one_gap_and_no_false_beat(rate_hz):
    one = rig("movesense", {"ecg": {"policy": "fixed"}}, ecg={}, accel={})
    log = one.run(30, switch("ecg", rate_hz))

    (gap,) = log.of("event", name="gap")
    assert gap.details["duration_s"] == pytest.approx(1.5, abs=0.15)
    assert gap.details["samples"] == pytest.approx(250 * gap.details["duration_s"], abs=1)
    assert [event.details["rate"] for event in log.of("event", name="rate")] == [rate_hz]
    assert beats(one, 0, 13).invented == 0
    assert beats(one, 9, 13).f1 == 1


def test_it_is_the_settling_that_keeps_the_transient_out(monkeypatch):
    settled = rig("movesense", ecg={}).run(5)
    monkeypatch.setattr(settling, "LONGEST_S", 0)
    unsettled = rig("movesense", ecg={}).run(5)
    assert settled.of("raw").data.max() < 2 < 25 < unsettled.of("raw").data.max()


def test_a_movesense_without_a_transient_loses_little_to_settling():
    log = rig("movesense", ecg={}, settings=QUIET).run(9, switch("ecg", 500))
    (gap,) = log.of("event", name="gap")
    assert gap.details["duration_s"] < 0.5


def test_a_movesense_that_never_replies_streams_all_the_same():
    one = rig("movesense", ecg={}, accel={}, settings=QUIET | {"replies": False})
    log = one.run(12, switch("ecg", 512))
    assert errors(log) == []
    assert len(log.gaps) == 1
    assert log.of("status", link="streaming")[-1].rates == {"ecg": 512, "accel": 52}


@pytest.mark.parametrize(
    ("signal", "rate_hz", "settings"), [("accel", 200, {}), ("ppg", 135, {"sdk_mode": True})]
)
def test_a_polar_changes_rate_with_one_gap(signal, rate_hz, settings):
    config = {signal: {"policy": "fixed"}, "settings": settings}
    log = rig("polar", config, **{signal: {}}).run(30, switch(signal, rate_hz))
    assert len(log.gaps) == 1
    assert log.of("raw")[-1].rate == pytest.approx(rate_hz, rel=1e-3)


@pytest.mark.parametrize("fault", ["refuse_rate", "ignore_rate"])
@pytest.mark.parametrize(
    ("model", "old_hz", "new_hz"), [("polar", 50, 100), ("movesense", 52, 104)]
)
def test_a_rate_that_is_not_taken_leaves_the_old_one_running(model, old_hz, new_hz, fault, caplog):
    one = rig(model, accel={}, faults=[{"kind": fault}])
    log = one.run(30, switch("accel", new_hz))
    assert caplog.text.count(f"accel stays off {new_hz} Hz") == len(log.gaps) == 1
    assert log.of("raw")[-1].rate == pytest.approx(old_hz, rel=1e-3)
    assert errors(log) == []


def test_noise_raises_the_rate_of_a_movesense_and_quiet_lowers_it_once_the_cost_is_paid():
    noise = [{"kind": "white", "snr_db": 3}, {"at": 40, "kind": "white", "snr_db": 35}]
    one = rig("movesense", {}, ecg={"noise": noise})
    log = one.run(420)

    up, down = log.of("event", name="rate")
    assert (up.details["reason"], up.details["rate"] >= 500) == ("below_target", True)
    assert (down.details["reason"], down.details["rate"]) == ("above_target", 250)
    first, _ = log.of("event", name="gap")
    assert first.details["duration_s"] / (down.t - up.t) < 0.005
    assert beats(one, 45, 418).invented == 0


def test_an_h10_that_runs_slow_is_timed_by_its_stamps():
    settings = {"rate_error_percent": 100 * (128.5 / 130 - 1)}
    patient = {"heart_rate": 120, "variability": 0}
    one = rig("polar", ecg={}, settings=settings, patient=patient, drift_ppm=100, jitter_ms=10)
    log = one.run(60)

    assert log.gaps == []
    assert log.of("raw")[-1].rate == pytest.approx(128.5 * 1.0001, abs=0.02)
    assert beats(one, 3, 58, within_s=0.01).f1 == 1
    rates_bpm = log.of("vital", name="heart_rate").between(10, 58).values
    assert rates_bpm == pytest.approx([120] * 48, abs=0.5)


@pytest.mark.parametrize("error_s", [-1000, -2, 0.7, 3, 1000])
def test_one_bad_timestamp_costs_one_frame_and_moves_no_other(error_s):
    stamps, values = Stamps("ecg", 125, 0, on_last=False), np.zeros((16, 1))
    times_s = [n * 0.128 + error_s * (n == 5) for n in range(10)]
    frames = [frame for time_s in times_s for frame in stamps.take(time_s, values, 0)]

    onward = [frame for frame in frames if frame.index >= 0]
    assert [frame.index for frame in onward] == [16 * n for n in range(10) if n != 5]
    assert [frame.time_s for frame in onward] == times_s[:5] + times_s[6:]


@pytest.mark.parametrize(
    "table",
    [{"settings": {"clock_reset_at": 8}}, {"faults": [{"kind": "reboot", "at": 8, "duration": 1}]}],
)
def test_a_clock_that_goes_back_to_2019_starts_a_new_segment(table):
    one = rig("polar", ecg={}, accel={}, **table)
    log = one.run(26)

    for signal in ("ecg", "accel"):
        (gap,) = (e for e in log.of("event", name="gap") if e.details["signal"] == signal)
        assert gap.details["estimated"]
        assert (np.diff(log.of("raw", signal=signal).times) > 0).all()
    assert beats(one, 18, 24).f1 == 1


def test_the_wrap_of_a_movesense_clock_is_seamless():
    log = rig("movesense", ecg=RAMP, accel={}, settings=QUIET | {"clock_ms": 2**32 - 5000}).run(9)
    assert log.gaps == holes(log) == []
    assert log.of("raw", signal="ecg")[-1].end > 8
    assert np.abs(log.of("raw", signal="ecg").steps_s).max() < 0.001


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("polar", {"refused_starts": 1}),
        ("polar", {"stray_features": True}),
        ("polar", {"left_streaming": True}),
        ("movesense", QUIET | {"left_streaming": True}),
    ],
)
def test_an_awkward_start_succeeds_on_the_first_connection(model, settings):
    log = rig(model, ecg=RAMP, settings=settings).run(6)
    assert log.gaps == holes(log) == errors(log) == []
    assert log.of("status", link="streaming")[-1].counters["bad_frames"] == 0


@pytest.mark.parametrize("model", ["polar", "movesense"])
def test_a_lost_reply_to_the_start_does_no_harm(model):
    log = rig(model, ecg={}, faults=[{"kind": "drop", "replies": True}]).run(7)
    assert errors(log) == []
    assert log.of("status", link="streaming")


def test_an_h10_that_refuses_ecg_is_never_called_healthy():
    log = rig("polar", ecg={}, accel={}, mtu=23).run(8)
    assert not log.of("status", link="streaming")
    assert errors(log) == ["the device refused ecg at 130 Hz: bad mtu"]
    assert "active" in log.states("device_silent")


def test_a_stream_that_the_polar_ends_by_itself_is_started_again():
    async def script(one):
        await asyncio.sleep(3)
        one.link._deliver(one.link._receivers[polar.CONTROL_UUID], bytes([1, polar.Type.ECG]))
        await asyncio.sleep(4)

    log = rig("polar", ecg={}).run(10, script)
    assert errors(log) == ["the device stopped its ecg"]
    assert len(log.gaps) == 1


def test_a_movesense_that_stays_busy_is_rebooted():
    log = rig("movesense", ecg={}, settings={"left_busy": True}).run(15)
    assert "reboot" in errors(log)[0]
    assert log.of("status", link="streaming")


@pytest.mark.parametrize(
    ("name", "service", "driver"),
    [
        ("Polar H10 0A1B2C3D", "180d", "polar"),
        ("Polar Sense 0A1B2C3D", "180d", "polar"),
        ("Movesense 174630000192", "fdf3", "movesense"),
        ("Polar H9 0A1B2C3D", "180d", "heart-rate"),
        ("", "1822", "oximeter"),
        ("Lamp", "180f", None),
    ],
)
def test_the_first_driver_to_recognise_a_device_is_the_best(name, service, driver):
    sighting = Sighting("C0:00:00:00:00:01", name, (f"0000{service}-0000-1000-8000-00805f9b34fb",))
    assert next((key for key, one in DRIVERS.items() if one.recognises(sighting)), None) == driver


@pytest.mark.parametrize("mtu", [70, 247])
def test_an_h10s_first_swing_gives_no_beat_no_wrong_rate_and_no_alarm(mtu):
    one = rig("polar", ecg={}, mtu=mtu, settings={"transient_mv": 7.3})
    log = one.run(11)

    assert log.of("raw")[0].t == pytest.approx(3, abs=0.05)
    true_s = one.device.patient.beats_s(0, 11)
    assert np.abs(log.of("beat").t[:, None] - true_s).min(axis=1).max() < 0.02
    rates_bpm = [bpm for bpm in log.of("vital", name="heart_rate").values if bpm]
    assert rates_bpm[0] == pytest.approx(72, abs=6)
    assert not log.of("alarm", state="active").between(-1, 10)


def test_an_old_movesense_gets_its_remedy():
    (error,) = errors(rig("movesense", ecg={}, settings={"old_firmware": True}).run(1))
    assert "update its firmware to 2.3" in error
