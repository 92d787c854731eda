from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy import ndimage, signal

from dsp_ext.fetal.loops import (
    correlate,
    cut,
    cut_filled,
    heard_size,
    match,
    match_others,
    mean_piece,
    median_sizes,
    peaks,
    quantile,
    sort_pieces,
    subtract,
)
from dsp_ext.fetal.path import best_path, count_near, in_runs, locked_sum

WAVES = np.random.default_rng(0).normal(size=(3, 200))
STARTS = np.array([-4, 30, 90, 195])
PADDED = np.pad(WAVES, [(0, 0), (20, 20)])


def test_cut_reads_zero_beyond_the_ends():
    expected = [PADDED[:, start + 20 : start + 31] for start in STARTS]
    np.testing.assert_array_equal(cut(WAVES, STARTS, 11), expected)
    np.testing.assert_allclose(mean_piece(WAVES, STARTS, 11), np.mean(expected, axis=0))


def test_what_is_unknown_is_filled_from_the_other_pieces():
    known = np.ones(WAVES.shape, dtype=bool)
    known[1, 33:37] = known[2] = False
    pieces, seen = cut(WAVES * known, STARTS, 11), cut(1.0 * known, STARTS, 11)
    expected = pieces + (1 - seen) * pieces.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    np.testing.assert_allclose(cut_filled(WAVES * known, known, STARTS, 11), expected)


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_ranks_equal_a_sort(count):
    pieces = np.random.default_rng(count).normal(size=(count, 2, 5)).round(1)
    rows, expected = pieces[:, 0].T.copy(), np.sort(pieces, axis=0)
    assert quantile(rows[0], 0.9) == expected[int(0.9 * count), 0, 0]
    np.testing.assert_array_equal(median_sizes(rows), np.sort(abs(rows))[:, count // 2])
    sort_pieces(pieces)
    np.testing.assert_array_equal(pieces, expected)


def test_a_hole_does_not_count_as_quiet():
    assert heard_size(np.array([0, 0, 0, 0, -3, 1, 2.0])) == 2
    assert heard_size(np.zeros(5)) == 0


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
    np.testing.assert_allclose(match(WAVES, taps, 3), np.sum(expected, axis=0), atol=1e-12)


def test_wide_steps_give_the_bits_of_single_ones():
    taps = np.random.default_rng(1).normal(size=7)
    expected = sum(tap * PADDED[:, 17 + k : 217 + k] for k, tap in enumerate(taps))
    np.testing.assert_array_equal(correlate(WAVES, taps[None], 3), expected)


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


@pytest.mark.parametrize("seed", range(5))
def test_a_path_with_pauses_earns_its_score(seed):
    rng = np.random.default_rng(seed)
    times, gains = np.sort(rng.choice(2000, 150, replace=False)), rng.normal(0, 3, 150)
    path, total = best_path(times, gains, 10, 40, 20, 3, 4)
    intervals = np.diff(times[path])
    assert intervals.min() >= 10
    # An interval that is short enough may still be a pause, which spares the changes around it.
    costs = [0, 4 * (times[path[0]] - times[0] > 40)]
    for n, interval in enumerate(intervals):
        change = min(20 * abs(np.log(interval / intervals[n - 1])), 3) if n else np.inf
        onward = min(costs[0] + change, costs[1]) if interval <= 40 else np.inf
        costs = [onward, min(costs[n == 0 :]) + 4]
    late = 4 * (times[-1] - times[path[-1]] > 40)
    assert total == pytest.approx(gains[path].sum() - min(costs) - late)


@pytest.mark.parametrize("seed", range(5))
def test_runs_equal_a_search_of_all_stretches(seed):
    rng = np.random.default_rng(seed)
    beats, gains = np.cumsum(rng.integers(5, 14, 30)), rng.normal(1, 4, 30)

    def gain(first, last):
        return gains[first : last + 1].sum() - 6 * np.sum(np.diff(beats[first : last + 1]) > 11)

    before = np.array([max(gain(first, n) for first in range(n + 1)) for n in range(30)])
    after = np.array([max(gain(n, last) for last in range(n, 30)) for n in range(30)])
    expected = (np.minimum(before, after) > 0) & (np.maximum(before, after) > 6)
    np.testing.assert_array_equal(in_runs(beats, gains, 11, 6), expected)


def test_near_and_locked_beats():
    rng = np.random.default_rng(0)
    beats, weights = np.cumsum(rng.integers(5, 14, 40)), rng.random(40)
    others = 20 + np.cumsum(rng.integers(15, 20, 15))
    expected = (abs(beats[:, None] - others) <= 3).sum(axis=1)
    np.testing.assert_array_equal(count_near(beats, others, 3), expected)
    following = others.searchsorted(beats).clip(1, len(others) - 1)
    lags = beats - others[np.stack([following - 1, following])]
    sums = (abs(lags[:, :, None] - lags[:, None, :]) <= 2) @ weights
    assert locked_sum(beats, weights, others, 2) == pytest.approx(sums.max())


def test_arrays_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        subtract(WAVES.copy(), STARTS, np.zeros((2, 3, 5)))
    with pytest.raises(ValueError, match="its own taps"):
        correlate(WAVES, np.zeros((2, 5)), 2)
    with pytest.raises(ValueError, match="fit together"):
        match_others(WAVES, STARTS, np.zeros((4, 2, 5)))
    with pytest.raises(ValueError, match="no value"):
        quantile(np.empty(0))
    with pytest.raises(ValueError, match="needs a gain"):
        best_path(STARTS, np.zeros(3), 1, 2, 1, 1, 1)
