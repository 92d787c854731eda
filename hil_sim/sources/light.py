"""Red and infrared light through a finger, as a photodiode counts it."""

import numpy as np

from hil_sim.sources.motion import sway_g
from hil_sim.sources.patient import Patient
from hil_sim.sources.rhythm import shorter_interval_s
from hil_sim.sources.track import Array

COLOURS = ("red", "infrared")

_STEADY_COUNTS = np.array([90_000, 120_000])
_PERFUSION = 0.02
_ABSORBED_PER_G = 0.035
_SLOSH_S = 0.08
_LONGEST_RUNOFF_S = 1.8


def light(patient: Patient, times_s: Array, rng: np.random.Generator) -> Array:
    blood = _PERFUSION * (_pulse_wave(patient, times_s) - 0.1 * patient.breath(times_s))
    ratio = (110 - patient.saturation(times_s)) / 25
    movement = _artefact(patient, times_s)  # The same in both colours, as on a real probe.
    absorbed = np.column_stack([ratio * blood + movement, blood + movement])
    return np.asarray(_STEADY_COUNTS * np.exp(-absorbed) + rng.normal(0, 3, absorbed.shape))


def _artefact(patient: Patient, times_s: Array) -> Array:
    """Venous blood follows the acceleration late, not in proportion, and as the probe shifts."""
    push_g = sway_g(patient, times_s - _SLOSH_S) @ np.array([1.0, -0.8, 0.4])
    grip = 1 + 0.25 * np.sin(0.37 * times_s) + 0.15 * np.sin(0.83 * times_s)
    return np.asarray(_ABSORBED_PER_G * grip * (push_g + push_g**2))


def _pulse_wave(patient: Patient, times_s: Array) -> Array:
    """Arterial volume, from 0 to about 1: a shape-keeping curve through each pulse's landmarks."""
    # It takes most of the simulator's start, and only a PPG needs it.
    from scipy.interpolate import PchipInterpolator

    peaks_s, strengths = patient.pulses(times_s[0] - 6, times_s[-1] + 6)
    if not len(peaks_s):
        return np.zeros(len(times_s))
    pace = np.sqrt(shorter_interval_s(peaks_s, 1.2))
    feet_s = peaks_s - 0.16 * pace
    runoff_s = np.minimum(np.append(feet_s[1:], np.inf) - peaks_s, _LONGEST_RUNOFF_S)
    notch_s = np.minimum(0.21 * pace, 0.45 * runoff_s)
    landmarks = [
        (feet_s, 0.0),
        (peaks_s, 1.0),
        (peaks_s + notch_s, 0.46),
        (peaks_s + 1.35 * notch_s, 0.5),  # The dicrotic wave.
        (peaks_s + 0.55 * runoff_s + 0.6 * notch_s, 0.19),
        (peaks_s + 0.999 * runoff_s, 0.0),
    ]
    sizes = strengths * (1 - 0.07 * patient.breath(peaks_s))
    knots_s = np.column_stack([at_s for at_s, _ in landmarks]).ravel()
    heights = np.outer(sizes, [height for _, height in landmarks]).ravel()
    curve = PchipInterpolator(knots_s, heights)
    return np.asarray(curve(np.clip(times_s, knots_s[0], knots_s[-1])), dtype=np.float64)
