from typing import get_args

import numpy as np
import pytest
from scipy.signal import find_peaks, peak_widths

from hil_sim.sources.spec import HeartRhythm
from tests.hil_sim.sources.test_patient import body, measure, per_minute

RHYTHMS = get_args(HeartRhythm)


def letters(patient, start_s, stop_s):
    return "".join(origin[0] for origin in patient.beats(start_s, stop_s).origins)


def episode(rhythm, **keys):
    changes = [{"at": 10, "rhythm": rhythm}, {"at": 30, "rhythm": "sinus"}]
    return body(changes=changes, **keys)


@pytest.mark.parametrize(
    ("rhythm", "origins", "intervals_s"),
    [
        ("bigeminy", "nvnvnvn", [0.6, 1.4, 0.6, 1.4]),
        ("ventricular_ectopics", "nvnnnvn", [0.6, 1.4, 1, 1]),
        ("supraventricular_ectopics", "nsnnnsn", [0.6, 1.1, 1, 1]),
        ("ventricular_runs", "nvvvnnnv", [0.6, 0.4, 0.4, 1.4]),
        ("pauses", "nnnnnnn", [4.5, 1, 1, 4.5]),
        ("ventricular_tachycardia", "vvvvvvv", [0.4] * 4),
        ("paced", "ppppppp", [0.75] * 4),
        ("lost_capture", "nnnnnnn", [1] * 4),
    ],
)
def test_a_rhythm_has_its_pattern_from_its_change_to_the_next(rhythm, origins, intervals_s):
    keys = {"normal_beats": 3, "run_beats": 3, "pause_s": 4.5, "ventricular_rate": 150}
    patient = episode(rhythm, heart_rate=60, pacing_rate=80, variability=0, **keys)
    assert letters(patient, 10, 30).startswith(origins)
    np.testing.assert_allclose(np.diff(patient.beats_s(10, 30))[:4], intervals_s)
    assert set(letters(patient, 0, 10) + letters(patient, 30.1, 40)) == {"n"}


def test_the_truth_is_the_same_however_it_is_asked_and_no_two_beats_collide():
    rng = np.random.default_rng(1)
    changes = [{"at": at, "rhythm": str(rng.choice(RHYTHMS))} for at in rng.uniform(0, 300, 100)]
    patient = body(changes=changes)
    for ask in (patient.beats, patient.pulses):
        parts = zip(*(ask(start_s, start_s + 1) for start_s in range(300)), strict=True)
        for part, whole in zip(parts, ask(0, 300), strict=True):
            assert np.concatenate(part).tolist() == pytest.approx(whole.tolist())
    assert np.diff(patient.beats_s(0, 300)).min() > 0.1


def test_another_change_does_not_restart_the_pattern():
    steady = body(rhythm="pauses")
    turning = body(rhythm="pauses", changes=[{"at": 7, "posture": "left"}])
    np.testing.assert_allclose(turning.beats_s(0, 60), steady.beats_s(0, 60))


@pytest.mark.parametrize(("rhythm", "sign"), [("bigeminy", 1), ("paced", -1)])
def test_beats_from_the_ventricles_are_wide_and_lie_at_the_truth(rhythm, sign):
    patient = body(rhythm=rhythm)
    ecg = sign * measure(patient, "ecg", 0, 10, 500)[:, 0]
    peaks = find_peaks(ecg, height=0.75, distance=50)[0]
    beats_s, origins = patient.beats(0, 10)
    np.testing.assert_allclose(peaks / 500, beats_s, atol=0.008)
    np.testing.assert_array_equal(peak_widths(ecg, peaks)[0] / 500 > 0.055, origins != "normal")


def test_a_pacemaker_that_has_lost_capture_leaves_narrow_spikes_and_no_pulse():
    patient = body(rhythm="lost_capture", heart_rate=0, spike_mv=5)
    ecg = measure(patient, "ecg", 0, 10, 500)[:, 0]
    peaks = find_peaks(ecg, height=2.5)[0]
    np.testing.assert_allclose(per_minute(patient.spikes_s(0, 10)), 70)
    np.testing.assert_allclose(peaks / 500, patient.spikes_s(0, 10), atol=0.001)
    assert (np.abs(ecg) > 0.1).sum() <= 3 * len(peaks)
    assert not len(patient.pulses_s(0, 10))


@pytest.mark.parametrize(
    ("rhythm", "low_mv", "high_mv"),
    [("coarse_fibrillation", 0.6, 1.5), ("fine_fibrillation", 0.1, 0.3)],
)
def test_fibrillation_is_irregular_and_has_no_beats_or_pulse(rhythm, low_mv, high_mv):
    patient = episode(rhythm, breathing_rate=0)
    ecg = measure(patient, "ecg", 11, 18, 250)[:, 0]
    assert low_mv < np.median(np.ptp(ecg.reshape(-1, 125), axis=1)) < high_mv
    waves_s = np.diff(find_peaks(ecg, prominence=low_mv / 3)[0]) / 250
    assert 3 < 1 / waves_s.mean() < 8
    assert waves_s.std() > 0.15 * waves_s.mean()
    assert not len(patient.beats_s(10, 30))
    assert np.ptp(measure(patient, "ppg", 13, 16, 100)[:, 1]) < 40


def test_atrial_fibrillation_keeps_the_mean_rate_and_no_order():
    intervals_s = np.diff(body(rhythm="atrial_fibrillation").beats_s(0, 600))
    assert 60 / intervals_s.mean() == pytest.approx(72, rel=0.03)
    assert intervals_s.std() > 0.15
    assert abs(np.corrcoef(intervals_s[1:], intervals_s[:-1])[0, 1]) < 0.15


def test_the_pulse_fades_as_a_tachycardia_quickens():
    def size(**keys):
        patient = body(**keys)
        return patient.pulses(10, 30)[1].sum() / len(patient.beats_s(10, 30))

    slow, fast, fastest = (
        size(rhythm="ventricular_tachycardia", ventricular_rate=rate) for rate in (120, 180, 220)
    )
    assert 0.5 > slow > 0.2 > fast > fastest == 0
    assert size(heart_rate=221) == pytest.approx(1, abs=0.02)
    assert size(heart_rate=360) == size(pulse_size=0) == 0


def test_the_fetus_has_a_rhythm_of_its_own():
    patient = body(fetal_rhythm="bigeminy", variability=0)
    assert set(np.round(per_minute(patient.fetal_beats_s(0, 20)))) == {100, 233}
    np.testing.assert_allclose(per_minute(patient.beats_s(0, 20)), 72)
