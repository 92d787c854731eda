"""Floors just under the figures that benchmarks/beats.py prints, and other real signals."""

import numpy as np
import pytest
from scipy import signal

from benchmarks.annotated import arrhythmia, load, noise_stress
from benchmarks.beats import decision_delays_s, detect, detect_and_label, in_noise, measure
from benchmarks.scoring import Score, match_beats, read_signals, reference_beats
from tests.dsp_ext.ecg.synthetic import monitor


@pytest.mark.parametrize(
    ("leads", "f1", "sensitivity", "precision"),
    [(1, 0.9968, 0.955, 0.942), (2, 0.998, 0.962, 0.946)],
)
def test_arrhythmia_database(data, leads, f1, sensitivity, precision):
    found = measure(arrhythmia(data), leads)
    assert found.beats.f1 > f1
    assert found.ectopics.sensitivity > sensitivity
    assert found.ectopics.precision > precision


def test_noise_stress(data):
    assert measure(noise_stress(data), 2).beats.f1 > 0.95


def test_many_ectopics_in_noise(data):
    assert in_noise(data, "em", 2).f1 > 0.94


@pytest.mark.parametrize("name", ["108", "203", "208"])
def test_decision_delay_in_difficult_records(data, name):
    raw, rate_hz = read_signals(data / "mitdb" / name)
    delays_s = decision_delays_s(raw[: 600 * rate_hz], rate_hz)
    assert np.median(delays_s) < 0.5
    assert max(delays_s) < 2


@pytest.mark.parametrize("rate_hz", [125, 128, 200, 1000])
def test_beats_and_labels_at_other_device_rates(data, rate_hz):
    record = load(data / "mitdb/119")
    raw = signal.resample_poly(record.signals()[0][: 600 * 360, :1], rate_hz, 360, padtype="line")
    times_s, ventricular = detect_and_label(raw, rate_hz)
    assert match_beats(record.beats_s[record.beats_s < 600], times_s).f1 > 0.998
    truth = record.symbols_at(times_s) == "V"
    assert (ventricular != truth)[10:].mean() < 0.005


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
