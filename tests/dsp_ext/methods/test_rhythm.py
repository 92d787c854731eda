import numpy as np
import pytest
from scipy.signal import lfilter

from dsp_ext.methods.rhythm_features import BEATS, rhythm_features


def test_five_premature_beats_double_the_bicoherence():
    rng = np.random.default_rng(0)
    for _ in range(10):
        plain_s = 0.43 + lfilter([1], [1, -0.9], rng.normal(0, 0.003, BEATS))
        ectopic_s = plain_s.copy()
        for beat in rng.choice(np.arange(10, BEATS - 10, 4), 5, replace=False):
            ectopic_s[beat : beat + 2] *= 0.65, 1.35
        assert rhythm_features(ectopic_s).bicoherence > 2 * rhythm_features(plain_s).bicoherence


@pytest.mark.parametrize("phase_rad", [-1.0, 0.0, 0.4])
def test_the_phase_is_that_between_a_tone_and_its_harmonic(phase_rad):
    turn = 2 * np.pi * 0.05 * np.arange(BEATS)
    intervals_s = 0.8 + 0.03 * np.cos(turn) + 0.02 * np.cos(2 * turn - phase_rad)
    assert rhythm_features(intervals_s).phase_rad == pytest.approx(phase_rad, abs=0.03)


def test_a_metronome_has_no_features():
    assert rhythm_features([0.8] * BEATS) is None


@pytest.mark.parametrize("intervals_s", [[0.8] * 100, [np.nan] * BEATS])
def test_other_lengths_and_unknown_intervals_are_refused(intervals_s):
    with pytest.raises(ValueError, match="512 finite intervals"):
        rhythm_features(intervals_s)
