"""Hearts as moving dipoles, seen by the 12 standard leads and from the abdomen.

A beat is a sum of Gaussian waves, each with its own direction: x to the left, y to the feet and
z to the back. Waves are placed in time, not by phase of the cycle, so a QRS keeps its width at
any rate.
"""

from collections.abc import Sequence

import numpy as np

from hil_sim.sources.fibrillation import fibrillation
from hil_sim.sources.patient import Patient
from hil_sim.sources.rhythm import shorter_interval_s
from hil_sim.sources.track import Array

LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
ABDOMINAL_LEADS = ("abdomen_1", "abdomen_2", "abdomen_3", "abdomen_4")

# At 60 a minute: time from the R peak (s), width (s), the power of the RR interval by which those
# two scale (a half is Bazett's rule), and the direction (mV).
_WAVES = np.array(
    [
        [-0.168, 0.017, 0.35, 0.03, 0.09, -0.05],  # P, right atrium
        [-0.136, 0.017, 0.35, 0.07, 0.07, 0.025],  # P, left atrium
        [-0.027, 0.007, 0.0, -0.14, -0.07, -0.17],  # Q, septum
        [-0.011, 0.008, 0.0, 0.25, 0.16, -0.42],  # R, apex
        [0.0015, 0.0095, 0.0, 1.15, 0.70, 0.42],  # R, free wall
        [0.023, 0.009, 0.0, -0.22, -0.17, 0.52],  # S, base
        [0.160, 0.060, 0.5, 0.025, 0.012, -0.05],  # ST segment
        [0.240, 0.046, 0.5, 0.15, 0.10, -0.11],  # T, slow rise
        [0.285, 0.031, 0.5, 0.22, 0.12, -0.14],  # T, quick fall
    ]
)
_ECTOPIC_P = [-0.140, 0.017, 0.35, 0.02, -0.13, 0.02]
_SHAPES = {
    "normal": _WAVES,
    "without_p": _WAVES[2:],
    "supraventricular": np.vstack([_ECTOPIC_P, _WAVES[2:]]),
    # Spreading through muscle is slow, and recovery then runs the other way.
    "ventricular": np.array(
        [
            [-0.035, 0.020, 0.0, 0.20, 0.20, 0.25],
            [0.0, 0.025, 0.0, 0.45, 1.35, 0.75],
            [0.048, 0.018, 0.0, 0.25, 0.10, 0.35],
            [0.190, 0.055, 0.5, -0.10, -0.20, -0.15],
            [0.280, 0.050, 0.5, -0.20, -0.42, -0.30],
        ]
    ),
    "paced": np.array(  # From the apex of the right ventricle, so upward and to the back.
        [
            [0.0, 0.026, 0.0, 0.45, -1.05, 0.70],
            [0.052, 0.020, 0.0, 0.35, -0.25, 0.35],
            [0.210, 0.060, 0.5, -0.08, 0.14, -0.12],
            [0.310, 0.050, 0.5, -0.17, 0.32, -0.25],
        ]
    ),
}
_SPIKE_WIDTH_S = 0.001
_SPIKE_DIRECTION = np.array([0.4, 0.9, 0.4])  # Of size 1 in lead II.
_BEFORE_S, _AFTER_S = 0.3, 0.6
_LONGEST_RR_S = 1.4
_FETAL_TIME_SCALE = 0.55

# Dower's lead vectors for I, II and V1 to V6.
_LEAD_VECTORS = np.array(
    [
        [0.632, -0.235, 0.059],
        [0.235, 1.066, -0.132],
        [-0.515, 0.157, -0.917],
        [0.044, 0.164, -1.387],
        [0.882, 0.098, -1.277],
        [1.213, 0.127, -0.601],
        [1.125, 0.127, -0.086],
        [0.831, 0.076, 0.230],
    ]
)
_LIMB_LEADS = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
_CHEST_SWAY_MV = np.array([0.02, 0.035, 0.04, 0.045, 0.04, 0.035, 0.03, 0.025])

# The mother's heart is far away, so her leads look alike. The fetus lies between the electrodes.
_MATERNAL_VECTORS = np.array(
    [[0.06, 0.10, 0.01], [0.11, 0.04, -0.03], [-0.02, -0.11, -0.04], [0.03, 0.09, -0.05]]
)
_FETAL_VECTORS = np.array([[-0.7, 0.1, 0.4], [0.2, 0.8, -0.3], [0.8, 0.2, 0.1], [-0.3, -0.6, -0.4]])
_ABDOMINAL_SWAY_MV = np.array([0.012, 0.02, -0.015, 0.008])


