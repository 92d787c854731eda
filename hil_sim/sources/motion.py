"""An accelerometer on the chest: x to the right, y to the feet, z forward."""

import numpy as np

from hil_sim.sources.patient import FALL_S, Patient
from hil_sim.sources.rhythm import ease
from hil_sim.sources.track import Array

AXES = ("x", "y", "z")


def acceleration(patient: Patient, times_s: Array, rng: np.random.Generator) -> Array:
    tilt, roll = patient.tilt_and_roll(times_s)
    tilt = tilt + 0.012 * patient.breath(times_s)
    up = np.column_stack([np.sin(tilt) * np.sin(roll), -np.cos(tilt), np.sin(tilt) * np.cos(roll)])
    total = up + sway_g(patient, times_s)
    for impact_s in patient.falls_s(times_s[0] - 3, times_s[-1] + FALL_S):
        total += _fall(times_s - impact_s, up)
    return np.asarray(total + rng.normal(0, 0.003, total.shape))


def sway_g(patient: Patient, times_s: Array) -> Array:
    """What walking adds to each axis."""
    vigour, step = patient.gait(times_s)
    bounce = 0.25 * np.sin(step) + 0.09 * np.sin(2 * step + 0.8) + 0.04 * np.sin(3 * step + 2)
    sway = np.column_stack([0.1 * np.sin(step / 2), -bounce, 0.14 * np.cos(step + 0.4)])
    return np.asarray(vigour[:, None] * sway)


def _fall(since_impact_s: Array, up: Array) -> Array:
    """Growing weightlessness, the blow, a rebound, and the body coming to rest."""
    drop = ease(since_impact_s / FALL_S * 1.4 + 1) - ease(since_impact_s / 0.05 + 1)
    after_s = np.maximum(since_impact_s, 0)
    blow = 3.8 * np.exp(-0.5 * (since_impact_s / 0.028) ** 2)
    rebound = np.exp(-after_s / 0.22) * np.sin(2 * np.pi * 5 * after_s)
    jolt = np.outer(rebound, [0.7, -0.9, 0.3]) + np.outer(blow, [0.15, -0.3, 0])
    return np.asarray(up * (blow - 0.75 * drop - 0.6 * rebound)[:, None] + jolt)
