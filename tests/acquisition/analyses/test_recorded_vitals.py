"""Floors just under what the benchmarks of pulses, breathing and motion measure."""

import json

import numpy as np
import pytest

from benchmarks import bidmc, breathing, motion, ppg
from benchmarks.scoring import Score
from tests.support.commands import vitalgate


@pytest.fixture(scope="module")
def played(data):
    """Each record's pulses, beats and breathing errors."""
    results = []
    for record in bidmc.records(data):
        log = breathing.watch_record(record, "ecg", "ppg")
        beats_s = {source: log.of("beat", source=source).t for source in ("ecg", "ppg")}
        assert not breathing.alarms([log], "apnoea")
        results.append((beats_s, breathing.errors(record, breathing.published(log))))
    return results


def test_pulses_on_bidmc(played):
    # Against our own beats, so that the tests need no peer.
    score = sum(
        (ppg.score_pulses(beats_s["ecg"], beats_s["ppg"]) for beats_s, _ in played), Score()
    )
    assert score.f1 > 0.99


def test_breathing_on_bidmc(played):
    error, answered = breathing.summarise(errors for _, errors in played)
    assert error < 0.5
    assert answered > 0.93


def test_slow_breaths_in_a_ppg_do_not_read_twice_as_fast(data):
    record = bidmc.Record(data / "bidmc/bidmc05.hea")
    errors = breathing.errors(record, breathing.published(breathing.watch_record(record, "ppg")))
    assert (errors > breathing.WRONG).sum() <= 2


def test_falls_on_sisfall(data):
    results = motion.outcomes(motion.sisfall_trials(data), "waist")
    sensitivity, specificity = motion.fall_scores(results)
    assert sensitivity > 0.98
    assert specificity > 0.98


def test_posture_of_older_people(data):
    assert motion.posture_accuracy(motion.posture_trials(data)) > 0.985


def test_analyze_prints_the_vitals_of_ecg_and_ppg(data):
    signals = ["--signal", "ppg=PLETH", "--signal", "ecg=II"]
    done = vitalgate("analyze", data / "bidmc/bidmc09.hea", *signals, "--json")
    messages = [json.loads(line) for line in done.stdout.splitlines()]

    def median(name):
        found = [each["value"] for each in messages if each.get("name") == name]
        assert len(found) == pytest.approx(480, abs=1)
        return np.nanmedian(np.array(found, dtype=float))

    assert median("resp_rate") == pytest.approx(20, abs=0.5)
    assert median("pulse_rate") == pytest.approx(median("heart_rate"), abs=0.5)
    assert median("pulse_arrival") == pytest.approx(524, abs=20)