def twelve_leads(patient: Patient, times_s: Array, rng: np.random.Generator) -> Array:
    dipole, sway = _adult(patient, times_s)
    measured = dipole @ _LEAD_VECTORS.T + np.outer(sway, _CHEST_SWAY_MV)
    measured += rng.normal(0, 0.003, measured.shape)
    return np.hstack([measured[:, :2] @ _LIMB_LEADS.T, measured[:, 2:]])


def abdominal_leads(patient: Patient, times_s: Array, rng: np.random.Generator) -> Array:
    mother, sway = _adult(patient, times_s)
    beats_s = patient.fetal_beats_s(times_s[0] - 3, times_s[-1] + 3)
    sizes = patient.fetal_size(beats_s) * _height(_MATERNAL_VECTORS) / _height(_FETAL_VECTORS)
    shapes = [_WAVES] * len(beats_s)
    fetus = _dipole(times_s, beats_s, shapes, sizes, _FETAL_TIME_SCALE, slow_waves=0.4)
    leads = mother @ _MATERNAL_VECTORS.T + fetus @ _FETAL_VECTORS.T
    return np.asarray(
        leads + np.outer(sway, _ABDOMINAL_SWAY_MV) + rng.normal(0, 0.001, leads.shape)
    )


def _adult(patient: Patient, times_s: Array) -> tuple[Array, Array]:
    """The dipole, and the movement of the baseline."""
    beats_s, origins = patient.beats(times_s[0] - 3, times_s[-1] + 3)
    origins = np.where(patient.rhythm(beats_s) == "atrial_fibrillation", "without_p", origins)
    beating = _dipole(times_s, beats_s, [_SHAPES[one] for one in origins], np.ones(len(beats_s)))
    x, y, z = (beating + fibrillation(patient, times_s) + _spikes(patient, times_s)).T
    breath = patient.breath(times_s)
    turn = 0.05 * breath  # Filling lungs pull the heart upright, and insulate it.
    dipole = np.column_stack([x - turn * y, y + turn * x, z]) * (1 - 0.08 * breath)[:, None]
    vigour, step = patient.gait(times_s)
    return dipole, breath + 2 * vigour * np.sin(step)


def _spikes(patient: Patient, times_s: Array) -> Array:
    spikes = np.zeros(len(times_s))
    for spike_s in patient.spikes_s(times_s[0] - 0.1, times_s[-1] + 0.1):
        spikes += _bell((times_s - spike_s) / _SPIKE_WIDTH_S)
    return np.outer(patient.spec.spike_mv * spikes, _SPIKE_DIRECTION)


def _bell(widths: Array) -> Array:
    return np.asarray(np.exp(-np.minimum(0.5 * widths**2, 50)))  # No underflow.


def _dipole(
    times_s: Array,
    beats_s: Array,
    shapes: Sequence[Array],
    sizes: Array,
    time_scale: float = 1,
    slow_waves: float = 1,
) -> Array:
    """Every duration is multiplied by `time_scale`, and the size of P and T by `slow_waves`."""
    intervals = shorter_interval_s(beats_s / time_scale, _LONGEST_RR_S)
    dipole = np.zeros((len(times_s), 3))
    for beat_s, interval, waves, size in zip(beats_s, intervals, shapes, sizes, strict=True):
        centres_s, widths_s, powers = waves[:, :3].T
        directions = waves[:, 3:] * np.where(powers > 0, slow_waves, 1)[:, None]
        near = slice(*times_s.searchsorted([beat_s - _BEFORE_S, beat_s + _AFTER_S]))
        since_s = (times_s[near, None] - beat_s) / (time_scale * interval**powers)
        dipole[near] += _bell((since_s - centres_s) / widths_s) @ (size * directions)
    return dipole


def _height(lead_vectors: Array) -> float:
    """A QRS from peak to peak, as the mean over some leads."""
    qrs = _dipole(np.linspace(-0.05, 0.05, 101), np.zeros(1), [_WAVES], np.ones(1))
    return float(np.ptp(qrs @ lead_vectors.T, axis=0).mean())
