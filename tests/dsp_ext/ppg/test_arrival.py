import numpy as np
import pytest

from dsp_ext.ppg.arrival import arrival_s


@pytest.mark.parametrize("sway_s", [0, 0.015])
def test_a_delay_is_found_in_an_even_rhythm_too(sway_s):
    beats_s = np.random.default_rng(0).normal(0.9, sway_s, 14).cumsum()
    assert arrival_s([*beats_s], [*beats_s[2:] + 0.25]) == pytest.approx((0.25, 1))


def test_a_pleth_that_is_over_a_beat_late_is_not_given_to_the_next_beat():
    beats_s = np.random.default_rng(0).normal(0.9, 0.015, 14).cumsum()
    assert arrival_s([*beats_s], [*beats_s[:-1] + 1.15]) is None
