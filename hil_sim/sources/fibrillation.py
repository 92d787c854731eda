"""The waves of fibrillating atria or ventricles, which keep no rate, size or direction."""

import numpy as np

from hil_sim.sources.patient import Patient
from hil_sim.sources.rhythm import Wander
from hil_sim.sources.track import Array, generator

# The mean frequency (Hz), and the size of each wavelet (mV).
_WAVES = {
    "coarse_fibrillation": (4.5, 0.33),
    "fine_fibrillation": (6.0, 0.065),
    "atrial_fibrillation": (6.5, 0.022),
}
# Each wavelet's frequency over the mean, and its direction.
_WAVELETS = (
    (1.0, (0.3, 0.9, 0.3)),
    (0.8, (0.8, 0.2, -0.4)),
    (1.25, (-0.3, 0.5, 0.8)),
    (1.9, (0.15, 0.2, -0.2)),
)


def fibrillation(patient: Patient, times_s: Array) -> Array:
    """The dipole, which is zero in other rhythms."""
    dipole = np.zeros((len(times_s), 3))
    rhythms = patient.rhythm(times_s)
    for rhythm, (mean_hz, size_mv) in _WAVES.items():
        if (during := rhythms == rhythm).any():
            rng = generator(patient.seed, rhythm)
            for pace, direction in _WAVELETS:
                wave = _wavelet(times_s[during], pace * mean_hz, rng)
                dipole[during] += np.outer(size_mv * wave, direction)
    return dipole


def _wavelet(times_s: Array, mean_hz: float, rng: np.random.Generator) -> Array:
    drift, swell = Wander(0.2, 2, rng), Wander(0.1, 1.5, rng)
    cycles = mean_hz * (times_s + 0.15 * drift.integral(times_s))
    return np.asarray((1 + 0.35 * swell(times_s)) * np.sin(2 * np.pi * cycles))
