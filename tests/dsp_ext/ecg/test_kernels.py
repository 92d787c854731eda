"""The kernels for averaged beats and intervals, against their twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d
from scipy.signal import detrend

from dsp_ext.ecg import curves, intervals, stacks
from tests.dsp_ext.ecg import twins


def beats(count):
    """Of three leads: one clean, one with odd beats and a hole, and one of noise."""
    rng = np.random.default_rng(count)
    stack = np.sin(np.arange(60) / 3)[:, None] * [1, 2, 0] + rng.normal(0, 0.1, (count, 60, 3))
    stack[::5, :, 1] *= -1
    stack[1, 40, 1] = np.nan
    return stack


@pytest.mark.parametrize("count", [4, 7, 19, 32])
def test_typical_beats(count):
    shapes = [stacks.shape_of(beat) for beat in beats(count)]
    assert_allclose(shapes[0], twins.unit(detrend(beats(count)[0].T)))
    assert not shapes[1][1].any()
    assert stacks.typical(shapes, 0.85) == twins.typical(np.array(shapes), 0.85).tolist()


@pytest.mark.parametrize("count", [4, 7, 19, 32])
def test_levelling_and_the_trimmed_mean(count):
    times = np.cumsum(np.arange(count) % 4 * 100.0 + 60)
    found = stacks.levelled([*beats(count)], times.tolist(), 10, 16, 300)
    assert_allclose(found.transpose(1, 2, 0), twins.levelled(beats(count), times, 10, 16, 300))
    mean, spread = stacks.trimmed_mean(found, 0.2, 3)
    whole = np.sort(np.delete(found[1], 1, axis=0), axis=0)
    kept = whole[(count - 1) // 5 : count - 1 - (count - 1) // 5]
    assert_allclose(mean[:, 1], kept.mean(axis=0))
    assert_allclose(spread[:, 1], np.ptp(kept, axis=0) / np.sqrt(count - 1))


def test_a_lead_that_has_come_off_has_no_mean():
    stack = np.ones((1, 8, 5))
    stack[0, -3:, 2] = np.nan
    assert np.isnan(stacks.trimmed_mean(stack, 0.2, 3)).all()


@pytest.mark.parametrize("lead", [0, 1, 2])
def test_how_far_beats_agree(lead):
    parts = beats(12)[:, :, lead]
    assert stacks.agreement(parts.T.copy()) == pytest.approx(twins.agreement(parts))
    mean = np.nanmean(parts, axis=0)
    scatter = np.sort((parts - mean).var(axis=1))[6]
    assert stacks.repeated_share(parts, mean) == pytest.approx(mean.var() / (mean.var() + scatter))


def test_stacks_of_unlike_beats_are_refused():
    with pytest.raises(ValueError, match="one shape"):
        stacks.typical([np.zeros((1, 5)), np.zeros((1, 4))], 0.85)
    with pytest.raises(ValueError, match="1 to 64"):
        stacks.typical([np.zeros((1, 5))] * 65, 0.85)


@pytest.mark.parametrize("seed", range(5))
def test_curves(seed):
    rough = np.random.default_rng(seed).normal(size=(90, 2))
    wave = curves.smooth(rough, 2)
    assert_allclose(wave, gaussian_filter1d(rough, 2, axis=0, mode="nearest", truncate=3))
    speeds = curves.speed(wave)
    assert_allclose(speeds, np.linalg.norm(np.gradient(wave, axis=0), axis=1))
    assert curves.heights(wave) == pytest.approx(np.ptp(wave, axis=0))
    assert curves.median(speeds) == pytest.approx(np.median(speeds))
    assert curves.flanks(speeds, 9, 0.5) == twins.flanks(speeds, 9, 0.5)
    travel = (wave[80:] - wave[80]) @ (wave[81] - wave[79])
    assert curves.corner(wave, 80, 20) == 80 + (travel * (40 - np.arange(10))).argmax()
    off_chord = np.linalg.norm(wave[5:51] - np.linspace(wave[5], wave[50], 46), axis=1)
    assert curves.apex(wave, 5, 50) == 5 + off_chord.argmax()


def test_calm_begins_after_the_last_fast_row_of_the_core():
    speeds = np.array([9.0, 0, 0, 9, 1, 4, 3, 1, 1, 9])
    assert curves.calm_from(speeds, 5, 8, 2, 2) == 6.5
    assert np.isnan(curves.calm_from(speeds, 5, 8, 2, 3))


@pytest.mark.parametrize("count", [1, 3, 12, 400])
def test_usual_intervals(count):
    rng = np.random.default_rng(count)
    lengths = rng.choice([0.8, 0.8, 0.8, 0.5, 1.6], count) + rng.normal(0, 0.02, count)
    times = np.cumsum(lengths + (rng.random(count) < 0.1))
    limits = 5, 5.0, 0.12, 0.3
    assert (intervals.usual(times, lengths, *limits) == twins.usual(times, lengths, *limits)).all()


@pytest.mark.parametrize("mean", [0.5, 1.5])
def test_band_powers(mean):
    series = np.random.default_rng(0).normal(mean, 0.03, 251)
    low, high = intervals.powers_below(series.tolist(), 50, (0.15, 0.4))
    assert high - low == pytest.approx(twins.power_between(series, 50, 0.15, 0.4), rel=1e-3)
