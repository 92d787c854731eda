from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp_ext.conditioning.smoothing import (
    MovingAverage,
    moving_average,
    piecewise_linear,
    window_costs,
)

X = np.random.default_rng(0).normal(size=300)


@pytest.mark.parametrize("window", [1, 2, 3, 20, 41])
def test_the_average_is_a_convolution_with_raw_edges(window):
    expected = X.copy()
    expected[window // 2 : len(X) - (window - 1) // 2] = np.convolve(
        X, np.ones(window) / window, "valid"
    )
    assert moving_average(X, window) == pytest.approx(expected, abs=1e-9)


def test_twenty_samples_at_1000_hz_null_50_hz():
    hum = np.sin(2 * np.pi * 50 * np.arange(1000) / 1000)
    assert np.abs(moving_average(hum, 20)[10:-10]).max() < 1e-9


@pytest.mark.parametrize("block", [2, 7, 299, 500])
def test_the_fit_is_least_squares_per_block(block):
    def line(part):
        i = np.arange(len(part))
        return np.polyval(np.polyfit(i, part, min(1, len(part) - 1)), i)

    expected = np.concatenate([line(X[at : at + block]) for at in range(0, len(X), block)])
    assert piecewise_linear(X, block) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("stride", [1, 3])
def test_the_costs_are_the_least_distances(stride):
    def cost(m):
        fits = (piecewise_linear(X, n) for n in range(m + 1, 3 * m + 1))
        return min(np.abs(moving_average(X, m) - fit)[5:-5:stride].mean() for fit in fits)

    assert window_costs(X, 11, stride) == pytest.approx([cost(m) for m in range(3, 12, 2)])


@given(st.sampled_from([1, 3, 21]), st.lists(st.integers(0, 150)), st.sets(st.integers(0, 299)))
def test_the_stream_narrows_at_edges_and_holes_however_it_is_cut(window, cuts, holes):
    x = X.copy()
    x[list(holes)] = np.nan
    x = x.reshape(150, 2)

    def twin(k, column):
        halves = range(min(window // 2, k, 149 - k), -1, -1)
        means = (column[k - half : k + half + 1].mean() for half in halves)
        return next((mean for mean in means if not np.isnan(mean)), np.nan)

    average = MovingAverage(window, 2)
    parts = [average.process(x[a:b]) for a, b in pairwise([0, *sorted(cuts), 150])]
    expected = [[twin(k, column) for column in x.T] for k in range(150)]
    np.testing.assert_allclose(np.concatenate([*parts, average.flush()]), expected, atol=1e-12)
