"""The resampler is driven through a chain whose filter passes everything."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from dsp_ext.conditioning import BANDS, Conditioner, resampling
from dsp_ext.conditioning.cascade import Cascade
from dsp_ext.conditioning.resampler import Resampler


class NoRecovery:
    past_rows = future_rows = 1

    def __init__(self, channels):
        self.state = np.zeros((1, 2, channels))
        self.missing = np.zeros(channels, dtype=np.uint8)
        self.blank = np.zeros(channels, dtype=np.int64)


def resample(resampler, rows):
    passes_all = np.array([[1.0, 0, 1, 1, 0, 1]])
    return Cascade(resampler, passes_all, NoRecovery(rows.shape[1])).process(rows)


@pytest.mark.parametrize(("step", "unit"), [(1, 1), (4, 1), (36, 25), (257, 500), (1009, 1000)])
@pytest.mark.parametrize("channels", [1, 2, 7])
def test_matches_a_numpy_twin(step, unit, channels):
    rng = np.random.default_rng(0)
    table, rows = rng.normal(size=(5, 10)), rng.normal(size=(1504, channels))
    out = resample(Resampler(table, step, unit, rows[:4], 0, 3), rows[4:])
    start, phase = np.divmod(np.arange(-(-1495 * unit // step)) * step, unit)
    weights = np.array([np.interp(phase / unit, np.linspace(0, 1, 5), tap) for tap in table.T])
    expected = np.einsum("tk,tkc->kc", weights, rows[np.arange(10)[:, None] + start])
    np.testing.assert_allclose(out, expected, atol=1e-12)


@pytest.mark.parametrize("channels", [1, 2, 7, 15])
def test_halving_matches_a_numpy_twin(channels):
    rng = np.random.default_rng(0)
    table, rows = rng.normal(size=(2, 16)), rng.normal(size=(3008, channels))
    table[0, [1, 3, 5, 9, 11, 13, 15]] = 0
    out = resample(Resampler(table, 2, 1, rows[:7], 0, 3), rows[7:])
    expected = sliding_window_view(rows, 16, axis=0)[::2] @ table[0]
    np.testing.assert_allclose(out, expected, atol=1e-12)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
@pytest.mark.parametrize("row", [3000, 3001, *range(5991, 6000)])
def test_halving_a_long_block_misses_no_bad_value(bad, row):
    rows = np.random.default_rng(0).normal(size=(6300, 11))
    rows[row, row % 11] = bad
    long, short = (Conditioner(BANDS["ecg"], 11, 500, None) for _ in range(2))
    out = np.vstack([long.process(block) for block in np.split(rows, [6000])])
    assert np.isnan(out).any()
    np.testing.assert_array_equal(out, np.vstack(list(map(short.process, np.split(rows, 63)))))


@pytest.mark.parametrize("rate_hz", [10, 128.5, 250, 250.013, 360, 1000, 16000])
def test_keeps_a_tone_and_its_offset(rate_hz):
    tone_hz = min(rate_hz / 4, 40)
    rows = 100 + np.sin(2 * np.pi * tone_hz * np.arange(round(4 * rate_hz))[:, None] / rate_hz)
    out = resample(resampling.start(BANDS["ecg"], rate_hz, 1), rows)[:, 0]
    expected = 100 + np.sin(2 * np.pi * tone_hz * np.arange(len(out)) / 250)
    assert np.abs(out - expected)[250:].max() < 1e-3


@pytest.mark.parametrize("name", BANDS)
@pytest.mark.parametrize("rate_hz", [1234.5, 4000])
def test_nothing_aliases_into_the_band(name, rate_hz):
    band = BANDS[name]
    tones_hz = np.linspace(band.rate_hz - band.high_hz, rate_hz / 2, 60)
    rows = np.sin(2 * np.pi * tones_hz * np.arange(round(rate_hz))[:, None] / rate_hz)
    out = resample(resampling.start(band, rate_hz, 60), rows)
    assert np.abs(out[10:]).max() < 10 ** (-66 / 20)


def test_position_is_exact_after_hours():
    count = 2_000_000
    out = resample(resampling.start(BANDS["accel"], 128.5, 1), np.arange(count)[:, None] * 1.0)
    # The phases repeat every 200 outputs, which are 257 inputs.
    periods = len(out) // 200 - 2
    np.testing.assert_allclose(
        out[200 * (periods + 1) :][:200] - out[200:400], 257 * periods, rtol=0, atol=1e-8
    )


def test_refuses_an_odd_number_of_taps():
    with pytest.raises(ValueError, match="even number, not 5"):
        Resampler(np.ones((2, 5)), 1, 1, np.empty((0, 1)), 0, 3)


@pytest.mark.parametrize("rate_hz", [250, 250.013, 360, 500])
def test_a_channel_has_the_same_bits_alone_as_in_any_lane(rate_hz):
    rows = np.random.default_rng(0).normal(size=(2000, 15))
    together = Conditioner(BANDS["ecg"], 15, rate_hz, 50).process(rows)
    alone = [Conditioner(BANDS["ecg"], 1, rate_hz, 50).process(each[:, None]) for each in rows.T]
    assert np.isfinite(together).all()
    np.testing.assert_array_equal(together, np.hstack(alone))
