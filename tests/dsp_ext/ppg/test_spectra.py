import numpy as np
import pytest
from scipy.ndimage import convolve1d, uniform_filter1d
from scipy.signal import lfilter

from dsp_ext.ppg.spectra import BINS, POINTS, ROWS, Curve, Spectra

STILL = 0.005**2
BAND = slice(10, 100)
TAPER = np.sin(np.pi * (np.arange(ROWS) + 0.5) / ROWS) ** 0.75


def steps(rows):
    steps = np.diff(rows, axis=0)
    return lfilter([1], [1, -0.8], steps - steps.mean(axis=0), axis=0)


def even_bins(waves, least):
    level, levels = 0, []
    for row, power in enumerate(np.square(waves).sum(axis=1) + least):
        levels.append(level := level + max(0.08, 1 / (row + 1)) * (power - level))
    levels = lfilter([0.08], [1, -0.92], levels[::-1], zi=[0.92 * level])[0][::-1]
    bins = np.fft.rfft(waves * (TAPER / np.sqrt(levels))[:, None], POINTS, axis=0)
    return bins[:BINS], np.mean(1 / levels)


def pooled(bins):
    power = abs(bins) ** 2 / np.mean(abs(bins[BAND]) ** 2, axis=0)
    return power @ np.square(power[BAND]).sum(axis=0) ** 2


def twin(windows):
    products = age = lasting = 0
    for light, acceleration_g in windows:
        waves, jerks = steps(light), steps(acceleration_g)
        colours, light_gain = even_bins(waves / np.sqrt(np.mean(waves**2, axis=0)), 0.02)
        axes, gain = even_bins(jerks, STILL)
        age = 0.9 * age + 1
        products = 0.9 * products + axes.conj()[:, :, None] * np.hstack([axes, colours])[:, None]
        gram, cross = np.split(convolve1d(products, np.ones(9), axis=0, mode="constant"), [3], 2)
        ridge = 0.02 * gram.trace(axis1=1, axis2=2) / 3 + STILL * gain * ROWS / 2 * age * 9
        fit = np.linalg.solve(gram + ridge[:, None, None] * np.eye(3), cross)
        cleaned = colours - np.einsum("ba,bac->bc", axes, fit)
        powers = np.array([pooled(colours), pooled(cleaned), np.sum(abs(axes) ** 2, axis=1)])
        powers /= powers[:, BAND].mean(axis=1, keepdims=True)
        lasting = lasting + max(0.25, 1 / age) * (powers - lasting)
        curves = np.log(np.vstack([powers, lasting]) + 0.01) / 2
        effort = np.square(jerks).sum() / ROWS + STILL
        left = np.sum(abs(cleaned[BAND]) ** 2) / np.sum(abs(colours[BAND]) ** 2)
        logs = np.log([effort**0.25 * np.e, effort * gain, 2 * light_gain, left + 0.01])
        floor = uniform_filter1d(curves[Curve.LASTING_CLEANED], 19, mode="nearest")
        yield np.vstack([curves, floor]), [*logs, 2 / age, curves[Curve.CLEANED, BAND].max()]


def walk(count=12):
    """Two colours, with a pulse in bin 41 under steps ten times its size in bin 36."""
    rng, turns = np.random.default_rng(0), 2j * np.pi * np.arange(ROWS + 50 * count) / POINTS
    rows = np.outer(np.exp(36 * turns), [10, 8j, 0.3, 0.2j, -0.1]).real + np.r_[900, 700, 0, 0, 1]
    rows += np.outer(np.exp(41 * turns).real, [1, 0.5, 0, 0, 0])
    rows += rng.normal(size=rows.shape) * [0.5, 0.5, 0.02, 0.02, 0.02]
    return [np.split(rows[50 * k :][: ROWS + 1], [2], axis=1) for k in range(count)]


def test_spectra_match_the_twin_and_uncover_a_pulse_beside_the_steps():
    spectra = Spectra(2)
    for window, (expected, whole) in zip(walk(), twin(walk()), strict=True):
        curves = spectra.add(*window)
        np.testing.assert_allclose(curves[: Curve.RATE], expected, atol=1e-5)
        np.testing.assert_allclose(curves[Curve.WHOLE, :6], whole, atol=1e-5)
    assert curves[Curve.LIGHT].argmax() == 36
    assert curves[Curve.CLEANED].argmax() == pytest.approx(41, abs=1)


@pytest.mark.parametrize("dead", [np.nan, 5.0])
def test_a_dead_colour_is_left_out(dead):
    light, acceleration_g = walk(1)[0]
    light[:, 1] = dead
    alone = Spectra(1).add(light[:, :1], acceleration_g)
    np.testing.assert_allclose(Spectra(2).add(light, acceleration_g), alone, atol=1e-6)
    assert Spectra(1).add(light[:, 1:], acceleration_g) is None


def test_shapes_that_do_not_fit_are_refused():
    light, acceleration_g = walk(1)[0]
    with pytest.raises(ValueError, match="201 rows"):
        Spectra(2).add(light[1:], acceleration_g)
    with pytest.raises(ValueError, match="expected 3 colours"):
        Spectra(3).add(light, acceleration_g)
