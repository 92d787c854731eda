"""Floors just under the figures that benchmarks/beats.py prints, and other real signals."""

import numpy as np
import pytest

from benchmarks.beats import NOISE_STRESS, detect, score
from benchmarks.scoring import Score, match_beats, read_signals, reference_beats
from tests.dsp_ext.ecg.synthetic import monitor


def test_arrhythmia_database(data):
    one_lead = two_leads = Score()
    for record in sorted(data.glob("mitdb/*.hea")):
        raw, rate_hz = read_signals(record)
        one_lead += score(record, detect(raw[:, :1], rate_hz))
        two_leads += score(record, detect(raw, rate_hz))
    assert one_lead.f1 > 0.9965
    assert two_leads.f1 > 0.998


def test_noise_stress(data):
    records = [data / f"nstdb/118{level}" for level in NOISE_STRESS]
    scores = [score(record, detect(*read_signals(record))) for record in records]
    assert sum(scores, Score()).f1 > 0.935


@pytest.mark.parametrize("leads", [1, 2])
def test_a_short_replay_gives_every_beat(data, leads):
    raw, rate_hz = read_signals(data / "mitdb/101")
    reference_s = reference_beats(data / "mitdb/101")
    detected_s = detect(raw[: 30 * rate_hz, :leads], rate_hz)
    assert detected_s == pytest.approx(reference_s[reference_s < 30], abs=0.01)


@pytest.mark.parametrize("from_s", [0, 60.5])
@pytest.mark.parametrize("name", ["101", "109", "119"])
def test_polarity_does_not_matter(data, name, from_s):
    raw, rate_hz = read_signals(data / "mitdb" / name)
    raw = raw[: 120 * rate_hz, :1]
    start = round(from_s * rate_hz)
    negated = np.vstack([raw[:start], 2 * raw[start] - raw[start:]])
    assert detect(negated, rate_hz) == pytest.approx(detect(raw, rate_hz), abs=0.008)


def test_twelve_leads_from_another_device(data):
    total = Score()
    for record in sorted(data.glob("ludb/data/*.hea")):
        reference_s, detected_s = reference_beats(record, "ii"), detect(*read_signals(record))
        marked = (detected_s > reference_s[0] - 0.15) & (detected_s < reference_s[-1] + 0.15)
        total += match_beats(reference_s, detected_s[marked])
    assert total.f1 > 0.99


@pytest.mark.parametrize("name", ["106", "119", "201", "203"])
def test_heart_rate_in_bigeminy_and_fibrillation(data, name):
    raw, rate_hz = read_signals(data / "mitdb" / name)
    rates, _ = monitor(raw[:, :1].copy(), rate_hz)
    assert np.isfinite(rates).mean() > 0.97
    reference_s = reference_beats(data / "mitdb" / name)
    assert np.nanmean(rates) == pytest.approx(60 / np.diff(reference_s).mean(), rel=0.03)


def test_short_holes_that_hide_narrow_beats_do_not_lower_the_rate(data):
    raw, rate_hz = read_signals(data / "mitdb/101")
    raw = raw[: 120 * rate_hz]
    expected, _ = monitor(raw, rate_hz)
    raw[np.arange(len(raw)) / rate_hz % 0.5 < 0.04] = np.nan
    rates, _ = monitor(raw, rate_hz)
    given = np.isfinite(rates)
    assert given.mean() > 0.9
    assert rates[given] == pytest.approx(expected[given], abs=5)


@pytest.mark.parametrize("name", ["bw", "em", "ma"])
def test_recorded_noise_has_next_to_no_heart_rate(data, name):
    raw, rate_hz = read_signals(data / "nstdb" / name)
    rates, _ = monitor(raw[:, :1].copy(), rate_hz)
    assert np.isfinite(rates).mean() < 0.005


def test_scoring_pairs_beats_one_to_one():
    result = match_beats([1, 2, 3, 4], [0.9, 1.1, 2.2, 3, 4.1])
    assert result == Score(matched=3, missed=1, invented=2)
    assert result.f1 == pytest.approx(2 / 3)
