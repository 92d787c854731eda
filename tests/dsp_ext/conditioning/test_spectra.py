import numpy as np
import pytest
from scipy.signal import detrend

from dsp_ext.conditioning.spectra import level, median_power, powers


def test_levelling_matches_scipy():
    rng = np.random.default_rng(0)
    record, taper = rng.normal(5, size=(101, 3)).cumsum(axis=0), rng.random(101)
    levelled, offset_power = level(record, taper)
    np.testing.assert_allclose(levelled, detrend(record.T) * taper, atol=1e-9)
    assert offset_power == pytest.approx(np.sum(record.mean(axis=0) ** 2))


@pytest.mark.parametrize("count", [20, 21])
def test_powers_and_their_medians_match_numpy(count):
    bins = np.fft.fft(np.random.default_rng(0).normal(size=(3, count)))
    power = np.abs(bins) ** 2
    np.testing.assert_allclose(powers(bins, 7), power[:, :7].sum(axis=0))
    np.testing.assert_allclose(powers(bins, 99), power.sum(axis=0))
    assert median_power(bins, 2) == pytest.approx(np.median(power[:, 2:-2], axis=1).sum())
