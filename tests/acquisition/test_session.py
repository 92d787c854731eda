"""A whole session against the simulator, on a virtual clock."""

import asyncio

import numpy as np
import pytest
import wfdb

from acquisition.analyses.ecg.beats import Beats
from acquisition.links.base import LinkError
from benchmarks.scoring import match_beats, reference_beats
from tests.support.rig import Rig

RAMP = {"source": "ramp", "rates": [250]}


def ramp_steps(raw):
    """How many samples each one lies after the one before: all ones when nothing is lost."""
    return np.diff(np.round(raw.data[:, 0] / 0.01)) % 1000


def test_a_whole_record_arrives_intact_with_its_beats(data):
    record = data / "mitdb/101"
    truth = wfdb.rdrecord(record).p_signal
    duration_s = len(truth) / 360
    log = Rig({"ecg": {"source": f"{record}.hea"}}, block_ms=200).run(duration_s + 1)

    assert np.abs(log.of("raw").data[: len(truth)] - truth).max() < 0.001
    assert log.gaps == []
    beats = log.of("beat").between(0, duration_s)
    assert match_beats(reference_beats(record), beats.t).f1 >= 0.995


def test_all_four_signals_stream_without_a_seam():
    signals = {"ecg": {}, "ppg": {}, "abdominal": {}, "accel": {}}
    rig = Rig({**signals, "drift_ppm": 300, "jitter_ms": 30, "patient": {"heart_rate": 90}})
    log = rig.run(30)

    for signal in signals:
        for kind in ("raw", "wave"):
            blocks = log.of(kind, signal=signal)
            assert np.abs(blocks.steps_s).max() < 0.001
            assert [block.seq for block in blocks] == list(range(len(blocks)))
            assert blocks[-1].end > 29.5
            assert np.isfinite(blocks.data).all()
    beats_s = rig.device.patient.beats_s(0, 29)
    assert match_beats(beats_s, log.of("beat", source="ecg").between(0, 29).t, 0.015).f1 == 1
    rates = log.of("vital", name="heart_rate")
    assert np.diff(rates.t) == pytest.approx(1)
    assert rates.between(8, 29).values == pytest.approx([90] * 21, abs=5)


def test_the_rate_is_the_measured_one():
    log = Rig({"ecg": RAMP, "drift_ppm": 2000, "jitter_ms": 20}).run(120)
    assert log.of("raw")[-1].rate == pytest.approx(250.5, abs=0.01)
    assert log.of("raw")[-1].t == pytest.approx((len(log.of("raw").data) - 5) / 250.5, abs=0.025)


def test_stopping_and_starting_twenty_times_publishes_each_value_once_in_order():
    async def stop_and_start(rig):
        await asyncio.sleep(1)
        for _ in range(20):
            await rig.session.driver.stop()
            await asyncio.sleep(0.313)
            await rig.session.driver.start()
            await asyncio.sleep(0.527)

    log = Rig({"ecg": RAMP}).run(60, stop_and_start)

    raw = log.of("raw")
    assert len(log.gaps) == 20
    assert (np.diff(raw.times) > 0).all()
    steps = ramp_steps(raw)
    assert steps.min() == 1
    assert (steps > 1).sum() <= 20
    assert len(raw.data) + sum(log.gaps) == pytest.approx(250 * raw[-1].end, abs=10)


@pytest.mark.parametrize("fault", ["drop", "corrupt"])
@pytest.mark.parametrize("link", [{}, {"address": "C0:00:00:00:00:01", "mtu": 23}])
def test_each_lost_frame_is_a_gap_of_its_size(fault, link):
    faults = [{"kind": fault, "at": 2, "probability": 0.05}]
    log = Rig({"ecg": RAMP, "faults": faults, **link}).run(30)

    steps = ramp_steps(log.of("raw"))
    assert len(log.gaps) > 10
    assert log.gaps == list(steps[steps > 1] - 1)
    counters = log.of("status")[-1].counters
    assert counters["lost_samples"] == sum(log.gaps)
    assert (counters["bad_frames"] > 0) == (fault == "corrupt")


def test_repeated_and_late_frames_are_counted_and_time_never_goes_back():
    faults = [{"kind": "repeat", "at": 2}, {"kind": "reorder", "at": 3}]
    log = Rig({"ecg": RAMP, "faults": faults}).run(6)

    assert (np.diff(log.of("raw").times) > 0).all()
    assert log.gaps == [10]
    counters = log.of("status")[-1].counters
    assert (counters["repeated_frames"], counters["late_frames"]) == (1, 1)


def test_bursts_neither_bend_time_nor_make_gaps():
    log = Rig({"ecg": RAMP, "faults": [{"kind": "burst", "period": 0.5}]}).run(60)
    raw = log.of("raw")
    assert log.gaps == []
    assert np.diff(raw.times) == pytest.approx(0.004, abs=0.0003)
    assert np.abs(raw.times - np.arange(len(raw.data)) / 250).max() < 0.03


def test_silence_withdraws_the_rate_raises_an_alarm_and_ends_in_an_exact_gap():
    rig = Rig({"ecg": {}, "faults": [{"kind": "silence", "at": 15, "duration": 10}]})
    log = rig.run(50)

    rates = log.of("vital", name="heart_rate")
    assert np.diff(rates.t) == pytest.approx(1)
    assert set(rates.between(15.1, 25).values) == {None}
    assert rig.sent_s[rates.between(15.1, 25)[0]] < 18.6
    assert None not in rates.between(40, 49).values
    assert log.states("device_silent")[:2] == ["clear", "active"]
    assert "clear" in log.states("device_silent")[2:]
    raw = log.of("raw")
    assert len(raw.data) + sum(log.gaps) == round(raw[-1].end * raw[-1].rate)
    assert match_beats(rig.device.patient.beats_s(0, 51), log.of("beat").t, 0.02).invented == 0


