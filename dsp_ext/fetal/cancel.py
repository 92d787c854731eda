"""Takes the mother's ECG out of a window of leads."""

from functools import cache

import numpy as np

from dsp_ext.fetal.algebra import inverses
from dsp_ext.fetal.grid import (
    TINY,
    Floats,
    Indices,
    Mask,
    centred,
    diagonals,
    only_known,
    samples,
)
from dsp_ext.fetal.loops import cut, cut_filled, median_sizes, sort_pieces, subtract
from dsp_ext.fetal.maternal import QRS_HALF, QRS_TAPER
from dsp_ext.fetal.rate import usual_interval
from dsp_ext.fetal.separation import periodic_components

RIDGE = 3.0
TRIM = 6
END = samples(0.024)


def without_mother(waves: Floats, known: Mask, beats: Indices) -> Floats:
    """Subtract her mean beat, and then how each QRS differs from it in her periodic components."""
    rest, starts = _without_mean_beat(waves, known, beats), beats - QRS_HALF
    changes = centred(cut(rest, starts, len(QRS_TAPER))) * QRS_TAPER
    unmixing = periodic_components(waves, beats)
    shared = _shared((unmixing @ changes).swapaxes(0, 1)).swapaxes(0, 1)
    mixing = unmixing.T.dot(inverses(unmixing.dot(unmixing.T)[None])[0])
    subtract(rest, starts, np.ascontiguousarray(mixing @ shared))
    return only_known(rest, known)


def _without_mean_beat(waves: Floats, known: Mask, beats: Indices) -> Floats:
    interval = int(usual_interval(beats))
    starts = beats - min(samples(0.25), interval * 2 // 5)
    pieces = cut_filled(waves, known, starts, min(interval, samples(0.8)))
    # Untrimmed, the mean would hold a trace of each fetal beat, and repeat it at the mother's rate.
    trim = len(beats) // TRIM
    sort_pieces(pieces)
    mean = pieces[trim : len(beats) - trim].sum(axis=0) / (len(beats) - 2 * trim)
    rest = waves.copy()
    subtract(rest, starts, _without_steps(mean)[None])
    if known.all():
        return centred(rest)
    rest *= known
    offsets = rest.sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    return np.asarray((rest - offsets[:, None]) * known)


def _without_steps(beat: Floats) -> Floats:
    """A step at either end would look like a small QRS."""
    ends, ramps, fade = _ends(beat.shape[1])
    return np.asarray((beat - beat.dot(ends).dot(ramps)) * fade)


@cache
def _ends(length: int) -> tuple[Floats, Floats, Floats]:
    """What takes the means of both ends, what draws a line between them, and a fade at both."""
    from_ends = np.stack([np.arange(length), np.arange(length)[::-1]])
    fade = np.minimum(1, from_ends.min(axis=0) / END)
    return (from_ends.T < END) / END, 1 - from_ends / (length - 1), fade


def _shared(pieces: Floats) -> Floats:
    """Each of (components, beats, samples), as a ridge regression on the other beats predicts it.

    Breathing and jitter recur from beat to beat. A fetal QRS at a chance lag does not, and stays.
    """
    gram = pieces @ pieces.swapaxes(1, 2)
    powers = diagonals(gram)
    powers += RIDGE * median_sizes(powers)[:, None] + TINY
    inverse = inverses(gram)
    return np.asarray(pieces - inverse @ pieces / diagonals(inverse)[..., None])
