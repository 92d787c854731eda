"""The pressure stage, and the commands that make its models."""

import numpy as np
import pytest

from acquisition.analyses.stages.pressure import ModelFile
from acquisition.choices import choose_options
from dsp_ext.methods.landmarks import FEATURES
from hil_sim.sources import Feed, Patient, PatientSpec, SignalSpec
from streaming.errors import InputError
from streaming.settings import load_settings
from tests.acquisition.analyses.stages.test_settings import command, edf
from tests.support.arrays import play, series
from tests.support.recorded import blocks, merged, record

RATE_HZ = 250
LINE = "version = 1\ninputs = ['ptt3']\ncentres = [0.35]\nscales = [0.01]\n"


@pytest.fixture(scope="module")
def signals():
    patient = Patient(PatientSpec(), seed=1)
    feeds = (Feed(kind, SignalSpec(), patient, 1) for kind in ("ecg", "ppg"))
    return [feed.sample(0, 50 * RATE_HZ, RATE_HZ)[:, 0] for feed in feeds]


@pytest.fixture
def file(tmp_path, signals):
    return edf(tmp_path / "a.edf", RATE_HZ, ecg=signals[0], pleth=signals[1])


def run(ecg, ppg, model=None, frame_s=1.0):
    flag = f"ppg.pressure.model={model}" if model else "ppg.pressure"
    options = [choose_options(None, None, [flag]).signals["ppg"]]
    return play(RATE_HZ, frame_s=frame_s, options=options, ecg={"II": ecg}, ppg={"ir": ppg})


def test_without_a_model_there_are_features_and_no_pressure(signals):
    log, other = (run(*signals, frame_s=frame_s) for frame_s in (1, 0.3))
    found = [event.details for event in log.of("event", name="pulse_features")]
    assert tuple(found[-1]) == FEATURES
    assert found[-1]["ptt3"] == pytest.approx(0.33, abs=0.01)
    assert found == [event.details for event in other.of("event", name="pulse_features")]
    assert not log.of("vital", name="systolic")


@pytest.mark.parametrize("lost", [0, 1])
def test_the_pressure_follows_the_model_and_ends_with_either_signal(tmp_path, signals, lost):
    (tmp_path / "m").write_text(LINE + "layers = [[[-5, -2], [120, 80]]]")
    cut = [wave.copy() for wave in signals]
    cut[lost][35 * RATE_HZ :] = np.nan
    log = run(*cut, tmp_path / "m")
    early = (0.35 - log.of("event", name="pulse_features")[-1].details["ptt3"]) / 0.01
    for name, mmhg in (("systolic", 120 + 5 * early), ("diastolic", 80 + 2 * early)):
        times_s, values = series(log, name)
        assert values[(times_s > 27) & (times_s < 35)] == pytest.approx(mmhg, abs=0.5)
        assert np.isnan(values[(times_s < 17) | (times_s > 44)]).all()
    labels = {vital.label for vital in log.of("vital", name="systolic")}
    assert labels == {"experimental", "no_pulses"}


def test_a_calibration_from_a_journal_is_stored_and_used(tmp_path, signals):
    light = blocks(0, signals[1], signal="ppg", channels=("ir",), unit="counts")
    ward = record(tmp_path / "data", merged(blocks(0, signals[0]), light))
    readings = ("3=180/99", "30=139/91", "35=141/89", "2026-03-01T08:30:40Z=140/90")
    cuffs = [f"--cuff={text}" for text in readings]
    assert "3 of 4" in command("calibrate-pressure", ward, *cuffs, "--output", tmp_path / "m")
    assert series(run(*signals, tmp_path / "m"), "systolic")[1][-1] == pytest.approx(140, abs=1)


def test_a_network_is_trained_from_a_table(tmp_path, file):
    table = tmp_path / "cuffs.csv"
    rows = (f"{file.name},{time_s},130,85\n" for time_s in range(25, 46))
    table.write_text("recording,time,systolic,diastolic\n" + "".join(rows))
    assert "21 of 21 readings to 0.0/0.0" in command(
        "train-pressure", table, "--output", tmp_path / "m"
    )
    assert len(load_settings(tmp_path / "m", ModelFile).layers) == 4
    table.write_text("time,systolic\n1,120")
    with pytest.raises(InputError, match="under the header"):
        command("train-pressure", table, "--output", tmp_path / "n")


@pytest.mark.parametrize(
    ("cuff", "complaint"),
    [
        ("120/80", "give a time"),
        ("30=80/120", "the systolic 10 higher"),
        ("30=nan/80", "from 20 to 300"),
        ("300=120/80", "lasts 50 s"),
        ("30=120/80", "takes 3 readings"),
    ],
)
def test_a_bad_reading_is_named(tmp_path, file, cuff, complaint):
    with pytest.raises(InputError, match=complaint):
        command("calibrate-pressure", file, "--cuff", cuff, "--output", tmp_path / "m")
    assert not (tmp_path / "m").exists()


@pytest.mark.parametrize("layers", ["[[]]", "[[[1, 2]]]", "[[[1], [2]]]", "[[[1, 2], [3]]]"])
def test_a_model_of_the_wrong_shape_is_refused(tmp_path, layers):
    (tmp_path / "m").write_text(f"{LINE}layers = {layers}")
    with pytest.raises(InputError, match="do not fit"):
        choose_options(None, None, [f"ppg.pressure.model={tmp_path / 'm'}"])
