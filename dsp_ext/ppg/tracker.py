"""Follows the pulse rate through movement, by the spectra of light and acceleration."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from tomllib import loads
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp_ext.ppg.clues import RATES_BPM, Floats

WEIGHTS = "tracker.toml"
EVERY_S = 2

# Chosen on two people of Wrist PPG During Exercise and four of Stress-Predict.
DRIFT_BPM = 3.0
JUMP = 0.01
"""The chance, at each step, that the pulse jumps to any rate, or comes or goes."""
NEWS = 0.5
"""Windows overlap, so each counts for this much."""
NEAR_BPM = 7.0
NARROW = 0.8
LEAST_SUPPORT = 0.55
"""What recent windows must give the rate by themselves. A faint, lasting line is the arm's."""
SUPPORT_WEIGHT = 0.3
LEAST_LATEST = 0.1

_DRIFT = np.exp(-abs(np.subtract.outer(RATES_BPM, RATES_BPM)) / DRIFT_BPM)
_DRIFT /= _DRIFT.sum(axis=0)


class Track(NamedTuple):
    rate_bpm: float
    belief: float
    """That the pulse is within `NEAR_BPM` of it."""


class RateTracker:
    """A small network rates each window's clues, and a belief over all rates is carried along."""

    def __init__(self) -> None:
        self._belief = np.zeros(len(RATES_BPM))
        """What it leaves of 1 is the belief that no pulse shows."""
        self._support = np.zeros(len(RATES_BPM))

    def add(self, clues: Floats) -> Track | None:
        """Take a window, `EVERY_S` after the last. There is a rate only if the belief is narrow."""
        odds = np.exp(activations(_layers(), clues)[-1][:, 0].clip(-30, 30))
        latest = odds / (1 + odds.sum())
        self._support += SUPPORT_WEIGHT * (latest - self._support)
        nothing = (1 - 2 * JUMP) * (1 - self._belief.sum()) + JUMP
        belief = (1 - 2 * JUMP) * (_DRIFT @ self._belief) + JUMP / len(odds)
        # One window in four that it learnt from had no pulse.
        belief *= (odds * len(odds) / 3) ** NEWS
        self._belief = belief = belief / (belief.sum() + nothing)
        near = _near(RATES_BPM[np.convolve(belief, [1, 2, 1], "same").argmax()])
        share = float(belief[near].sum())
        if share < NARROW or latest[near].sum() < LEAST_LATEST:
            return None
        if self._support[near].sum() < LEAST_SUPPORT:
            return None
        return Track(float(belief[near] @ RATES_BPM[near]) / share, share)


def _near(rate_bpm: float) -> NDArray[np.bool_]:
    return np.asarray(abs(RATES_BPM - rate_bpm) < NEAR_BPM)


@cache
def _layers() -> list[Floats]:
    stored = loads(files("dsp_ext.ppg").joinpath(WEIGHTS).read_text())
    return [np.array(layer) for layer in stored["layers"]]


def activations(layers: Sequence[Floats], clues: Floats) -> list[Floats]:
    """The clues, and each layer's output. A layer has a row for each input, then one of biases."""
    outputs = [clues]
    for layer in layers:
        sums = outputs[-1] @ layer[:-1] + layer[-1]
        outputs.append(sums if layer is layers[-1] else np.maximum(sums, 0))
    return outputs
