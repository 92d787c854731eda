"""Each board's driver against its model."""

import asyncio
from itertools import pairwise

import numpy as np
import pytest
from pydantic import ValidationError

from acquisition.drivers.serial import DRIVERS
from acquisition.links.base import Sighting
from tests.support.rig import MemoryLink, Rig

RAMP = {"source": "ramp"}
BODY = {"source": "synthetic"}


def rig(model, config=None, **device):
    signals = {} if model == "healthypi" else {"signals": {"ecg": [1]}}
    return Rig({"model": model, "ecg": BODY} | device, signals | (config or {}))


def ecg(log):
    return log.of("raw", signal="ecg")


def gaps(log):
    details = [event.details for event in log.of("event", name="gap")]
    return [(d["samples"], d["estimated"]) for d in details if d["signal"] == "ecg"]


def holes(log):
    steps = np.diff(np.round(ecg(log).data[:, 0] / 0.01)) % 1000
    return list(steps[steps != 1] - 1)


def error_mv(rig, log, kind="ecg", scale=1.0):
    """How far the raw samples are from what the body did at their published times."""
    raw = log.of("raw", signal=kind)
    truth = rig.device.feeds[kind].clean(raw[0].t, len(raw.data), round(raw[0].rate))
    return np.abs(raw.data * scale - truth).max(axis=0)


def counters(log):
    return log.of("status")[-1].counters


def test_cyton_losses_are_sized_by_the_clock_beyond_a_turn_of_the_counter():
    sizes = {2: 2, 4: 256, 7: 258}
    faults = [{"kind": "drop", "at": at, "count": count} for at, count in sizes.items()]
    log = rig("cyton", ecg=RAMP, faults=faults).run(11)

    assert gaps(log) == [(2, False), (256, True), (258, True)]
    assert holes(log) == [2, 256, 258]
    assert ecg(log).times[-1] * 250 == pytest.approx(len(ecg(log).data) + 515, abs=0.1)


def test_cyton_bursts_leave_samples_evenly_spaced():
    log = rig("cyton", ecg=RAMP, faults=[{"kind": "burst", "period": 0.5}]).run(12)

    assert log.gaps == holes(log) == []
    assert len(ecg(log).data) > 2500
    assert np.diff(ecg(log).times) == pytest.approx(0.004, abs=0.0003)


@pytest.mark.parametrize("at_s", [8.1, 8.6, 8.85])
def test_a_setting_sent_to_a_streaming_cyton_is_one_marked_break(at_s):
    async def script(rig):
        await asyncio.sleep(at_s)
        await rig.link.write("", b"x2060100X")
        await asyncio.sleep(5)

    cyton = rig("cyton", patient={"heart_rate": 60, "variability": 0})
    log = cyton.run(20, script)

    ((samples, estimated),) = gaps(log)
    assert (samples, estimated) == (pytest.approx(25, abs=1), True)
    intervals_s = np.diff(log.of("beat").t)
    assert len(intervals_s) >= 8
    assert intervals_s == pytest.approx(np.round(intervals_s).clip(1), abs=0.02)


@pytest.mark.parametrize("model", ["cyton", "bitalino"])
def test_repeated_and_overtaken_frames_are_counted_and_time_runs_on(model):
    faults = [{"kind": "repeat", "at": 2}, {"kind": "reorder", "at": 3}]
    log = rig(model, faults=faults).run(6)

    assert (np.diff(ecg(log).times) > 0).all()
    assert gaps(log) == [(1, False)]
    assert (counters(log)["repeated_frames"], counters(log)["late_frames"]) == (1, 1)


def test_cyton_frames_1_2_2_4_3():
    faults = [{"kind": "repeat", "at": 2}, {"kind": "reorder", "at": 2.003}]
    log = rig("cyton", ecg=RAMP, faults=faults).run(5)

    assert holes(log) == [1]
    assert (np.diff(ecg(log).times) > 0).all()
    assert (counters(log)["repeated_frames"], counters(log)["late_frames"]) == (1, 1)


