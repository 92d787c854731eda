"""Takes the mother's ECG out of a window of leads."""

import numpy as np

from dsp_ext.fetal.grid import TINY, Floats, Indices, Mask, quantile, samples, taper
from dsp_ext.fetal.loops import cut, subtract
from dsp_ext.fetal.maternal import QRS_HALF
from dsp_ext.fetal.separation import periodic_components

RIDGE = 3.0
TRIM = 6
END = samples(0.024)

_TAPER = taper(QRS_HALF)


def without_mother(waves: Floats, known: Mask, beats: Indices) -> Floats:
    """Subtract her mean beat, and then how each QRS differs from it in her periodic components."""
    rest = _without_mean_beat(waves, known, beats)
    changes = cut(rest, beats - QRS_HALF, len(_TAPER))
    changes = (changes - changes.mean(axis=2, keepdims=True)) * _TAPER
    unmixing = periodic_components(waves, beats)
    shared = _shared((unmixing @ changes).swapaxes(0, 1)).swapaxes(0, 1)
    subtract(rest, beats - QRS_HALF, np.ascontiguousarray(np.linalg.pinv(unmixing) @ shared))
    return rest * known


def _without_mean_beat(waves: Floats, known: Mask, beats: Indices) -> Floats:
    interval = int(quantile(np.diff(beats)))
    starts = beats - min(samples(0.25), interval * 2 // 5)
    length = min(interval, samples(0.8))
    pieces, seen = cut(waves, starts, length), cut(known.astype(np.float64), starts, length)
    pieces += (1 - seen) * pieces.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    # Untrimmed, the mean would hold a trace of each fetal beat, and repeat it at the mother's rate.
    trim = len(beats) // TRIM
    mean = np.sort(pieces, axis=0)[trim : len(beats) - trim].mean(axis=0)
    # A step at either end would look like a small QRS.
    mean -= np.linspace(mean[:, :END].mean(axis=1), mean[:, -END:].mean(axis=1), length, axis=1)
    from_ends = np.minimum(np.arange(length), np.arange(length)[::-1])
    rest = waves.copy()
    subtract(rest, starts, (mean * np.minimum(1, from_ends / END))[None])
    rest *= known
    offsets = rest.sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    return np.asarray((rest - offsets[:, None]) * known)


def _shared(pieces: Floats) -> Floats:
    """Each of (components, beats, samples), as a ridge regression on the other beats predicts it.

    Breathing and jitter recur from beat to beat. A fetal QRS at a chance lag does not, and stays.
    """
    gram = pieces @ pieces.swapaxes(1, 2)
    ridge = RIDGE * quantile(gram.diagonal(axis1=1, axis2=2)) + TINY
    inverse = np.linalg.inv(gram + ridge[:, None, None] * np.eye(gram.shape[1]))
    return np.asarray(pieces - inverse @ pieces / inverse.diagonal(axis1=1, axis2=2)[..., None])
