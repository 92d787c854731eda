import numpy as np
import pytest

from dsp_ext.ecg import BeatDetector, HeartRate
from tests.dsp_ext.ecg.synthetic import RATE_HZ, condition, ecg, monitor, noise, span, steady


@pytest.mark.parametrize("bpm", [30, 40, 80, 150, 200, 250])
def test_steady_rates(bpm):
    rates, _ = monitor(ecg(steady(bpm, 30), 30))
    assert rates[8:] == pytest.approx(bpm, abs=1)


@pytest.mark.parametrize("bpm", [150, 200, 250])
def test_a_sudden_wide_tachycardia(bpm):
    raw = ecg(steady(70, 15), 40)
    raw += ecg(steady(bpm, 40, 15), 40, qrs_mv=-1.5, qrs_s=0.16, t_mv=0.5, p_mv=0)
    rates, _ = monitor(raw)
    assert rates[23:] == pytest.approx(bpm, abs=2)


def test_tall_t_waves_do_not_double_the_rate():
    rates, _ = monitor(ecg(steady(80, 30), 30, t_mv=1.2))
    assert rates[5:] == pytest.approx(80, abs=1)


@pytest.mark.parametrize("bpm", [120, 40])
def test_follows_a_step_within_8_s(bpm):
    rates, _ = monitor(ecg(np.r_[steady(80, 20), steady(bpm, 40, 20)], 40))
    assert rates[5:21] == pytest.approx(80, abs=1)
    assert np.isfinite(rates[21:]).all()
    assert rates[28:] == pytest.approx(bpm, abs=1)


@pytest.mark.parametrize(("cycle_s", "bpm"), [((0.5, 1.0), 80), ((0.6, 1.4), 60)])
def test_bigeminy_reads_as_its_mean_rate(cycle_s, bpm):
    normal_s = np.arange(0.5, 39, sum(cycle_s))
    ectopic = ecg(normal_s + cycle_s[0], 40, qrs_mv=-2, qrs_s=0.16, t_mv=0.5, p_mv=0)
    rates, _ = monitor(ecg(normal_s, 40) + ectopic)
    assert rates[10:40] == pytest.approx(bpm, abs=5)


@pytest.mark.parametrize("bpm", [40, 80, 180])
def test_withdrawn_when_beats_stop(bpm):
    rates, qualities = monitor(ecg(steady(bpm, 15), 30) + noise(30, 0.02))
    assert rates[15] == pytest.approx(bpm, abs=1)
    assert np.isnan(rates[18:]).all()
    assert not qualities[18:].any()


@pytest.mark.parametrize("hole_s", [0.04, 0.1, 0.3, 1])
def test_intervals_across_holes_do_not_lower_the_rate(hole_s):
    raw = ecg(steady(80, 60), 60)
    for at_s in np.arange(5, 60, 3.1):
        raw[span(at_s, at_s + hole_s)] = np.nan
    rates, _ = monitor(raw)
    assert np.isfinite(rates[5:]).mean() > 0.9
    assert rates[np.isfinite(rates)] == pytest.approx(80, abs=2)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("rms_mv", [0.02, 0.1, 0.3, 1, 100])
def test_noise_has_no_rate(rms_mv, channels):
    raw = noise(600, rms_mv, channels)
    raw[100] = 1000
    rates, qualities = monitor(raw)
    assert np.isnan(rates).all()
    assert qualities.max() < 0.5


@pytest.mark.parametrize("samples", [0, 1, 2])
def test_a_few_samples_have_no_rate(samples):
    assert BeatDetector(RATE_HZ, 1).process(np.ones((samples, 1))) == []
    assert HeartRate().read(samples / RATE_HZ) == (None, 0)


def test_one_beat_has_no_rate():
    rates, _ = monitor(ecg([1.0], 10))
    assert np.isnan(rates).all()


@pytest.mark.parametrize("bpm", [20, 25])
def test_the_slowest_rhythms(bpm):
    rates, _ = monitor(ecg(steady(bpm, 40), 40))
    assert rates[9:40] == pytest.approx(bpm, abs=0.5)


@pytest.mark.parametrize("scatter", [0, 0.25])
@pytest.mark.parametrize("qrs_s", [0.04, 0.1])
@pytest.mark.parametrize("bpm", [220, 270, 340, 500, 600])
def test_the_fastest_rhythms_are_never_halved(bpm, qrs_s, scatter):
    beats_s = np.cumsum(60 / bpm * np.random.default_rng(0).uniform(1 - scatter, 1 + scatter, 200))
    wave, _ = condition(ecg(beats_s[beats_s < 12], 12, qrs_s=qrs_s))
    detector, heart_rate = BeatDetector(RATE_HZ, 1), HeartRate()
    for second in range(12):
        for beat in detector.process(wave[span(second, second + 1)]):
            heart_rate.add(beat)
        rate_bpm, _ = heart_rate.read(second + 1)
        if second >= 8:
            assert heart_rate.too_fast == (bpm > 300)
            assert rate_bpm == (None if bpm > 300 else pytest.approx(bpm, rel=0.08))
