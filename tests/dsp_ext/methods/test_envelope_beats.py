import numpy as np
import pytest

from benchmarks.methods._detectors import detect
from benchmarks.methods._signals import beat_train, noisy
from benchmarks.scoring import match_beats, read_signals, reference_beats
from dsp_ext.methods.envelope_beats import EnvelopeDetector
from dsp_ext.methods.envelopes import PolynomialEnergy, WaveletBispectrum

RATE_HZ = 250.0
WAVE, BEATS_S = beat_train(60, RATE_HZ, 80, 1)
both = pytest.mark.parametrize("make", [WaveletBispectrum, PolynomialEnergy])


def run(detector, wave, size=10_000):
    wave = np.concatenate([wave, np.full((500, wave.shape[1]), np.nan)])
    return [
        b for row in range(0, len(wave), size) for b in detector.process(wave[row : row + size])
    ]


def times_s(beats):
    return [beat.position_s for beat in beats]


@both
@pytest.mark.parametrize("snr_db", [0, 15])
def test_beats_are_found_in_noise_in_leads_of_opposite_polarity(make, snr_db):
    found_s = detect(make, noisy(np.column_stack([WAVE, -WAVE]), snr_db), RATE_HZ)
    assert match_beats(BEATS_S, found_s, 0.02).f1 >= 0.99


def test_a_fetal_train_is_found_an_octave_higher():
    wave, beats_s = beat_train(30, 500, 140, 2, scale=0.5)
    detector = EnvelopeDetector(WaveletBispectrum(500, low_hz=12), 500, 1, refractory_s=0.2)
    found = run(detector, noisy(wave[:, None] / 15, 0))
    assert match_beats(beats_s, times_s(found), 0.05).f1 >= 0.99


@both
def test_real_beats_are_found_in_noise(make, data):
    raw, rate_hz = read_signals(data / "mitdb/119")
    beats_s = reference_beats(data / "mitdb/119")
    found_s = detect(make, noisy(raw[: 120 * rate_hz], 6), rate_hz)
    assert match_beats(beats_s[beats_s < 120], found_s).f1 >= 0.99


@both
def test_a_hole_breaks_the_train_and_cuts_change_nothing(make):
    wave = noisy(WAVE[:5000, None], 20)
    wave[2000:2300] = np.nan
    whole, cut = (run(EnvelopeDetector(make(RATE_HZ), RATE_HZ, 1), wave, n) for n in (10_000, 7))
    assert whole == cut
    broken_s = [beat.position_s for beat in whole if not beat.unbroken]
    assert broken_s == pytest.approx([BEATS_S[0], BEATS_S[BEATS_S > 9.2][0]], abs=0.01)


@both
def test_a_flat_line_has_no_beats(make):
    quiet = np.random.default_rng(1).normal(0, 0.003, (5000, 1))
    assert not run(EnvelopeDetector(make(RATE_HZ), RATE_HZ, 1), quiet)


def test_a_strange_shape_is_rejected_once_and_kept_when_it_recurs():
    wave, beats_s = beat_train(30, RATE_HZ, 50, 1)
    odd_s = (beats_s[[8, 14]] + beats_s[[9, 15]]) / 2
    other = sum(np.exp(-0.5 * ((np.arange(len(wave)) / RATE_HZ - s) / 0.01) ** 2) for s in odd_s)
    detector = EnvelopeDetector(WaveletBispectrum(RATE_HZ), RATE_HZ, 2)
    found_s = times_s(run(detector, np.column_stack([wave, other])))
    assert detector.rejected_s == pytest.approx([odd_s[0]], abs=0.01)
    assert found_s == pytest.approx(sorted([*beats_s, odd_s[1]]), abs=0.01)
