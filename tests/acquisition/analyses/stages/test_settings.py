"""Switching stages on, and the commands that make their files."""

import json
import subprocess
import sys

import edfio
import numpy as np
import pytest
from typer.testing import CliRunner

from acquisition.analyses.stages.restoration import ResponseFile
from acquisition.choices import choose_options
from acquisition.cli import app
from acquisition.config import load_config
from benchmarks.methods.restoration import high_pass, through
from hil_sim.sources import Feed, Patient, PatientSpec, SignalSpec
from streaming.errors import InputError
from streaming.settings import load_settings

DEVICE = '[[device]]\nid = "patch"\nbed = "bed-1"\ndriver = "native"\nport = "tty"\n'


def config(folder, text):
    (folder / "gateway.toml").write_text(DEVICE + text)
    return folder / "gateway.toml"


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def edf(path, rate_hz, **channels):
    signals = [
        edfio.EdfSignal(wave, rate_hz, label=name, physical_dimension="mV")
        for name, wave in channels.items()
    ]
    edfio.Edf(signals).write(path)
    return path


def test_flags_add_to_the_configuration_and_the_order_is_fixed(tmp_path):
    path = config(tmp_path, "[device.ecg.stages.mask]\n[device.ecg.stages.smoothing]\ndegree = 2")
    flags = ["ecg.restoration.poles_hz=[-1, [-30, 30]]", "ecg.smoothing.window_ms=40"]
    stages = choose_options(path, "patch", flags).signals["ecg"].stages
    assert [type(stage).__name__ for stage in stages] == ["Restoration", "Smoothing", "Mask"]
    assert (stages[1].window_ms, stages[1].degree) == (40, 4)
    assert choose_options(path, None, []).signals["ecg"].stages[0].degree == 2


def test_a_stage_is_not_imported_until_it_is_switched_on():
    code = "import sys, acquisition.config, acquisition.pipeline.device; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    stages = {name.rpartition(".")[2] for name in loaded if ".analyses.stages." in name}
    assert stages == {"base"}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[device.ecg]\nstages = ['mask']", "a table for each stage"),
        ("[device.ecg.stages.masc]", "did you mean 'mask'"),
        ("[device.ppg.stages.detector]", "works on ecg, not on ppg"),
        ("[device.ecg.stages.smoothing]\ndegree = 40", r"device\[1\].ecg.stages.smoothing.degree"),
        ("[device.ecg.stages.restoration]", "give either"),
        ("[device.ecg.stages.restoration]\npoles_hz = [0.5]", "negative real parts"),
        ("[device.ecg.stages.restoration]\nresponse = 'absent'", "absent: No such file"),
        ("[device.ecg.stages.restoration]\nresponse = 'newer'", "has version 2"),
        ("[device.ecg.stages.restoration]\nresponse = 'falling'", "positive and rise"),
        ("[device.ppg.stages.pulse_classes]\ntemplates = 'short'", "same number of points"),
        ("[device.ppg.stages.pulse_classes]\ntemplates = 3", "a file's path"),
    ],
)
def test_a_mistake_in_the_configuration_is_named(tmp_path, text, complaint):
    (tmp_path / "newer").write_text("version = 2\nother = 1")
    (tmp_path / "falling").write_text("version = 1\npoints = [[2, 1, 0], [1, 1, 0]]")
    (tmp_path / "short").write_text("version = 1\nstrong_from = 1\nshapes = [[0, 1, 0]]")
    with pytest.raises(InputError, match=complaint):
        load_config(config(tmp_path, text))


@pytest.mark.parametrize("flag", ["mask", "eeg.mask", "ecg.mask=1", "ecg.smoothing.degree"])
def test_a_malformed_flag_is_refused(flag):
    with pytest.raises(InputError, match=r"write KIND\.NAME"):
        choose_options(None, None, [flag])


def test_a_measured_response_is_stored_and_used_by_analyze(tmp_path):
    square = np.where(np.arange(250 * 40) % 250 < 125, 1.0, -1.0)
    file = edf(tmp_path / "a.edf", 250, gen=square, ecg=through(high_pass(0.5), square, 250))
    measure = ("measure-response", file, "--channel", "ecg", "--output", tmp_path / "front.toml")
    assert "from 1 to" in command(*measure)
    response = load_settings(tmp_path / "front.toml", ResponseFile).measured()
    hz = np.array([0.1, 1, 10])
    assert response.gain(hz) == pytest.approx(high_pass(0.5).gain(hz), rel=0.02)
    with pytest.raises(InputError, match="File exists"):
        command(*measure)

    settings = "[device.ecg]\nband_hz = [0, 40]\nstages.restoration.response = 'front.toml'"
    choice = ("--signal", "ecg=ecg", "--config", config(tmp_path, settings))
    found = map(json.loads, command("analyze", file, *choice, "--json", "--waves").splitlines())
    waves = [m for m in found if m["kind"] == "wave" and m["signal"] == "ecg"]
    wave = np.concatenate([np.ravel(m["data"]) for m in waves])
    # The front end lets each step of the square sag by over 1 mV.
    assert np.ptp(wave[250 * 30 + 30 : 250 * 30 + 110]) < 0.15


def test_learnt_templates_are_stored_and_used_by_analyze(tmp_path):
    light = Feed("ppg", SignalSpec(), Patient(PatientSpec(), seed=1), 1).sample(0, 4000, 100)
    file, shapes = edf(tmp_path / "a.edf", 100, pleth=light[:, 0]), tmp_path / "shapes.toml"
    with pytest.raises(InputError, match="fewer --shapes"):
        command("learn-pulses", file, "--shapes", 30, "--output", shapes)
    assert "2 shapes" in command("learn-pulses", file, "--shapes", 2, "--output", shapes)
    output = command("analyze", file, "--stage", f"ppg.pulse_classes.templates={shapes}", "--json")
    found = [m for m in map(json.loads, output.splitlines()) if m.get("name") == "pulse_class"]
    assert len(found) > 30
    assert np.median([m["similarity"] for m in found]) > 0.95
