"""Follows the pulse rate through movement, by the spectra of light and acceleration."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from tomllib import loads
from typing import NamedTuple

import numpy as np

from dsp_ext.ppg.clues import RATES_BPM, Singles, clues

WEIGHTS = "tracker.toml"
EVERY_S = 2

# Chosen on Wrist PPG During Exercise and Stress-Predict, each person under a fit to the others.
DRIFT_BPM = 3.0
JUMP = 0.002
"""The chance, at each step, that the pulse jumps to any rate, or comes or goes."""
NEWS = 0.36
"""Windows overlap, so each counts for this much."""
NEAR_BPM = 7.0
NARROW = 0.85
LEAST_SUPPORT = 0.35
"""What recent windows must give the rate by themselves. A faint, lasting line is the arm's."""
SUPPORT_WEIGHT = 0.3
LEAST_LATEST = 0.1

_APART_BPM = abs(np.subtract.outer(RATES_BPM, RATES_BPM))
_NEAR = (_APART_BPM < NEAR_BPM).astype(float)
_DRIFT = np.exp(-_APART_BPM / DRIFT_BPM)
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

    def assume(self, rate_bpm: float) -> None:
        """Start from a rate that is known by other means."""
        self._belief = self._support = _DRIFT[:, abs(RATES_BPM - rate_bpm).argmin()]

    def add(self, curves: Singles) -> Track | None:
        """Take a window, `EVERY_S` after the last. There is a rate only if the belief is narrow."""
        log_odds = activations(layers(), clues(curves))[-1][:, 0]
        odds = np.exp(np.minimum(log_odds, 30), dtype=float)
        latest = odds / (1 + odds.sum())
        self._support = self._support + SUPPORT_WEIGHT * (latest - self._support)
        nothing = (1 - 2 * JUMP) * (1 - self._belief.sum()) + JUMP
        belief = (1 - 2 * JUMP) * (_DRIFT @ self._belief) + JUMP / len(odds)
        # One window in four that it learnt from had no pulse.
        belief *= (odds * (len(odds) / 3)) ** NEWS
        self._belief = belief = belief / (belief.sum() + nothing)
        shares = _NEAR @ belief
        near, share = _NEAR[shares.argmax()], float(shares.max())
        if share < NARROW or near @ latest < LEAST_LATEST or near @ self._support < LEAST_SUPPORT:
            return None
        return Track(float(near * belief @ RATES_BPM) / share, share)


@cache
def layers() -> list[Singles]:
    stored = loads(files("dsp_ext.ppg").joinpath(WEIGHTS).read_text())
    return [np.array(layer, np.float32) for layer in stored["layers"]]


def activations(layers: Sequence[Singles], clues: Singles) -> list[Singles]:
    """The clues, and each layer's output. A layer has a row for each input, then one of biases."""
    outputs = [clues]
    for layer in layers:
        sums = outputs[-1] @ layer[:-1] + layer[-1]
        outputs.append(sums if layer is layers[-1] else np.maximum(sums, 0))
    return outputs
