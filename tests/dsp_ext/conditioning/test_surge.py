import math

import numpy as np
import pytest

from dsp_ext.conditioning.surge import SurgeWatch


def first_surge(rows, rate_hz, limit, block=10):
    watch = SurgeWatch(rate_hz, rows.shape[1], 50)
    watch.limit = limit
    for start in range(0, len(rows), block):
        if density := watch.process(rows[start : start + block]):
            assert watch.limit == math.inf
            return (start + block) / rate_hz, density
    return None


@pytest.mark.parametrize("rate_hz", [250, 1000, 4000])
def test_it_measures_white_noise_within_half_a_second_however_it_is_cut(rate_hz):
    rows = np.random.default_rng(0).normal(size=(2 * rate_hz, 16))
    rows[:rate_hz] /= 100
    true_density = 16 / (rate_hz / 2)

    time_s, density = first_surge(rows, rate_hz, true_density / 4)

    assert 1.3 < time_s <= 1.5
    assert density == pytest.approx(true_density, rel=0.15)
    assert first_surge(rows, rate_hz, true_density / 4, block=173)[1] == density


def test_drift_hum_spikes_and_holes_are_no_surge():
    time_s = np.arange(2500)[:, None] / 250
    rows = 100 + 10 * time_s + np.sin(2 * np.pi * 50 * time_s)
    rows[::150] += 5
    rows[1000:1200] = np.nan
    assert first_surge(rows, 250, 1e-6) is None
