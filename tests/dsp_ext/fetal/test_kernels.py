from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy import ndimage, signal

from dsp_ext.fetal.loops import correlate, cut, match_others, peaks, subtract
from dsp_ext.fetal.path import best_path

WAVES = np.random.default_rng(0).normal(size=(3, 200))
STARTS = np.array([-4, 30, 90, 195])
PADDED = np.pad(WAVES, [(0, 0), (20, 20)])


def test_cut_reads_zero_beyond_the_ends():
    expected = [PADDED[:, start + 20 : start + 31] for start in STARTS]
    np.testing.assert_array_equal(cut(WAVES, STARTS, 11), expected)


@pytest.mark.parametrize("count", [1, len(STARTS)])
def test_subtract(count):
    pieces = np.random.default_rng(1).normal(size=(count, 3, 11))
    waves, expected = WAVES.copy(), PADDED.copy()
    for n, start in enumerate(STARTS):
        expected[:, start + 20 : start + 31] -= pieces[n % count]
    subtract(waves, STARTS, pieces)
    np.testing.assert_array_equal(waves, expected[:, 20:-20])


def test_correlate_equals_scipy():
    taps = np.random.default_rng(1).normal(size=(3, 7))
    expected = [signal.correlate(wave, row, "same") for wave, row in zip(WAVES, taps, strict=True)]
    np.testing.assert_allclose(correlate(WAVES, taps, 3), expected, atol=1e-12)


def test_a_piece_is_never_matched_with_itself():
    pieces = cut(WAVES, STARTS, 11)
    expected = [
        np.sum(pieces[(t < STARTS) | (t >= STARTS + 11)].sum(axis=0) * PADDED[:, t + 15 : t + 26])
        for t in range(200)
    ]
    np.testing.assert_allclose(match_others(WAVES, STARTS, pieces), np.divide(expected, 3))


def test_peaks_equal_a_maximum_filter():
    wave = WAVES[0]
    expected = np.flatnonzero((wave == ndimage.maximum_filter1d(wave, 9)) & (wave > 1))
    np.testing.assert_array_equal(peaks(wave, 1, 4), expected[(expected > 0) & (expected < 199)])


@pytest.mark.parametrize("seed", range(5))
def test_the_best_path_equals_an_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    times, gains = np.sort(rng.choice(100, 10, replace=False)), rng.normal(2, 2, 10)

    def score(path):
        intervals = np.diff(times[list(path)])
        if (intervals < 8).any():
            return -np.inf
        changes = (min(5 * abs(np.log(b / a)), 3) for a, b in pairwise(intervals))
        return gains[list(path)].sum() - sum(changes)

    best = max((p for n in range(1, 11) for p in combinations(range(10), n)), key=score)
    path, total = best_path(times, gains, 8, 100, 5, 3, 1000)
    assert (tuple(path), total) == (best, pytest.approx(score(best)))


def test_a_path_pays_to_pause():
    times = np.array([0, 10, 20, 200, 210, 220])
    path, total = best_path(times, np.full(6, 4.0), 5, 30, 5, 3, 7)
    assert (list(path), total) == ([0, 1, 2, 3, 4, 5], 24 - 7)


def test_arrays_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        subtract(WAVES.copy(), STARTS, np.zeros((2, 3, 5)))
    with pytest.raises(ValueError, match="its own taps"):
        correlate(WAVES, np.zeros((2, 5)), 2)
    with pytest.raises(ValueError, match="fit together"):
        match_others(WAVES, STARTS, np.zeros((4, 2, 5)))
    with pytest.raises(ValueError, match="needs a gain"):
        best_path(STARTS, np.zeros(3), 1, 2, 1, 1, 1)
