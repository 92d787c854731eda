"""Takes the mother's ECG out of a window of leads."""

import numpy as np

from dsp_ext.fetal.grid import TINY, Floats, Indices, Mask, quantile, samples, taper
from dsp_ext.fetal.maternal import QRS_HALF
from dsp_ext.fetal.separation import periodic_components
from dsp_ext.kernels.fetal_waves import cut, subtract

RIDGE = 3.0
MODE = 2

_TAPER = taper(QRS_HALF)


def without_mother(waves: Floats, known: Mask, beats: Indices) -> Floats:
    """Subtract her mean beat, and then how each QRS differs from it in her periodic components."""
    rest = _without_mean_beat(waves, known, beats)
    changes = cut(rest, beats - QRS_HALF, len(_TAPER))
    changes = (changes - changes.mean(axis=2, keepdims=True)) * _TAPER
    unmixing = periodic_components(waves, beats) if MODE >= 2 else np.eye(len(waves))
    parts = unmixing @ changes
    if MODE in (0, 3):
        scale = np.sqrt(quantile(np.mean(parts**2, axis=2).T))[:, None] + TINY
        shared = _shared((parts / scale).reshape(1, len(beats), -1)).reshape(parts.shape) * scale
    else:
        shared = _shared(parts.swapaxes(0, 1)).swapaxes(0, 1)
    subtract(rest, beats - QRS_HALF, np.ascontiguousarray(np.linalg.pinv(unmixing) @ shared))
    return rest * known


def _without_mean_beat(waves: Floats, known: Mask, beats: Indices) -> Floats:
    interval = int(quantile(np.diff(beats)))
    starts = beats - min(samples(0.25), interval * 2 // 5)
    length = min(interval, samples(0.8))
    counts = cut(known.astype(np.float64), starts, length).sum(axis=0)
    mean = cut(waves, starts, length).sum(axis=0) / np.maximum(counts, 1)
    from_ends = np.minimum(np.arange(length), np.arange(length)[::-1])
    rest = waves.copy()
    subtract(rest, starts, (mean * np.minimum(1, from_ends / samples(0.04)))[None])
    return rest * known


def _shared(pieces: Floats) -> Floats:
    """Each of (components, beats, samples), as a ridge regression on the other beats predicts it.

    Breathing and jitter recur from beat to beat. A fetal QRS at some chance lag does not, and stays.
    """
    gram = pieces @ pieces.swapaxes(1, 2)
    ridge = RIDGE * quantile(gram.diagonal(axis1=1, axis2=2)) + TINY
    inverse = np.linalg.inv(gram + ridge[:, None, None] * np.eye(gram.shape[1]))
    return np.asarray(pieces - inverse @ pieces / inverse.diagonal(axis1=1, axis2=2)[..., None])
