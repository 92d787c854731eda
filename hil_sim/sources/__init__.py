"""What simulated devices measure: a synthetic patient or a recording, and noise."""

from hil_sim.sources.feed import Feed
from hil_sim.sources.patient import Patient
from hil_sim.sources.ramp import RAMP_PERIOD, RAMP_STEPS
from hil_sim.sources.spec import NoiseSpec, PatientSpec, SignalSpec

__all__ = [
    "RAMP_PERIOD",
    "RAMP_STEPS",
    "Feed",
    "NoiseSpec",
    "Patient",
    "PatientSpec",
    "SignalSpec",
]
