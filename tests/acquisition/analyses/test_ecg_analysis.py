"""The averaged beat, irregular rhythm, variability and 12 leads, through the pipeline."""

import numpy as np
import pytest

from acquisition.options import EcgOptions
from dsp_ext.ecg.twelve_leads import LEADS
from dsp_ext.ecg.variability import time_domain
from tests.support.arrays import play, series
from tests.support.rig import Rig
from tests.support.sensors import patient, sense

SHAPE = ("pr_interval", "qrs_duration", "qt_interval", "st_level")
VARIABILITY = ("hrv_sdnn", "hrv_rmssd", "hrv_pnn50", "hrv_lf", "hrv_hf", "hrv_lf_hf")
VITALS = (*SHAPE, "irregular_rhythm", *VARIABILITY)


def ecg(beats_s, rate_hz=250, *, p_mv=0.12, st_mv=0.0, wide=()):
    """It ends a second after the last beat. Those numbered in `wide` are ventricular."""
    times_s = np.arange(0, beats_s[-1] + 1, 1 / rate_hz)
    wave = np.random.default_rng(0).normal(0, 0.008, len(times_s))
    usual = [(-0.15, p_mv, 0.02), (0, 1, 0.011), (0.03, -0.2, 0.01), (0.26, 0.3, 0.035)]
    ventricular = [(0, -1.4, 0.03), (0.26, 0.5, 0.05)]
    for number, beat_s in enumerate(beats_s):
        near = slice(*times_s.searchsorted([beat_s - 0.3, beat_s + 0.5]))
        since_s = times_s[near] - beat_s
        for at_s, mv, width_s in ventricular if number in wide else usual:
            wave[near] += mv * np.exp(-0.5 * ((since_s - at_s) / width_s) ** 2)
        wave[near] += st_mv * np.interp(since_s, [0, 0.04, 0.22, 0.32], [0, 1, 1, 0])
    return wave


def sinus(count):
    return np.cumsum(
        0.8 + 0.03 * np.sin(1.3 * np.arange(count)) + 0.03 * np.sin(np.arange(count) / 2)
    )


def disorderly(count):
    return np.cumsum(np.random.default_rng(0).uniform(0.5, 1.1, count))


def last(log, name):
    return series(log, name)[1][-1]


@pytest.mark.parametrize("rate_hz", [125, 360, 1000])
def test_ten_seconds_give_an_average_and_its_intervals(rate_hz):
    beats_s = sinus(12)
    log = play(rate_hz, ecg={"II": ecg(beats_s, rate_hz)})
    average = log.of("average")[-1]
    assert average.beats >= 9
    assert np.abs(average.t + average.marks["r_peak"] - beats_s).min() < 0.005
    assert average.data.max() == pytest.approx(1, abs=0.1)
    assert [last(log, name) for name in SHAPE[:3]] == pytest.approx([155, 100, 375], abs=15)


@pytest.mark.parametrize("st_mv", [-0.2, 0.0, 0.3])
def test_st_level_is_within_20_uv_on_an_offset_with_wander_and_mains(st_mv):
    wave = ecg(sinus(50), st_mv=st_mv)
    times_s = np.arange(len(wave)) / 250
    wave += 200 + 0.5 * np.sin(2 * np.pi * 0.2 * times_s) + 0.2 * np.sin(2 * np.pi * 50 * times_s)
    vital = play(250, ecg={"I": ecg(sinus(50)), "V2": wave}).of("vital", name="st_level")[-1]
    assert vital.value == pytest.approx(st_mv, abs=0.02)
    assert vital.label == "V2" or not st_mv


def test_results_do_not_depend_on_the_blocks():
    wave = ecg(sinus(90))
    wave[5000:5100] = np.nan
    small, large = (play(250, frame_s=frame_s, ecg={"II": wave}) for frame_s in (0.044, 7))
    for name in VITALS:
        np.testing.assert_allclose(series(small, name), series(large, name), atol=0.002)
    assert not np.isnan(last(small, "hrv_rmssd"))
    np.testing.assert_allclose(small.of("average").data, large.of("average").data, atol=1e-6)


