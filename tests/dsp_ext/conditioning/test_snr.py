import numpy as np
import pytest

from benchmarks.windows import ecg
from dsp_ext.conditioning import BANDS, Conditioner
from dsp_ext.conditioning.snr import SnrMeter
from dsp_ext.conditioning.window import ratio_db


def record(rate_hz, input_db, seed):
    clean = ecg(rate_hz)[:, None]
    noise = np.random.default_rng(seed).normal(size=clean.shape) * clean.std()
    return clean, clean + noise * 10 ** (-input_db / 20)


def true_db(rate_hz, input_db):
    records = zip(*(record(rate_hz, input_db, seed) for seed in range(5)), strict=True)
    clean, noisy = (
        Conditioner(BANDS["ecg"], 1, rate_hz, 50).process(np.vstack(r)) for r in records
    )
    return ratio_db(np.sum(clean**2), np.sum((noisy - clean) ** 2))


@pytest.mark.parametrize("input_db", [0, 10, 20])
@pytest.mark.parametrize("rate_hz", [250, 1000, 4000])
def test_it_estimates_this_rate_and_predicts_another_despite_hum_and_offset(rate_hz, input_db):
    meter = SnrMeter(BANDS["ecg"], 50, 0.02)
    hum = 100 + np.sin(2 * np.pi * 50.1 * np.arange(4 * rate_hz) / rate_hz)[:, None] / 2
    noises = [meter.measure(record(rate_hz, input_db, s)[1] + hum, rate_hz) for s in range(5)]
    for at_hz in (rate_hz, 500):
        estimate_db = np.median([meter.snr_db(noise, at_hz, window=1) for noise in noises])
        assert estimate_db == pytest.approx(true_db(at_hz, input_db), abs=1.2)


def test_a_flat_line_has_a_finite_estimate_and_no_window():
    meter = SnrMeter(BANDS["ecg"], 50, 0.02)
    noise = meter.measure(np.zeros((1000, 2)), 250)
    assert (meter.snr_db(noise, 250), meter.best_window(noise)) == (0, 1)
