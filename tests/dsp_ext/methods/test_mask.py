import numpy as np
import pytest

from benchmarks.methods import mask as bench
from benchmarks.methods._signals import beat_train


@pytest.mark.parametrize(("input_db", "least_db"), [(-10, 3), (0, 10)])
def test_it_gains_about_as_much_as_db4_in_heavy_noise(input_db, least_db):
    ours, db4 = bench.output_snrs_db(bench.mixture(), bench.RATE_HZ, input_db)
    assert ours > max(least_db, db4 - 1.5)


def test_a_strong_tone_goes_because_nothing_is_coupled_to_it():
    wave = beat_train(30, 250, 80, 1)[0]
    tone = 0.2 * np.sin(2 * np.pi * 67 / 250 * np.arange(len(wave)))
    added = bench.masked(wave + tone, 250) - bench.masked(wave, 250)
    assert added[2500:-250].std() < 0.1 * tone.std()


def test_everything_passes_until_the_mask_is_learnt():
    noise = np.random.default_rng(1).normal(5, 1, 750)
    assert bench.masked(noise, 250) == pytest.approx(noise)