@pytest.mark.parametrize("settings", [{}, {"daisy": True}, {"streaming": True}])
def test_cyton_channels_gain_and_acceleration(settings):
    cyton = rig(
        "cyton",
        {"signals": {"ecg": [8], "abdominal": [1, 2]}, "settings": {"gain": 8}},
        abdominal=BODY | {"channels": [1, 2]},
        accel=BODY,
        settings=settings | {"signals": {"ecg": [8]}},
    )
    log = cyton.run(4)

    assert log.gaps == []
    assert error_mv(cyton, log) < 1e-4
    assert (error_mv(cyton, log, "abdominal") < 1e-4).all()
    assert (error_mv(cyton, log, "accel") < (0.1 if "streaming" in settings else 1e-4)).all()


def test_a_cyton_that_is_off_is_named():
    log = rig("cyton", settings={"switched_on": False}).run(2)

    assert "switch the Cyton to PC" in log.of("status", link="down")[0].error


def test_a_cyton_replays_a_recording(data):
    source = {"source": str(data / "mitdb/101.hea")}
    log = rig("cyton", {"signals": {"ecg": [1, 2]}}, ecg=source).run(15)

    assert 60 < log.of("vital", name="heart_rate").between(10, 12).values[0] < 80


def test_a_healthypi_at_its_rail_flags_no_lead_and_is_no_asystole():
    log = rig("healthypi", faults=[{"kind": "lead_off", "at": 6}]).run(24)

    assert not log.of("event", name="lead_off")
    assert {alarm.category for alarm in log.of("alarm", state="active").between(6, 23)} == {
        "technical"
    }
    assert set(log.of("vital", name="heart_rate").between(12, 24).values) == {None}


def test_a_lead_that_is_off_is_a_technical_alarm_and_no_asystole():
    log = rig("cyton", faults=[{"kind": "lead_off", "at": 8, "duration": 12}]).run(24)

    assert log.states("lead_off") == ["clear", "active", "clear"]
    assert log.of("alarm", name="lead_off")[1].category == "technical"
    assert "active" not in log.states("asystole")
    assert set(log.of("vital", name="heart_rate").between(13, 19).values) == {None}
    assert not log.of("beat").between(8, 19)


@pytest.mark.parametrize("model", ["cyton", "bitalino", "healthypi"])
def test_a_reconnect_is_one_estimated_gap_and_no_restart(model):
    log = rig(model, faults=[{"kind": "unplug", "at": 2, "duration": 1}]).run(8)

    ((samples, estimated),) = gaps(log)
    assert estimated
    assert 1 <= samples / ecg(log)[0].rate < 3
    assert not log.of("event", name="restart")


def test_six_channels_of_a_bitalino_that_was_streaming():
    config = {
        "signals": {"ecg": [6, 1], "ppg": [2], "accel": [3, 4, 5]},
        "settings": {"accel_counts": [[412, 612]] * 3},
    }
    settings = {"streaming": True, "signals": config["signals"]}
    signals = {"ppg": BODY | {"channels": ["red"]}, "ecg": BODY | {"channels": ["I", "II"]}}
    log = rig("bitalino", config, accel=BODY, settings=settings, **signals).run(3)

    steps = [np.diff(np.unique(lead)).min() for lead in ecg(log).data.T]
    assert steps == pytest.approx([3 / 64, 3 / 1024])
    gravity = np.linalg.norm(log.of("raw", signal="accel").data, axis=1)
    assert gravity == pytest.approx(1, abs=0.15)
    assert log.gaps == []
    assert counters(log)["bad_frames"] == 0


def test_a_bitalinos_pulse_sensor_gives_a_pulse_rate():
    log = Rig({"model": "bitalino", "ppg": BODY}, {"signals": {"ppg": [1]}}).run(12)

    assert log.of("vital", name="pulse_rate").between(10, 11).values == [pytest.approx(72, abs=5)]


