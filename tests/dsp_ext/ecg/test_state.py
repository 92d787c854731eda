import numpy as np
import pytest

from dsp_ext.ecg.history import History
from dsp_ext.ecg.state import StateWatch
from tests.dsp_ext.ecg.synthetic import RATE_HZ, ecg, noise, steady


def look(wave):
    history = History(RATE_HZ, wave.shape[1], keep_s=4)
    watch = StateWatch(history)
    for second in np.split(wave, len(wave) // int(RATE_HZ)):
        history.append(second)
        watch.look(beating=False)
    return watch


def test_flat_and_unknown_leads_are_not_live():
    watch = look(noise(4, 0.005) * [1, 0, np.nan, 1])
    assert (watch.known, watch.live) == (True, [0, 3])
    assert not look(noise(4, 0.005) * np.nan).known


def test_quiet_counts_from_the_last_swing_in_any_lead():
    wave = noise(9, 0.005, channels=2) + ecg(steady(60, 4), 9) * [0, 1]
    assert look(wave).quiet_s == pytest.approx(9 - steady(60, 4)[-1], abs=0.3)


@pytest.mark.parametrize("size_mv", [0, 0.3])
def test_neither_a_flat_line_nor_noise_is_quiet(size_mv):
    assert look(noise(6, size_mv)).quiet_s == 0
