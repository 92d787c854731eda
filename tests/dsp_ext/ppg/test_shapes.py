import statistics

import numpy as np
import pytest

from dsp_ext.ppg import PulseDetector
from dsp_ext.ppg.evidence import Traits
from dsp_ext.ppg.shapes import AHEAD, Gauge, median, steepness, traits

RATE_HZ = 50


def unit(values):
    return (values - values.mean()) / np.linalg.norm(values - values.mean())


def end_of_rise(slopes):
    if (slopes <= 0).any():
        row = np.argmax(slopes <= 0)
        return row + slopes[row] / (slopes[row - 1] - slopes[row])
    return slopes.argmin() if slopes.min() < slopes[0] / 4 else None


def twin(sign, levels, template):
    wave = sign * levels[:, 0]
    slopes, colours = wave[2:] - wave[:-2], (levels[2:] - levels[:-2])[-30:]
    peak, foot = end_of_rise(slopes[AHEAD - 1 :]), end_of_rise(slopes[AHEAD - 1 :: -1]) or AHEAD
    top, bottom = wave[AHEAD + round(peak)], wave[AHEAD - round(foot)]
    shape = unit(slopes[-30:])
    template = unit(shape if template is None else template)
    infrared, red = template @ colours / levels[AHEAD]
    return {
        "position_s": peak / RATE_HZ,
        "rise_s": 2 * (top - bottom) / slopes[AHEAD - 1] / RATE_HZ,
        "height": top - bottom,
        "level": sign * (top + bottom) / 2,
        "shape": shape,
        "likeness": shape @ template,
        "asymmetry": min(slopes[AHEAD - 1] / max(-slopes[-30:].min(), 1e-9), 10),
        "ratio": red / infrared if abs(unit(colours[:, 1]) @ template) >= 0.7 else np.nan,
    }


@pytest.mark.parametrize("sign", [1, -1])
def test_pulses_are_measured_as_by_the_twin(sign):
    rng, gauge, template = np.random.default_rng(0), Gauge(RATE_HZ), None
    rows = np.arange(-AHEAD, AHEAD + 1)[:, None]
    for count in range(1, 40):
        wave = np.tanh(rows / rng.uniform(2, 6)) - rows * rng.uniform(-0.02, 0.06)
        levels = [900, 700] + sign * wave * [9, 4] + rng.normal(size=(len(rows), 2)) * [0.1, 0.8]
        pulse = gauge.measure(0, sign, 1.0, levels, -1)
        for name, expected in twin(sign, levels, template).items():
            np.testing.assert_allclose(getattr(pulse, name), expected, atol=1e-12, err_msg=name)
        shape = np.array(pulse.shape)
        template = shape if count == 1 else template + max(0.1, 1 / count) * (shape - template)


@pytest.mark.parametrize("count", [2, 5, 32])
def test_a_run_s_traits_match_the_twin(count):
    noise = np.convolve(np.random.default_rng(count).normal(size=2000), np.hanning(12), "same")
    run = PulseDetector(np.ones((1, 1))).process(noise[:, None])[:count]

    def each(name):
        return np.array([getattr(pulse, name) for pulse in run])

    intervals_s, heights, shape = np.diff(each("upstroke_s")), each("height"), each("shape").sum(0)
    turns = 2 * np.pi * np.arange(30) / RATE_HZ / np.median(intervals_s)
    rest = np.linalg.lstsq(np.c_[np.cos(turns), np.sin(turns), np.ones(30)], shape)[1][0]
    bend = np.linalg.lstsq(shape[1:-1, None], (shape[:-2] + shape[2:]) / 2)[0][0]
    expected = Traits(
        np.median(intervals_s),
        *(np.median(each(name)) for name in ("height", "likeness", "asymmetry", "rise_s")),
        mean_likeness=each("likeness").mean(),
        interval_scatter=abs(intervals_s / np.median(intervals_s) - 1).clip(0, 0.3).mean(),
        height_scatter=abs(heights / np.median(heights) - 1).clip(0, 0.6).mean(),
        overtones=rest / (shape @ shape),
        pitch_hz=np.arccos(bend) * RATE_HZ / (2 * np.pi),
    )
    assert traits(run, RATE_HZ) == pytest.approx(expected)
    assert steepness(run) == pytest.approx(np.median(heights / each("rise_s")))
    assert median(heights.tolist()) == statistics.median(heights)


def test_what_cannot_be_measured_is_refused():
    assert Gauge(RATE_HZ).measure(0, 1, 1.0, np.full((2 * AHEAD + 1, 1), np.nan), -1) is None
    with pytest.raises(ValueError, match="41 rows"):
        Gauge(RATE_HZ).measure(0, 1, 1.0, np.zeros((5, 1)), -1)
    with pytest.raises(ValueError, match="2 to 256"):
        traits([], RATE_HZ)
    with pytest.raises(TypeError):
        traits([None, None], RATE_HZ)
