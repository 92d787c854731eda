import numpy as np
import pytest

from benchmarks.beats import detect_and_label, find_beats
from benchmarks.scoring import match_beats
from dsp_ext.ecg import Beat, BeatDetector
from dsp_ext.ecg.ectopy import EctopicRate
from tests.dsp_ext.ecg.synthetic import RATE_HZ, condition, ecg, ectopics, span, steady


def ventricular_s(raw):
    times_s, ventricular = detect_and_label(raw, RATE_HZ)
    return times_s[ventricular]


def test_the_first_beats_have_no_label_and_the_rest_are_normal():
    wave, _ = condition(ecg(steady(70, 20), 20))
    labels = [beat.label for beat in BeatDetector(RATE_HZ, 1).process(wave)]
    assert labels == [None] * 6 + ["normal"] * 17
    unlabelled = BeatDetector(RATE_HZ, 1, labels=False).process(wave)
    assert [beat.label for beat in unlabelled] == [None] * 23


@pytest.mark.parametrize("channels", [1, 12])
@pytest.mark.parametrize(("every", "first"), [(2, 0), (2, 1), (3, 2), (10, 9)])
def test_premature_wide_beats_are_ventricular(every, first, channels):
    beats_s = steady(70, 60, 0.8)
    early_s = beats_s[first::every] - 0.3
    raw = ecg(np.delete(beats_s, slice(first, None, every)), 60, qrs_s=0.08)
    found_s = ventricular_s((raw + ectopics(early_s, 60)) * np.linspace(1, -0.7, channels))
    assert match_beats(early_s[early_s > 10], found_s[found_s > 10]).f1 == 1


def test_premature_beats_of_the_usual_shape_are_supraventricular():
    beats_s = steady(70, 60)
    beats_s[19::5] -= 0.3
    _, beats = find_beats(ecg(beats_s, 60, qrs_s=0.08), RATE_HZ)
    expected = ["supraventricular"] + 4 * ["normal"]
    assert [beat.label for beat in beats[14:64]] == 5 * ["normal"] + 9 * expected


def test_an_irregular_rhythm_has_no_supraventricular_ectopics():
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.45, 1.1, 100))
    _, beats = find_beats(ecg(beats_s, beats_s[-1] + 1, qrs_s=0.08, p_mv=0), RATE_HZ)
    assert {beat.label for beat in beats[6:]} == {"normal"}


@pytest.mark.parametrize("bpm", [50, 130])
def test_a_patient_whose_every_beat_is_wide_has_no_ectopics(bpm):
    assert not len(ventricular_s(ecg(steady(bpm, 60), 60, qrs_mv=1.5, qrs_s=0.15)))


def test_a_minute_of_ventricular_tachycardia_does_not_become_the_norm():
    fast_s = steady(170, 120, 60)
    found_s = ventricular_s(ecg(steady(70, 60), 120, qrs_s=0.08) + ectopics(fast_s, 120))
    assert match_beats(fast_s, found_s).f1 > 0.95


def test_a_lasting_wide_rhythm_at_an_ordinary_rate_does():
    raw = ecg(steady(70, 60), 180, qrs_s=0.08) + ectopics(steady(70, 180, 60.5), 180)
    assert (ventricular_s(raw) < 95).all()


def test_a_beat_beside_a_hole_has_no_label():
    raw = ecg(steady(60, 20), 20)
    raw[span(15.62, 15.66)] = np.nan
    beats = BeatDetector(RATE_HZ, 1).process(raw)
    assert [beat.label for beat in beats[14:17]] == ["normal", None, "normal"]


def test_the_rate_counts_trusted_seconds_only():
    rate, readings = EctopicRate(), []
    for second in range(100):
        noisy = 40 <= second < 50
        rate.add(Beat(second, label="ventricular" if noisy or second % 5 == 0 else "normal"))
        readings.append(rate.read(trusted=not noisy))
    assert readings[:29] == [None] * 29
    assert readings[40:50] == [None] * 10
    assert readings[29:40] + readings[50:] == pytest.approx([12] * 61, abs=2)
