"""Breathing rate and pulse arrival, against the simulator's truth."""

import numpy as np
import pytest

from acquisition.analyses import ANALYSES
from acquisition.analyses.ecg.beats import Beats
from acquisition.analyses.joint import EcgBreathing
from acquisition.analyses.patient import Patient
from acquisition.emitter import Emitter
from acquisition.frames import Description, Samples, SignalInfo
from acquisition.options import Options
from acquisition.pipeline.device import Pipeline
from tests.support.arrays import UNITS, play
from tests.support.log import Log
from tests.support.rig import Rig
from tests.support.sensors import labels, patient, sense, values

SOURCES = [("ecg", "ppg"), ("ecg",), ("ppg",)]


@pytest.fixture(autouse=True)
def _without_unrelated_analyses(monkeypatch):
    monkeypatch.setitem(ANALYSES, "ecg", (Beats, EcgBreathing))


def watch(who, kinds, duration_s, rate_hz=125, frame_s=1.0, **keys):
    signals = {kind: sense(who, kind, duration_s, rate_hz, **keys) for kind in kinds}
    return play(rate_hz, frame_s=frame_s, **signals)


def test_a_device_with_both_signals_reports_each_vital_once_a_second():
    log = Rig({"ecg": {}, "ppg": {}, "patient": {"breathing_rate": 18}}, block_ms=200).run(40)
    for name in ("resp_rate", "pulse_arrival"):
        assert np.diff(log.of("vital", name=name).t) == pytest.approx(1)
    assert values(log, "resp_rate", 32, 38) == pytest.approx(18, abs=1)
    # The peak comes after 330 ms, and the rise is steepest midway through its 146 ms.
    assert values(log, "pulse_arrival", 12, 38) == pytest.approx(257, abs=12)


@pytest.mark.parametrize("kinds", SOURCES, ids="+".join)
@pytest.mark.parametrize(("heart_rate", "breaths"), [(60, 6), (45, 12), (72, 25), (150, 50)])
def test_breathing_is_read_from_either_signal_or_both(kinds, heart_rate, breaths):
    who = patient(heart_rate=heart_rate, breathing_rate=breaths)
    log = watch(who, kinds, 50)
    assert values(log, "resp_rate", 36, 49) == pytest.approx(breaths, abs=0.5, rel=0.06)


def test_breathing_is_read_from_a_slow_ppg_and_from_many_leads():
    slow = watch(patient(), ["ppg"], 45, rate_hz=25)
    leads = sense(patient(), "ecg", 45, 250, channels=["I", "II", "aVR", "V2"])
    leads["I"][:] = np.nan
    for log in (slow, play(250, ecg=leads)):
        assert values(log, "resp_rate", 32, 44) == pytest.approx(15, abs=1)


@pytest.mark.parametrize("kinds", SOURCES, ids="+".join)
@pytest.mark.parametrize("variability", [0, 1])
def test_apnoea_ends_the_rate(kinds, variability):
    who = patient(variability=variability, changes=[{"at": 40, "breathing_rate": 0}])
    log = watch(who, kinds, 100)
    assert values(log, "resp_rate", 32, 40) == pytest.approx(15, abs=1)
    assert np.isnan(values(log, "resp_rate", 55)).all()


def test_noise_on_a_body_that_does_not_breathe_gives_no_rate():
    noise = [{"kind": "white", "snr_db": 20}]
    log = watch(patient(breathing_rate=0), SOURCES[0], 200, noise=noise)
    assert np.isnan(values(log, "resp_rate")).all()


def test_a_wandering_qrs_is_not_taken_for_slow_breathing():
    lead = sense(patient(breathing_rate=0), "ecg", 400, 125)["II"]
    wander = np.cumsum(np.random.default_rng(0).normal(0, 0.001, len(lead)))
    rates = values(play(125, ecg={"II": lead * np.exp(wander)}), "resp_rate")
    assert not (rates < 9).any()


def test_slow_swings_of_blood_pressure_are_not_taken_for_breaths():
    light = sense(patient(), "ppg", 70, 50)["infrared"]
    swing = np.sin(2 * np.pi * 4.5 / 60 * np.arange(len(light)) / 50)
    wave = (light - light.mean()) * (1 + 0.3 * swing) + light.mean() * (1 + 0.02 * swing)
    assert values(play(50, ppg={"ir": wave}), "resp_rate", 38, 69) == pytest.approx(15, abs=1.5)


def test_the_chest_s_tilt_gives_the_breaths_that_the_ecg_does_not_show():
    ecg, accel = (
        sense(patient(breathing_rate=0), "ecg", 50, 125),
        sense(patient(), "accel", 50, 125),
    )
    log = play(125, ecg=ecg, accel=accel)
    assert values(log, "resp_rate", 38, 49) == pytest.approx(15, abs=1)


