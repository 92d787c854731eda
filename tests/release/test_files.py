"""What the release wrote still opens whole. Never make these fixtures again with later code."""

import re
from importlib.metadata import version

import numpy as np
import pytest

from firmware_protocol import healthypi
from tests.release import reading
from tests.release.conftest import RELEASE
from tests.release.reading import command, messages

CAPTURES = sorted(path.name for path in (RELEASE / "captures").iterdir())


def known(found, name):
    vitals = (m for m in found if m["kind"] == "vital" and m["name"] == name)
    return [vital["value"] for vital in vitals if vital["value"] is not None]


@pytest.fixture(scope="module")
def rest(tmp_path_factory):
    return reading.resting(tmp_path_factory.mktemp("rest") / "rest.csv")


def test_every_command_takes_what_it_took_and_demands_no_more(findings):
    now = reading.usage()
    for name, released in findings["usage"].items():
        for flag, then in released.items():
            assert now[name][flag]["takes"] in {then["takes"], then["takes"].replace("one", "many")}
        demanded = {flag for flag, one in now[name].items() if one["required"]}
        assert demanded <= {flag for flag, one in released.items() if one["required"]}


def test_the_version_is_printed():
    assert command("--version") == f"vitalgate {version('vitalgate')}\n"
    assert re.match(r"\d+\.\d+", version("vitalgate"))


def test_the_configuration_of_every_driver_passes_the_check(folder):
    assert re.search("belt.*cyton.*oximeter", command("check", folder / "devices.toml"), re.DOTALL)


def test_the_journal_has_every_message_of_a_stopped_and_a_killed_run(folder, findings):
    found = reading.journal(folder / "data/ward")
    assert reading.topics(found) == findings["topics"]
    assert len({message.run for message in found}) == 2


def test_the_journal_is_exported_and_analysed(folder, findings):
    now, then = reading.exported(folder / "data", folder), findings["export"]
    assert now["samples"] == then["samples"]
    assert now["sums"] == pytest.approx(then["sums"])
    assert now["annotations"] >= then["annotations"]
    found = messages("analyze", folder / "data", "--config", folder / "gateway.toml", "--json")
    assert np.median(known(found, "heart_rate")) == pytest.approx(140, abs=5)


def healthypi_as_released(signal, values):
    """The release gave its ECG as counts over 128, and it is now in mV."""
    counts_per_mv = healthypi.ECGS[healthypi.Form.MODEL_4].counts_per_mv
    return np.rint(values * counts_per_mv) / 128 if signal == "ecg" else values


@pytest.mark.parametrize("name", CAPTURES)
def test_a_capture_gives_the_same_samples(name, findings):
    corrected = [healthypi_as_released] if name == "healthypi.capture" else []
    now = reading.replayed(RELEASE / "captures" / name, *corrected)
    then = findings["captures"][name]
    assert then["signals"] or then["vitals"]
    assert then["signals"].items() <= now["signals"].items()
    assert set(then["vitals"]) <= set(now["vitals"])


@pytest.mark.parametrize(("model", "mmhg"), [("person.toml", 140), ("network.toml", 130)])
def test_a_pressure_model_gives_its_pressure(rest, model, mmhg):
    found = messages("analyze", rest, "--json", "--stage", f"ppg.pressure.model={RELEASE / model}")
    assert known(found, "systolic")[-1] == pytest.approx(mmhg, abs=1)


def test_pulse_shapes_know_their_pulses(rest):
    stage = f"ppg.pulse_classes.templates={RELEASE / 'shapes.toml'}"
    found = messages("analyze", rest, "--json", "--stage", stage)
    alike = [m["similarity"] for m in found if m.get("name") == "pulse_class"]
    assert len(alike) > 40
    assert np.median(alike) > 0.99


def test_a_response_restores_what_its_front_end_took(rest, tmp_path):
    times_s, ecg, _ = np.loadtxt(rest, delimiter=",", skiprows=1).T
    wave = ecg + 0.5 * np.sin(2 * np.pi * 0.5 * times_s)
    file = reading.table(tmp_path / "sine.csv", **{"ECG (mV)": wave})

    def size(*stage):
        found = messages("analyze", file, "--json", "--waves", *stage)
        waves = [m["data"] for m in found if m["kind"] == "wave" and 25 <= m["t"] < 35]
        rows = np.concatenate(waves)[:, 0]
        return abs(rows @ np.exp(2j * np.pi * 0.5 * times_s[: len(rows)])) / len(rows)

    restored = size("--stage", f"ecg.restoration.response={RELEASE / 'response.toml'}")
    assert restored / size() == pytest.approx(np.sqrt(2), rel=0.1)
