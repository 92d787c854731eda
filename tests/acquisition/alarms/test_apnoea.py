"""The apnoea alarm, from the simulated patient through the analyses."""

import numpy as np
import pytest

from acquisition.alarms.limits import Bed
from benchmarks.breathing import watch
from tests.support.arrays import play
from tests.support.sensors import patient, sense, values

RATE_HZ = 125
BOTH = ("ecg", "ppg")


def signals(kinds, duration_s, *changes, **keys):
    who = patient(changes=list(changes), **keys)
    return {kind: sense(who, kind, duration_s, RATE_HZ) for kind in kinds}


def breathe(at_s, rate):
    return {"at": at_s, "breathing_rate": rate}


def raised_s(log):
    return log.of("alarm", name="apnoea", state="active").t


@pytest.mark.parametrize(
    ("kinds", "keys"),
    [
        (BOTH, {}),
        (("ecg",), {}),
        (("ppg",), {}),
        (("ecg", "accel"), {"variability": 0}),
        (BOTH, {"heart_rate": 50, "breathing_rate": 12, "variability": 0}),
        (BOTH, {"heart_rate": 120, "breathing_rate": 30}),
    ],
)
def test_it_is_raised_when_breaths_stop_and_ends_when_they_return(kinds, keys):
    log = watch(RATE_HZ, **signals(kinds, 100, breathe(45, 0), breathe(80, 15), **keys))
    (raised,) = raised_s(log)
    (ended,) = log.of("alarm", name="apnoea", state="latched").t
    assert 45 + 15 <= raised <= 45 + 30
    assert 80 < ended <= 80 + 18
    assert np.isnan(values(log, "resp_rate", raised, 80)).all()


def test_it_stands_as_long_as_the_apnoea():
    log = watch(RATE_HZ, **signals(BOTH, 240, breathe(45, 0)))
    assert log.states("apnoea")[-1] == "active"
    assert len(raised_s(log)) == 1


def test_it_is_off_unless_asked_for_and_waits_as_long_as_asked():
    stopped = signals(["ppg"], 100, breathe(45, 0))
    assert not len(raised_s(play(RATE_HZ, **stopped)))
    (raised,) = raised_s(play(RATE_HZ, bed=Bed(apnoea_s=40), **stopped))
    assert 45 + 35 <= raised <= 45 + 50


@pytest.mark.parametrize(
    "changes",
    [
        [breathe(45, 0), breathe(55, 15)],
        [breathe(45, 6)],
        [breathe(45, 28)],
        [{"at": 45, "heart_rate": 0}],
    ],
    ids=["short pause", "slower", "faster", "no beats"],
)
def test_other_changes_are_no_apnoea(changes):
    assert not len(raised_s(watch(RATE_HZ, **signals(BOTH, 85, *changes))))


def test_one_source_is_not_enough():
    log = watch(RATE_HZ, **signals(["ecg"], 85, breathe(45, 0), variability=0))
    assert not len(raised_s(log))


def test_it_is_not_raised_while_another_source_shows_breaths():
    quiet, breathing = signals(BOTH, 85, breathe(45, 0)), signals(["accel"], 85)
    assert not len(raised_s(watch(RATE_HZ, **quiet, **breathing)))