def test_what_came_before_an_unplug_is_not_held_back():
    log = rig("cyton", ecg=RAMP, faults=[{"kind": "unplug", "at": 2.03}]).run(4)

    assert len(ecg(log).data) == pytest.approx(2.03 * 250, abs=1)


def test_a_long_stall_of_the_gateway_costs_a_cyton_one_gap_a_signal():
    async def script(rig):
        await asyncio.sleep(4.01)
        receivers, rig.link._receivers = rig.link._receivers, {}
        asyncio.get_running_loop()._clock.now_s += 6
        await asyncio.sleep(0.01)
        rig.link._receivers = receivers
        await asyncio.sleep(3)

    gaps = rig("cyton").run(14, script).of("event", name="gap")

    assert sorted(gap.details["signal"] for gap in gaps) == ["accel", "ecg"]
    assert [gap.details["duration_s"] for gap in gaps] == pytest.approx([6, 6], abs=0.1)


def test_a_cyton_rests_between_blocks_but_never_past_the_end_of_one(monkeypatch):
    rests = []

    def note(link, duration_s, wanted_bytes):
        assert 0 < wanted_bytes <= 10 * 33
        rests.append((now_s := asyncio.get_running_loop().time(), now_s + duration_s))

    monkeypatch.setattr(MemoryLink, "rest", note)
    cyton = rig("cyton", drift_ppm=10_000)
    sent_s = np.array([cyton.sent_s[block] for block in ecg(cyton.run(4)).between(1, 3)])

    starts_s, ends_s = (np.array(rests) - cyton.device.started_s).T
    for before_s, after_s in pairwise(sent_s):
        woken_s = ends_s[(before_s <= starts_s) & (starts_s < after_s)]
        assert after_s - 0.004 < woken_s.min() <= woken_s.max() < after_s - 0.001


def switch(rate_hz):
    async def script(rig):
        await asyncio.sleep(3)
        rig.session.pipeline.rates.request("ecg", rate_hz)
        await asyncio.sleep(5)

    return script


@pytest.mark.parametrize("faults", [[], [{"kind": "burst", "at": 2}]])
def test_a_bitalinos_new_rate_costs_one_gap(faults):
    log = rig("bitalino", {"ecg": {"policy": "fixed"}}, faults=faults).run(9, switch(100))

    (gap,) = log.of("event", name="gap")
    assert 0.19 < gap.details["duration_s"] < 0.7
    assert [event.details["rate"] for event in log.of("event", name="rate")] == [100]
    assert counters(log)["bad_frames"] == counters(log)["reconnects"] == 0


def test_a_bitalino_that_ignores_a_rate_is_not_believed():
    log = rig("bitalino", faults=[{"kind": "ignore_rate"}]).run(9, switch(100))

    assert len(log.gaps) == 1
    assert {round(block.rate) for block in ecg(log)} == {1000}
    assert ecg(log)[-1].end > 7


def test_rate_control_raises_a_bitalinos_rate_in_noise():
    noise = [{"at": 8, "kind": "white", "snr_db": 5}]
    config = {"settings": {"rate_hz": 100}, "ecg": {"min_rate_hz": 100}}
    log = rig("bitalino", config, ecg=BODY | {"noise": noise}).run(26)

    (event,) = log.of("event", name="rate")
    assert (event.details["rate"], event.details["reason"]) == (1000, "below_target")
    assert event.t > 8
    assert len(log.gaps) == 1


def test_a_bitalino_comes_down_again_only_once_the_gap_is_paid_for():
    noise = [{"kind": "white", "snr_db": 5}, {"at": 20, "kind": "white", "snr_db": 40}]
    config = {"settings": {"rate_hz": 100}, "ecg": {"min_rate_hz": 100}}
    log = rig("bitalino", config, ecg=BODY | {"noise": noise}).run(75)

    up, down = log.of("event", name="rate")
    first, _ = log.of("event", name="gap")
    assert (up.details["rate"], down.details["rate"]) == (1000, 100)
    assert first.details["duration_s"] / (down.t - up.t) < 0.005


