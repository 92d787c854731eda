"""What every prefilter promises."""

import numpy as np
import pytest

from benchmarks.methods._signals import beat_train, noisy
from dsp_ext.methods.mask import MaskFilter
from dsp_ext.methods.polynomials import Smoother
from dsp_ext.methods.restoration import Corrector, PolesZeros, Restorer

WAVE = noisy(np.outer(beat_train(10, 250, 80, 1)[0], [1, -1, 0]), 20)
WAVE[1500:1520, 0] = WAVE[:900, 1] = np.nan

pytestmark = pytest.mark.parametrize(
    "make",
    [
        lambda: Restorer(Corrector(PolesZeros((-0.5,), (0,)), 250, low_hz=0.2), 3),
        lambda: Smoother(7, 4, 3),
        lambda: MaskFilter(250, 3),
    ],
    ids=["restorer", "smoother", "mask"],
)


def run(prefilter, wave, size):
    parts = [prefilter.process(wave[row : row + size]) for row in range(0, len(wave), size)]
    return np.concatenate([*parts, prefilter.flush()])


def test_cuts_change_nothing_and_only_the_unknown_stays_unknown(make):
    whole = run(make(), WAVE, len(WAVE))
    assert np.array_equal(np.isnan(whole), np.isnan(WAVE))
    assert np.array_equal(run(make(), WAVE, 7), whole, equal_nan=True)


@pytest.mark.parametrize("count", [0, 1, 64, 75, 150, 151])
def test_a_short_run_comes_out_whole(make, count):
    assert run(make(), WAVE[:count], 10).shape == (count, 3)


def test_rows_are_held_for_under_0_6_s(make):
    prefilter = make()
    done = np.cumsum([len(prefilter.process(row[None])) for row in WAVE[:500]])
    assert (np.arange(1, 501) - done).max() < 150
