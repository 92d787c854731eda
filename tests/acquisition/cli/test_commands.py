import json
import os
import re

import edfio
import numpy as np
import pytest

from benchmarks.scoring import match_beats, reference_beats
from hil_sim.sources import Feed, Patient, PatientSpec, SignalSpec
from tests.support.commands import vitalgate

PATIENT = Patient(PatientSpec(heart_rate=66), seed=2)


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    path = tmp_path_factory.mktemp("edf") / "night.edf"
    ecg_uv = 1000 * Feed("ecg", SignalSpec(), PATIENT, 2).sample(0, 256 * 130, 256)[:, 0]
    signals = [
        edfio.EdfSignal(np.linspace(36, 37, 130), 1, label="Temp", physical_dimension="degC"),
        edfio.EdfSignal(ecg_uv, 256, label="ECG II", physical_dimension="uV"),
    ]
    edfio.Edf(signals).write(path)
    return path


def messages(result):
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def beat_times(found):
    return [m["t"] for m in found if m["kind"] == "beat" and m["source"] == "ecg"]


def test_analyze_finds_the_beats_of_a_wfdb_record(data):
    found = messages(vitalgate("analyze", data / "mitdb/101.hea", "--signal", "ecg=1", "--json"))
    assert match_beats(reference_beats(data / "mitdb/101"), beat_times(found)).f1 >= 0.995
    assert not {"wave", "raw"} & {m["kind"] for m in found}


def test_analyze_converts_units_and_prints_waves_when_asked(edf):
    found = messages(vitalgate("analyze", edf, "--signal", "ecg=ecgii,", "--json", "--waves"))
    assert match_beats(PATIENT.beats_s(0, 130), beat_times(found), 0.01).f1 > 0.995
    waves = [m for m in found if m["kind"] == "wave"]
    assert waves[0]["unit"] == "mV"
    assert 0.5 < max(row[0] for m in waves for row in m["data"] if row[0]) < 2.5


def test_analyze_summarises_by_channel_names(edf):
    mean = re.search(r"heart_rate +mean ([\d.]+) bpm", vitalgate("analyze", edf).stdout)
    assert float(mean[1]) == pytest.approx(66, abs=1)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--signal", "ecg=V9"], "no channel 'V9'"),
        (["--signal", "eeg=1"], "KIND one of ecg, ppg"),
        (["--signal", "ecg=2", "--unit", "furlong"], "'furlong', which is no unit"),
        (["--signal", "ecg=2", "--rate", "0"], "the rate of ecg must be"),
    ],
)
def test_analyze_explains_bad_arguments(edf, arguments, expected):
    result = vitalgate("analyze", edf, *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert expected in result.stderr
    assert "Traceback" not in result.stderr


def test_check_accepts_and_refuses(tmp_path):
    config = tmp_path / "ward.toml"
    config.write_text('[[device]]\nid = "a"\nbed = "b"\ndriver = "native"\nport = "patch"')
    assert "b/a: native at" in vitalgate("check", config).stdout
    config.write_text("[mqtt]\nraww = true")
    result = vitalgate("check", config)
    assert result.returncode == 2
    assert result.stderr == f"{config}: mqtt: unknown key 'raww'; did you mean 'raw'?\n"


def test_help_imports_neither_scipy_nor_bleak():
    imports = vitalgate("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "typer" in imports
    assert "scipy" not in imports
    assert "bleak" not in imports
