import numpy as np
import pytest

from dsp_ext.ecg.rhythm.network import FRAME_ROWS, Network
from dsp_ext.ecg.rhythm.reader import RhythmReader
from tests.dsp_ext.ecg import twins
from tests.dsp_ext.ecg.synthetic import ecg, noise, span, steady

BEATS_S = steady(75, 16)
WAVE = ecg(BEATS_S, 16) + noise(16, 0.02)


def beats(wave):
    reader = RhythmReader(wave.shape[1])
    reader.append(wave)
    return reader.read()[0]


def odds(*parts):
    network = Network(parts[0].shape[1])
    return [row for part in parts for row, _ in network.process(part)]


def test_the_odds_do_not_depend_on_the_blocks():
    assert odds(*np.split(WAVE, FRAME_ROWS * np.array([1, 4, 30, 31, 200]))) == odds(WAVE)


@pytest.mark.parametrize("gains", [[1], [np.nan, -30, 0.5]])
def test_the_kernel_equals_its_twin(gains):
    assert np.array(odds(WAVE * gains)) == pytest.approx(twins.odds(WAVE * gains), abs=1e-3)


@pytest.mark.parametrize("gains", [[1], [-0.2], [0, 1], [np.nan, 3], [1, -0.5, 0.3] * 4])
def test_beats_are_found_on_any_leads(gains):
    found_s = [beat.position_s for beat in beats(WAVE * gains) if beat.position_s > 2]
    assert found_s == pytest.approx(BEATS_S[BEATS_S > 2][: len(found_s)], abs=0.04)
    assert found_s[-1] > 13.5


def test_no_interval_reaches_across_a_hole():
    wave = WAVE.copy()
    wave[span(6, 11)] = np.nan
    assert max(beat.interval_s or 0 for beat in beats(wave)) < 0.9