def test_variability_leaves_out_gaps_noise_and_ectopic_beats():
    beats_s = sinus(380)
    truth = time_domain(beats_s[1:], np.diff(beats_s))
    beats_s[20::40] -= 0.25
    wave = ecg(beats_s, wide=range(20, 380, 80))
    wave[10_000:10_300] = np.nan
    wave[20_000:23_000] += np.convolve(
        np.random.default_rng(1).normal(0, 0.4, 3000), np.ones(8), "same"
    )
    log = play(250, ecg={"II": wave})
    assert [last(log, name) for name in VARIABILITY[:2]] == pytest.approx(truth[:2], rel=0.05)
    assert [last(log, name) for name in VARIABILITY[3:]] == pytest.approx([450, 450, 1], rel=0.15)
    assert np.nanmax(series(log, "hrv_rmssd")[1]) < 1.1 * truth.rmssd_ms
    assert np.nanmax(series(log, "irregular_rhythm")[1]) == 0
    assert log.of("vital", name="hrv_sdnn", t=100)[0].label == "short"


def test_fibrillation_is_irregular_and_has_no_pr_or_variability():
    log = play(250, ecg={"II": ecg(disorderly(120), p_mv=0)})
    assert set(log.of("vital", name="irregular_rhythm").between(40, 90).values) == {1}
    assert np.isnan([series(log, name)[1] for name in ("pr_interval", *VARIABILITY)]).all()
    assert log.of("vital", name="hrv_sdnn")[-1].label == "irregular"


def test_the_same_disorder_with_p_waves_is_not_fibrillation():
    log = play(250, ecg={"II": ecg(0.3 * np.arange(120) + disorderly(120))})
    assert set(log.of("vital", name="irregular_rhythm").between(45, 120).values) == {0}


@pytest.mark.parametrize(("rms_mv", "within_s"), [(np.nan, 1), (0.005, 10), (0.5, 10)])
def test_every_value_is_withdrawn_with_the_beats(rms_mv, within_s):
    wave = ecg(sinus(170))
    end_s = len(wave) / 250
    after = rms_mv * np.random.default_rng(2).normal(size=5000)
    log = play(250, ecg={"II": np.concatenate([wave, after, after[:250] * np.nan, wave[:500]])})
    for name in VITALS:
        vitals = log.of("vital", name=name)
        assert None not in vitals.between(end_s - 2, end_s - 1).values
        assert set(vitals.between(end_s + within_s, end_s + 23).values) == {None}
    assert not log.of("event", name="analysis_failed")


def test_a_device_with_eight_leads_publishes_twelve():
    names = ["I", "II", *LEADS[6:]]
    log = Rig({"model": "native", "port": "port", "ecg": {"channels": names}}).run(10)
    eight, twelve = (log.of("wave", signal=signal) for signal in ("ecg", "ecg12"))
    assert twelve[0].channels == LEADS
    np.testing.assert_allclose(twelve.times, eight.times, atol=1e-6, rtol=0)
    np.testing.assert_allclose(twelve.data[:, 2], eight.data[:, 1] - eight.data[:, 0], atol=1e-6)
    assert log.of("average")[-1].channels == tuple(names)


def test_the_stage_publishes_rhythm_features():
    options = [EcgOptions(stages={"rhythm_features": {}})]
    log = play(250, options=options, ecg={"II": ecg(sinus(530))})
    for name in ("rhythm_phase", "rhythm_bicoherence"):
        vitals = log.of("vital", name=name)
        assert set(vitals.between(0, 400).values) == {None}
        assert vitals[-1].value
        assert vitals[-1].label == "experimental"


@pytest.mark.parametrize("bpm", [140, 160])
def test_the_next_p_wave_does_not_lengthen_the_qt_of_a_fast_heart(bpm):
    log = play(250, ecg=sense(patient(heart_rate=bpm), "ecg", 20, 250))
    assert last(log, "qt_interval") == pytest.approx(400 * (60 / bpm) ** 0.5, abs=20)
    assert last(log, "pr_interval") == pytest.approx(110, abs=12)
