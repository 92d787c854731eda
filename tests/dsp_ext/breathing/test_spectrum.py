import numpy as np
import pytest

from dsp_ext.breathing.spectrum import periodogram


def test_the_periodogram_matches_numpy():
    rng = np.random.default_rng(0)
    times_s = 1e6 + rng.uniform(0.5, 1, 50).cumsum()
    values = np.sin(2 * np.pi * 0.3 * times_s) + rng.normal(size=50)
    found = periodogram(times_s, values, 3, 0.5, times_s[35], 0.05, 0.01, 100)

    weights = np.exp(-0.5 * ((times_s[:, None] - times_s) / 3) ** 2)
    rest = values - weights @ values / weights.sum(axis=1)
    terms = rest * np.exp(2j * np.pi * np.outer(0.05 + 0.01 * np.arange(100), times_s - 1e6))
    powers = 2 * np.abs([terms.mean(axis=1), terms[:, 35:].mean(axis=1)]) ** 2
    np.testing.assert_allclose(found, powers / (np.mean(rest**2) + 0.25), atol=1e-9)


def test_times_and_values_must_pair_up():
    with pytest.raises(ValueError, match="one value for each time"):
        periodogram(np.zeros(3), np.zeros(2), 3, 0.5, 0, 0.05, 0.01, 100)
