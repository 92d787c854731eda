"""Analyses see a gap as 3 s at most. What came before a longer one is not the present."""

import numpy as np
import pytest

from tests.dsp_ext.ecg.synthetic import RATE_HZ, ecg, ectopics, steady
from tests.support.arrays import play
from tests.support.sensors import labels, patient, sense, values

GAP_S = 600


def across_a_gap(kind, before, after, before_s, after_s):
    first, second = sense(before, kind, before_s, 250), sense(after, kind, after_s, 250)
    joined = {name: np.append(first[name], second[name]) for name in first}
    return play(250, frame_s=0.1, gap_s=(before_s, GAP_S), **{kind: joined})


def known(log, name):
    found = values(log, name, GAP_S)
    return found[np.isfinite(found)]


@pytest.mark.parametrize("before_s", [20, 23.6])
def test_the_heart_rate_and_the_intervals_are_those_of_the_new_beats(before_s):
    log = across_a_gap("ecg", patient(heart_rate=160), patient(heart_rate=80), before_s, 15)
    assert known(log, "heart_rate") == pytest.approx(80, abs=6)
    assert values(log, "qt_interval", 17, 20).max() < 310
    assert known(log, "qt_interval").min() > 320
    assert "noisy" not in labels(log, "ecg_quality")


def test_ectopics_are_counted_afresh():
    beats_s = steady(60, 80)
    early = np.arange(4, 38, 5)
    lead = ecg(np.delete(beats_s, early), 80, qrs_s=0.08) + ectopics(beats_s[early] - 0.4, 80)
    log = play(RATE_HZ, gap_s=(40, GAP_S), ecg={"II": lead[:, 0]})
    assert values(log, "ectopic_rate", 38, 40).min() > 8
    assert set(known(log, "ectopic_rate")) == {0}


def test_the_fetal_quality_waits_for_the_fetus():
    log = across_a_gap("abdominal", patient(), patient(2), 20, 12)
    assert not (values(log, "fetal_quality", 20, GAP_S + 22) > 0).any()
    assert known(log, "fetal_quality")[-1] > 0.7