def test_a_new_rate_is_reached_without_passing_through_others():
    log = watch(patient(heart_rate=90, changes=[{"at": 40, "breathing_rate": 28}]), SOURCES[0], 80)
    rates = values(log, "resp_rate")
    assert not (np.minimum(abs(rates - 15), abs(rates - 28)) > 2).any()
    assert values(log, "resp_rate", 70, 79) == pytest.approx(28, abs=2)


def test_both_vitals_end_with_the_heartbeat():
    log = watch(patient(changes=[{"at": 35, "heart_rate": 0}]), SOURCES[0], 55)
    for name, end_s in {"resp_rate": 44, "pulse_arrival": 41}.items():
        assert not np.isnan(values(log, name, 32, 35)).any()
        assert np.isnan(values(log, name, end_s)).all()


def test_the_ppg_carries_on_while_the_ecg_s_leads_are_off():
    faults = [{"at": 5, "kind": "lead_off", "signal": "ecg"}]
    log = Rig({"ecg": {}, "ppg": {}, "faults": faults}, block_ms=200).run(40)
    assert values(log, "resp_rate", 32, 38) == pytest.approx(15, abs=1)
    assert np.isnan(values(log, "pulse_arrival", 12)).all()


def test_walking_gives_no_breathing_rate():
    log = watch(patient(heart_rate=90, activity="walking"), ("ecg", "ppg", "accel"), 45)
    assert np.isnan(values(log, "resp_rate")).all()
    assert labels(log, "resp_rate", 30, 44) == {"moving"}


def test_a_pulse_that_comes_after_the_next_beat_is_timed_from_its_own():
    log = watch(patient(heart_rate=220), SOURCES[0], 25, rate_hz=250)
    arrivals_ms = values(log, "pulse_arrival", 12, 24)
    assert arrivals_ms[~np.isnan(arrivals_ms)] == pytest.approx(288, abs=15)
    assert np.isnan(arrivals_ms).mean() < 0.5


def test_pulses_of_another_heart_have_no_arrival_time():
    ecg, ppg = sense(patient(), "ecg", 40, 125), sense(patient(2, heart_rate=85), "ppg", 40, 125)
    assert np.isnan(values(play(125, ecg=ecg, ppg=ppg), "pulse_arrival")).all()


@pytest.mark.parametrize(("kinds", "frame_s"), [(("ecg", "ppg"), 0.056), (("ppg", "ecg"), 0.584)])
def test_results_depend_neither_on_blocks_nor_on_the_order_of_signals(kinds, frame_s):
    usual, other = watch(patient(), SOURCES[0], 40), watch(patient(), kinds, 40, frame_s=frame_s)
    assert other.of("beat", source="ppg").t == pytest.approx(usual.of("beat", source="ppg").t)
    for name in ("resp_rate", "pulse_arrival", "pulse_rate", "spo2", "ppg_quality"):
        assert not np.isnan(values(usual, name)).all()
        np.testing.assert_array_equal(values(other, name), values(usual, name))


def test_two_devices_of_a_bed_give_what_one_would():
    who, bed = patient(), Patient()
    ecg, ppg = sense(who, "ecg", 45, 125), sense(who, "ppg", 45, 125)
    one = play(125, ecg=ecg, ppg=ppg)
    chest = play(125, patient=bed, device="chest", ecg=ecg)
    finger = play(125, patient=bed, device="finger", ppg=ppg)

    for name in ("resp_rate", "pulse_arrival"):
        assert not np.isnan(values(one, name, 36, 44)).any()
        assert values(finger, name, 36, 44) == pytest.approx(values(one, name, 36, 44))
    assert labels(finger, "pulse_arrival", 15, 44) == {"two_devices"}
    assert not chest.of("vital", name="pulse_arrival")
    assert not play(125, ppg=ppg).of("vital", name="pulse_arrival")


def test_arrival_across_devices_waits_until_their_clocks_are_aligned():
    bed, log = Patient(), Log()
    pipelines = {
        kind: Pipeline(Options(), Emitter("bed", kind, "run", log.append), bed)
        for kind in ("ecg", "ppg")
    }
    rows = {kind: sense(patient(), kind, 150, 125) for kind in pipelines}
    for kind, pipeline in pipelines.items():
        pipeline.push(Description((SignalInfo(kind, tuple(rows[kind]), UNITS[kind], 125),)), 0)
        rows[kind] = np.column_stack([*rows[kind].values()])
    for second in range(150):
        for kind, pipeline in pipelines.items():
            block = rows[kind][125 * second : 125 * (second + 1)]
            pipeline.push(Samples(kind, 125 * second, second, 125, block), second + 1)
            pipeline.tick(second + 1)

    assert labels(log, "pulse_arrival", 15, 120) == {"unaligned"}
    assert np.isnan(values(log, "pulse_arrival", 0, 120)).all()
    assert values(log, "pulse_arrival", 138, 148) == pytest.approx(257, abs=12)
