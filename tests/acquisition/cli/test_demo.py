"""The demo's patient, on a virtual clock."""

import tomllib
from importlib.resources import files

from tests.support.rig import Rig


def test_the_first_alarm_is_an_emergency_that_comes_after_a_minute_and_passes():
    scenario = files("acquisition.cli").joinpath("demo_scenario.toml").read_text()
    (device,) = tomllib.loads(scenario)["device"]
    del device["abdominal"], device["accel"]  # They cost the most, and have no part in it.
    log = Rig(device).run(90).between(0, 89)

    first = log.of("alarm", state="active")[0]
    assert (first.name, first.priority) == ("ventricular_tachycardia", "high")
    assert 60 < first.t < 66
    assert log.states("ventricular_tachycardia")[-1] == "latched"
