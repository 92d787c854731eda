"""The heart's emergencies, from simulated and recorded patients through the whole pipeline."""

import numpy as np
import pytest

from acquisition.alarms.limits import Bed
from acquisition.analyses.patient import Patient
from acquisition.emitter import Emitter
from acquisition.frames import Description, Samples, SignalInfo
from acquisition.options import Options
from acquisition.pipeline.clock import FileClock
from acquisition.pipeline.device import Pipeline
from benchmarks.rhythm import scores
from benchmarks.rhythm.sources import sources
from tests.dsp_ext.ecg.synthetic import RATE_HZ, ecg, noise, span, steady
from tests.support.log import Log
from tests.support.sensors import labels, patient, sense, values

GRAVE = set(scores.NAMED.values())


def started(infos, log, bed):
    out = Emitter("bed", "patch", "run", log.append)
    pipeline = Pipeline(Options(), out, Patient(), FileClock(), bed)
    pipeline.push(Description(tuple(infos)), 0)
    return pipeline


def watch(bed=None, unit="mV", **signals):
    """Each signal is samples at 250 Hz, or a mapping of channel names to them."""
    log, infos, rows = Log(), [], {}
    for kind, signal in signals.items():
        named = signal if isinstance(signal, dict) else {"II": signal[:, 0]}
        infos.append(SignalInfo(kind, tuple(named), unit if kind == "ecg" else "counts", RATE_HZ))
        rows[kind] = np.column_stack([*named.values()])
    pipeline = started(infos, log, Bed(**bed or {}))
    for second in range(len(rows["ecg"]) // RATE_HZ):
        for kind, whole in rows.items():
            block = whole[span(second, second + 1)]
            pipeline.push(Samples(kind, second * RATE_HZ, second, RATE_HZ, block), second + 1)
    pipeline.close()
    return log


def simulate(change, duration_s=36, kinds=("ecg",), bed=None, until_s=None):
    """The change comes at 15 s."""
    back = [{"at": until_s, "rhythm": "sinus", "heart_rate": 72}] if until_s else []
    who = patient(changes=[{"at": 15, **change}, *back])
    return watch(bed, **{kind: sense(who, kind, duration_s, RATE_HZ) for kind in kinds})


def raised(log):
    """When each of the grave alarms first came."""
    return {a.name: a.t for a in reversed(log.of("alarm", state="active")) if a.name in GRAVE}


@pytest.mark.parametrize("kinds", [("ecg",), ("ecg", "ppg")], ids="+".join)
@pytest.mark.parametrize(
    ("change", "name", "by_s"),
    [
        (
            {"rhythm": "ventricular_tachycardia", "ventricular_rate": 125},
            "ventricular_tachycardia",
            21,
        ),
        (
            {"rhythm": "ventricular_tachycardia", "ventricular_rate": 190},
            "ventricular_tachycardia",
            20,
        ),
        ({"rhythm": "coarse_fibrillation"}, "fibrillation", 23),
        ({"rhythm": "fine_fibrillation"}, "fibrillation", 24),
        ({"heart_rate": 30}, "extreme_bradycardia", 26),
        ({"heart_rate": 165}, "extreme_tachycardia", 24),
        ({"heart_rate": 0}, "asystole", 21),
        ({"rhythm": "lost_capture", "heart_rate": 0}, "asystole", 21),
    ],
)
def test_an_emergency_is_raised_in_time_stands_and_ends(change, name, by_s, kinds):
    log = simulate(change, 54, kinds, until_s=40)
    assert 15 < raised(log)[name] <= by_s
    assert log.states(name) == ["active", "latched"]
    assert log.of("alarm", name=name)[-1].t > 40


@pytest.mark.parametrize(
    "change",
    [
        {"heart_rate": 43},
        {"heart_rate": 134},
        {"rhythm": "bigeminy"},
        {"rhythm": "atrial_fibrillation"},
        {"rhythm": "paced"},
        {"rhythm": "pauses", "pause_s": 3.2},
        {"rhythm": "ventricular_runs", "run_beats": 3},
        {"rhythm": "ventricular_runs", "run_beats": 4},
    ],
    ids=str,
)
def test_a_lesser_rhythm_is_no_emergency(change):
    assert not raised(simulate(change, kinds=("ecg", "ppg")))


def test_a_narrow_tachycardia_is_not_ventricular_and_keeps_the_lesser_alarm():
    log = simulate({"heart_rate": 190})
    assert raised(log).keys() == {"extreme_tachycardia"}
    assert log.states("heart_rate_high")[-1] == "active"


def test_a_heart_too_fast_to_count_has_an_alarm_and_no_rate():
    log = watch(ecg=ecg(steady(340, 20), 20, qrs_s=0.04, t_mv=0.1))
    assert "extreme_tachycardia" in raised(log)
    assert np.isnan(values(log, "heart_rate", 8)).all()


@pytest.mark.parametrize(
    ("change", "name", "usual", "bed"),
    [
        ({"heart_rate": 45}, "extreme_bradycardia", False, {"rate_bpm": 50}),
        ({"heart_rate": 150}, "extreme_tachycardia", True, {"rate_bpm": 170}),
        (
            {"rhythm": "ventricular_runs", "run_beats": 6},
            "ventricular_tachycardia",
            True,
            {"beats": 9},
        ),
    ],
)
def test_a_bed_can_change_the_definitions(change, name, usual, bed):
    assert (name in raised(simulate(change, 28))) == usual
    assert (name in raised(simulate(change, 28, bed={name: bed}))) != usual


@pytest.mark.parametrize("pause_s", [4.1, 4.6, 5.5])
def test_a_pause_just_over_the_limit_is_an_asystole(pause_s):
    log = simulate({"rhythm": "pauses", "pause_s": pause_s, "normal_beats": 1000}, 28)
    assert raised(log).keys() == {"asystole"}
    assert log.of("event", name="pause")[0].details["duration_s"] == pytest.approx(pause_s, abs=0.1)


def test_a_slow_tachycardia_stands_while_it_lasts_and_no_longer():
    changes = [
        {"at": 15, "rhythm": "ventricular_tachycardia", "ventricular_rate": 112},
        {"at": 45, "rhythm": "sinus", "heart_rate": 110},
    ]
    log = watch(ecg=sense(patient(changes=changes), "ecg", 60, RATE_HZ))
    assert log.states("ventricular_tachycardia") == ["active", "latched"]
    assert log.of("alarm", name="ventricular_tachycardia")[-1].t > 45


@pytest.mark.parametrize(("lost_s", "every_s"), [(0.3, 3), (1, 4)])
@pytest.mark.parametrize("beats_until_s", [15, 30])
def test_dropouts_neither_hide_an_arrest_nor_make_one(lost_s, every_s, beats_until_s):
    lead = ecg(steady(50, beats_until_s), 30) + noise(30, 0.01)
    for start_s in range(16, 30, every_s):
        lead[span(start_s, start_s + lost_s)] = np.nan
    assert raised(watch(ecg=lead)).keys() == ({"asystole"} if beats_until_s == 15 else set())


def test_fibrillation_stands_through_noise_and_a_gap():
    who = patient(changes=[{"at": 10, "rhythm": "coarse_fibrillation"}])
    lead = sense(who, "ecg", 50, RATE_HZ)["II"][:, None]
    lead[span(22, 50)] = noise(28, 0.3)
    lead[span(44, 46)] = np.nan
    assert watch(ecg=lead).states("fibrillation") == ["active"]


def test_runs_and_bigeminy_are_events():
    (run,) = simulate({"rhythm": "ventricular_runs", "normal_beats": 1000}, 24).of("event")
    assert (run.name, run.details["beats"]) == ("ventricular_run", 4)
    assert run.details["rate_bpm"] == pytest.approx(180, abs=25)
    assert [event.name for event in simulate({"rhythm": "bigeminy"}).of("event")] == ["bigeminy"]


def test_an_emergency_in_a_recording_s_last_second_is_not_lost():
    log = simulate({"rhythm": "ventricular_tachycardia"}, 18)
    assert raised(log)["ventricular_tachycardia"] <= 18.1


def test_a_sensor_that_is_not_yet_worn_is_a_technical_matter():
    log = watch(ecg=ecg(steady(75, 30, 15), 30) + noise(30, 0.004))
    assert not raised(log)
    assert log.states("lead_off") == ["active", "clear"]
    assert labels(log, "ecg_quality", 5, 14) == {"no_signal"}
    assert values(log, "heart_rate", 22, 29) == pytest.approx(75, abs=1)


@pytest.mark.parametrize(("from_s", "size_mv"), [(0, 0.09), (15, 0.12)])
def test_small_complexes_are_no_asystole(from_s, size_mv):
    lead = ecg(steady(70, 40), 40)
    lead[span(from_s, 40)] *= size_mv
    log = watch(ecg=lead + noise(40, 0.003))
    assert not raised(log)
    assert values(log, "heart_rate", 30, 39) == pytest.approx(70, abs=1)


@pytest.mark.parametrize("counts_per_mv", [0.02, 230, 50_000])
def test_an_ecg_without_a_scale_has_the_same_emergencies(counts_per_mv):
    who = patient(
        changes=[
            {"at": 15, "rhythm": "coarse_fibrillation"},
            {"at": 27, "rhythm": "sinus", "heart_rate": 0},
        ]
    )
    lead = sense(who, "ecg", 38, RATE_HZ)["II"][:, None] + noise(38, 0.01)
    found = raised(watch(unit="counts", ecg=512 + counts_per_mv * lead))
    assert 15 < found["fibrillation"] < 24
    assert 27 < found["asystole"] < 35


def test_a_steady_pulse_shows_that_the_waves_are_an_artefact():
    waves = sense(
        patient(changes=[{"at": 15, "rhythm": "coarse_fibrillation"}]), "ecg", 30, RATE_HZ
    )
    assert "fibrillation" not in raised(watch(ecg=waves, ppg=sense(patient(), "ppg", 30, RATE_HZ)))


@pytest.mark.parametrize("pulse_size", [0, 1])
def test_an_unreadable_ecg_is_an_emergency_only_if_the_pulse_has_vanished(pulse_size):
    lead = ecg(steady(72, 15), 36)
    lead[span(15, 36)] += noise(36, 1.5)[span(15, 36)]
    who = patient(changes=[{"at": 15, "pulse_size": pulse_size}])
    assert bool(raised(watch(ecg=lead, ppg=sense(who, "ppg", 36, RATE_HZ)))) == (not pulse_size)


def test_an_asystole_outlasts_a_restart_until_a_beat_ends_it():
    (standing,) = simulate({"heart_rate": 0}, 24).of("alarm", name="asystole")
    log = Log()
    pipeline = started([SignalInfo("ecg", ("II",), "mV", RATE_HZ)], log, Bed())
    pipeline.alarms.resume([standing], 0)
    lead = ecg(steady(70, 80, 70), 80) + noise(80, 0.01)
    for second in range(80):
        block = lead[span(second, second + 1)]
        pipeline.push(Samples("ecg", second * RATE_HZ, second, RATE_HZ, block), second + 1)
        pipeline.tick(second + 1)
    assert log.states("asystole") == ["active", "latched"]
    assert 70 < log.of("alarm", name="asystole")[-1].t < 76


def test_a_sample_of_the_challenge(data):
    """The shipped network was trained on these, so this only guards the way to the alarm."""
    score, *_ = scores.challenge([scores.play(each) for each in sources(data, "cinc2015")[::16]])
    assert score > 80


def test_recorded_fibrillation_is_caught_and_held(data):
    count, prompt, rest = scores.fibrillation([scores.play(s) for s in sources(data, "cudb")[1::6]])
    assert prompt == count > 3
    assert rest > 0.95