def test_a_bitalino_waits_for_a_slow_bluetooth_link():
    log = rig("bitalino", settings={"link_delay_s": 9}).run(12)

    assert not log.of("status", link="down")
    assert ecg(log)
    assert counters(log)["bad_frames"] == 0


@pytest.mark.parametrize(
    "firmware", [None, "arduino-1", "arduino", "zephyr-0", "zephyr-1", "zephyr"]
)
def test_each_healthypi_gives_millivolts_and_light(firmware):
    settings = {"version": 5, "firmware": firmware} if firmware else {}
    healthypi = rig("healthypi", ppg=BODY, settings=settings)
    log = healthypi.run(11)

    assert {block.unit for block in ecg(log)} == {"mV"}
    assert error_mv(healthypi, log) < 0.013
    if firmware == "zephyr-1":  # Red alone, in 16 bits, at a pace of its own.
        assert error_mv(healthypi, log.between(2, 10), "ppg", scale=64)[0] < 500
    else:
        assert (error_mv(healthypi, log, "ppg") < 500).all()
    for name in ("heart_rate", "pulse_rate"):
        assert log.of("vital", name=name).between(8, 9).values == [pytest.approx(72, abs=5)]
    assert log.of("vital", name="ecg_quality").between(8, 9)[0].label == "good"
    assert log.gaps == []
    assert counters(log)["bad_frames"] == 0


def test_a_healthypi_that_starts_flat_corrects_its_scale():
    async def misjudge(rig):
        await asyncio.sleep(2)
        rig.session.driver._factor = 256
        await asyncio.sleep(5)

    log = rig("healthypi", settings={"version": 5, "firmware": "zephyr-0"}).run(5, misjudge)

    assert "another scale" in log.of("status", link="down")[0].error
    assert ecg(log)[-1].end > 4


@pytest.mark.parametrize("counts_per_mv", [30, 1000])
def test_a_healthypis_wrong_scale_does_not_hide_its_beats(counts_per_mv):
    log = rig("healthypi", settings={"counts_per_mv": counts_per_mv}).run(9)

    assert log.of("vital", name="heart_rate").between(7, 8).values == [pytest.approx(72, abs=5)]


def test_a_calibrated_healthypi_gives_millivolts():
    healthypi = rig(
        "healthypi", {"settings": {"ecg_counts_per_mv": 100}}, settings={"counts_per_mv": 100}
    )
    log = healthypi.run(3)

    assert ecg(log)[0].unit == "mV"
    assert error_mv(healthypi, log) < 0.006


@pytest.mark.parametrize(
    ("model", "signals", "message"),
    [
        ("cyton", {}, "say what the channels carry"),
        ("cyton", {"ecg": [9]}, "use 1 to 8"),
        ("cyton", {"ppg": [1]}, "use ecg, abdominal"),
        ("cyton", {"ecg": [1], "accel": [2]}, "built in"),
        ("bitalino", {"ecg": [1], "ppg": [1]}, "given twice"),
        ("bitalino", {"accel": [1]}, "three channels"),
        ("healthypi", {"ecg": [1]}, "remove `signals`"),
    ],
)
def test_signals_that_do_not_suit_the_board_are_refused(model, signals, message):
    with pytest.raises(ValidationError, match=message):
        rig(model, {"signals": signals})


@pytest.mark.parametrize(
    ("name", "usb_id", "drivers"),
    [
        ("FT231X USB UART", (0x0403, 0x6015), ["cyton"]),
        ("BITalino", (1, 2), ["bitalino"]),
        ("HealthyPi 5", (1, 2), ["healthypi"]),
        ("FT232R USB UART", (0x0403, 0x6001), []),
        ("BITalino-12-34", None, []),
    ],
)
def test_boards_are_recognised_by_usb(name, usb_id, drivers):
    sighting = Sighting("place", name, usb_id=usb_id)
    assert [name for name, driver in DRIVERS.items() if driver.recognises(sighting)] == drivers