def test_a_reboot_is_a_gap_estimated_by_our_clock():
    rig = Rig({"ecg": {"rates": [250]}, "faults": [{"kind": "reboot", "at": 5, "duration": 2}]})
    log = rig.run(30)

    (gap,) = log.of("event", name="gap")
    assert gap.details["estimated"]
    assert len(log.of("event", name="restart")) == 1
    raw = log.of("raw")
    assert len(raw.data) + gap.details["samples"] == pytest.approx(250 * raw[-1].end, abs=2)
    after_s = log.of("beat").between(12, 29).t
    assert match_beats(rig.device.patient.beats_s(12, 29), after_s, 0.02).f1 == 1


def test_lead_off_blanks_the_wave_of_that_lead_alone():
    fault = {"kind": "lead_off", "at": 10, "duration": 5, "channels": [1]}
    rig = Rig({"ecg": {"channels": ["II", "V5"]}, "faults": [fault]})
    log = rig.run(25)

    assert [e.details["channels"] for e in log.of("event", name="lead_off")] == [["II"], []]
    assert log.states("lead_off") == ["clear", "active", "clear"]
    off = log.of("wave").between(10.1, 14.8).data
    assert np.isnan(off[:, 0]).all()
    assert np.isfinite(off[:, 1]).all()
    assert np.nanmax(np.abs(log.of("wave").data)) < 3
    beats_s = log.of("beat").between(0, 24).t
    assert match_beats(rig.device.patient.beats_s(0, 24), beats_s, 0.03).f1 == 1


def test_dropping_the_link_five_times_doubles_nothing_and_leaks_no_task():
    tasks = []

    async def drop(rig):
        for _ in range(5):
            await asyncio.sleep(3)
            tasks.append(len(asyncio.all_tasks()))
            rig.link.fail(LinkError("dropped"))
        await asyncio.sleep(3)

    log = Rig({"ecg": RAMP}).run(60, drop)

    assert len(set(tasks)) == 1
    steps = ramp_steps(log.of("raw"))
    assert log.gaps == list(steps[steps != 1] - 1)
    assert len(log.gaps) == 5
    assert log.of("status")[-1].counters["reconnects"] == 5


def test_a_gateway_at_nine_tenths_of_real_time_reports_lag_and_no_live_value():
    rig = Rig({"ecg": {"rates": [250]}}, delay_s=lambda t: max(t - 20, 0) / 9)
    log = rig.run(120)

    assert log.of("status")[-2].lag_s == pytest.approx(10, abs=0.5)
    assert log.states("data_late")[:2] == ["clear", "active"]
    valued = [v for v in log.of("vital", name="heart_rate") if v.value is not None]
    assert len(valued) > 20
    assert max(rig.sent_s[vital] - vital.t for vital in valued) < 2.6
    raw = log.of("raw")
    assert np.abs(raw.times - np.arange(len(raw.data)) / 250).max() < 0.005


def test_an_absent_device_is_retried_ever_more_slowly_and_alarmed():
    attempts_s = []

    class Absent(Rig):
        def _open(self):
            attempts_s.append(asyncio.get_running_loop().time())
            raise LinkError("operation already \x1b[31min progress")

    log = Absent({"ecg": {}}).run(30)

    assert list(np.diff(attempts_s)[:7]) == [0.25, 0.5, 1, 2, 4, 5, 5]
    alarm = log.of("alarm", name="device_silent", state="active")[0]
    assert alarm.category == "technical"
    assert "in progress" in alarm.cause
    assert alarm.cause.isprintable()


def test_lost_replies_are_asked_for_again():
    faults = [{"kind": "drop", "replies": True, "count": 2}]
    log = Rig({"ecg": RAMP, "faults": faults}).run(10)
    assert [status.link for status in log.of("status")][-2:] == ["streaming", "stopped"]
    assert "down" not in [status.link for status in log.of("status")]


def test_a_failing_analysis_is_replaced_and_the_wave_goes_on(monkeypatch):
    read = Beats.read
    failures = [ZeroDivisionError()]

    def read_badly(self, now_s):
        if self.context.position_s > 5 and failures:
            raise failures.pop()
        return read(self, now_s)

    monkeypatch.setattr(Beats, "read", read_badly)
    rig = Rig({"ecg": {}})
    log = rig.run(20)

    assert len(log.of("event", name="analysis_failed")) == 1
    assert np.abs(log.of("wave").steps_s).max() < 0.001
    beats_s = log.of("beat", source="ecg").between(10, 19).t
    assert match_beats(rig.device.patient.beats_s(10, 19), beats_s, 0.02).f1 == 1


def test_stopping_stops_the_device():
    rig = Rig({"ecg": RAMP})
    log = rig.run(3.01)
    assert log.of("raw")[-1].end == pytest.approx(3.01, abs=0.005)
    rig.device.connect(2000)
    assert rig.device.poll(2010) == []


def test_a_gateway_that_was_held_up_does_not_blame_the_device():
    async def script(rig):
        await asyncio.sleep(3.01)
        receivers, rig.link._receivers = rig.link._receivers, {}
        asyncio.get_running_loop()._clock.now_s += 4
        await asyncio.sleep(0.1)  # The watchdog looks before the port is read.
        rig.link._receivers = receivers
        await asyncio.sleep(2)

    log = Rig({"ecg": {}}).run(9, script)

    assert not any(status.error for status in log.of("status"))
