"""Irregular rhythms of the simulated patient and her fetus."""

import numpy as np
import pytest

from tests.support import abdomen
from tests.support.arrays import play, series
from tests.support.sensors import patient, sense


@pytest.mark.parametrize(
    ("rhythm", "shown"),
    [("atrial_fibrillation", 1), ("sinus", 0), ("supraventricular_ectopics", 0)],
)
def test_a_short_strip_gets_a_verdict(rhythm, shown):
    log = play(250, ecg=sense(patient(rhythm=rhythm, normal_beats=4), "ecg", 25, 250))
    assert series(log, "irregular_rhythm")[1][-1] == shown


@pytest.mark.parametrize(
    ("rhythm", "label"),
    [("sinus", None), ("bigeminy", "irregular"), ("atrial_fibrillation", "irregular")],
)
def test_an_irregular_fetus_has_its_rate_and_says_so(rhythm, label):
    run = abdomen.play(abdomen.synthetic(25, heart_rate=80, fetal_rhythm=rhythm)[1])
    np.testing.assert_allclose(run.vital(start_s=15), 140, atol=20)
    for name in ("fetal_heart_rate", "fetal_stv"):
        assert {vital.label for vital in run.log.of("vital", name=name).between(15, 25)} == {label}
