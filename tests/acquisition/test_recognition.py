"""Channels that nothing names, and units that cannot be right."""

from pathlib import Path

import numpy as np
import pytest

import vitalgate
from acquisition.opening import as_device
from acquisition.recognition import find_signals
from streaming.recordings import open_recording
from streaming.recordings.memory import MemoryRecording, Trace
from tests.support.layouts import ecg, ppg

COUNT = np.arange(3000)
NOISE = np.random.default_rng(0).normal(0, 0.01, 3000)
OTHERS = [
    ppg(250),
    NOISE,
    NOISE + 5 * (COUNT % 200 < 3),
    COUNT % 256,
    COUNT % 64,
    np.sin(COUNT / 30),
    np.zeros(3000),
    np.full(3000, np.nan),
]


def unnamed(columns, rate_hz=250, unit="", file="a.csv"):
    traces = [Trace(f"CH{n}", unit, rate_hz, column) for n, column in enumerate(columns, 1)]
    return MemoryRecording(Path(file), "", traces)


def found(recording):
    return {kind: [c.number for c in each] for kind, each in find_signals(recording).items()}


@pytest.mark.parametrize("gain", [1e-3, -1, 1e6])
def test_an_ecg_is_known_by_its_beats_and_the_summary_says_so(gain):
    lead = gain * (ecg(250) + NOISE + 0.3 * np.sin(COUNT * 2 * np.pi * 60 / 250) + 40)
    recording = unnamed([*OTHERS, lead])
    assert found(recording) == {"ecg": [9]}
    assert "'CH9' as ecg" in recording.remarks[0]


def test_leads_that_are_put_on_late():
    assert found(unnamed([np.r_[np.tile(NOISE, 4), np.tile(ecg(250), 2)]])) == {"ecg": [1]}


def test_a_channel_that_is_named_as_something_else_is_left():
    traces = [Trace("Direct_1", "uV", 250, ecg(250)), Trace("CH2", "mmHg", 250, ecg(250))]
    assert found(MemoryRecording(Path("a"), "", traces)) == {}


def test_real_leads_among_a_monitors_other_waves(data):
    record = open_recording(data / "bidmc/bidmc03.hea")
    recording = unnamed(record.read(record.channels, 0, 5000).T, 125)
    names = {record.channels[number - 1].name for number in found(recording)["ecg"]}
    assert names <= {"II", "V", "AVR"}


def test_the_files_name_decides_only_for_a_lone_channel():
    assert found(unnamed([ppg(250)], file="s01_PPG.txt")) == {"ppg": [1]}
    assert found(unnamed([ppg(250), NOISE], file="s01_PPG.txt")) == {}
    assert found(unnamed([ppg(250)], file="ecg_and_ppg.txt")) == {}


@pytest.mark.parametrize(
    ("gain", "stated", "given", "unit", "warns"),
    [
        (1, "mV", [], "mV", False),
        (1, "V", [], "counts", True),
        (1, "uV", [], "counts", True),
        (300, "", ["mV"], "counts", True),
        (0, "mV", [], "mV", False),
        (0, "", ["1e6 mV"], "counts", True),
    ],
)
def test_a_unit_that_no_heart_fits(caplog, gain, stated, given, unit, warns):
    recording = unnamed([gain * ecg(250) + NOISE / 100], unit=stated)
    assert as_device(recording, {"ecg": [1]}, None, given).signals[0].unit == unit
    assert ("the ECG swings by" in caplog.text) == warns


@pytest.mark.parametrize("gain", [1e-3, 1e6])
def test_an_ecg_without_a_unit_may_have_any_size(gain):
    result = vitalgate.analyze(ecg=gain * ecg(250), rate_hz=250)
    assert result.vitals["heart_rate"].value[-3:] == pytest.approx(75, abs=0.5)
    assert not result.alarms
