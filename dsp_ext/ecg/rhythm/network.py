"""A small convolutional network that reads any number of leads as they arrive.

Each lead passes the same first layers, which also say how far that lead is to be believed. Their
weighted mean passes the rest, which see ten seconds back and one ahead.
`python -m benchmarks.rhythm.train` makes the weights.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

RATE_HZ = 250
FRAME_ROWS = 16
FRAME_S = FRAME_ROWS / RATE_HZ
STEM_TAPS, STEM_STEP = 24, 4
"""At half the rate."""
LARGEST_MV = 10.0
WEIGHTS = Path(__file__).with_name("weights.npz")


class Layer(NamedTuple):
    """It reads three frames that lie `step` apart, and adds to the middle one or the last."""

    step: int
    centred: bool


LEAD_LAYERS = (Layer(1, True), Layer(2, True), Layer(4, True), Layer(8, False))
JOINT_LAYERS = (
    *(Layer(4, True), Layer(8, False), Layer(16, False)),
    *(Layer(32, False), Layer(2, True), Layer(1, True)),
)
DELAY_FRAMES = 1 + sum(layer.step for layer in LEAD_LAYERS + JOINT_LAYERS if layer.centred)
BEAT, VENTRICULAR, RUN, FIBRILLATION = range(4)
"""Each frame's log odds: of a beat, of a ventricular one, of lying in a run of three or more of
those or in fibrillation, and of lying in flutter or fibrillation."""


@cache
def load(path: Path) -> Mapping[str, Floats]:
    with np.load(path) as stored:
        return {name: stored[name].astype(float) for name in stored}


class Network:
    def __init__(self, channels: int) -> None:
        self._weights = load(WEIGHTS)
        self._rows = np.zeros((STEM_TAPS - STEM_STEP, channels))
        self._pasts: dict[str, Floats] = {}

    def process(self, wave: Floats) -> Floats:
        """Take whole frames of rows in mV, NaN where unknown. Give a row of log odds for each.

        Those belong to the frames `DELAY_FRAMES` earlier.
        """
        halved = (wave[::2] + wave[1::2]) / 2
        halved = np.where(np.isnan(halved), 0.0, np.clip(halved, -LARGEST_MV, LARGEST_MV))
        rows = np.concatenate([self._rows, halved])
        self._rows = rows[len(halved) :]
        taps = np.arange(0, len(halved), STEM_STEP)[:, None] + np.arange(STEM_TAPS)
        bands = np.arcsinh(rows.T[:, taps] @ self._weights["stem.weight"])
        bands = np.concatenate([bands, np.abs(bands)], axis=2)
        frames = self._linear("frame", bands.reshape(len(bands), -1, 2 * bands.shape[2]))
        for number, layer in enumerate(LEAD_LAYERS):
            frames = self._layer(f"lead.{number}", layer, frames)
        frames = self._fuse(frames)
        for number, layer in enumerate(JOINT_LAYERS):
            frames = self._layer(f"joint.{number}", layer, frames)
        return np.asarray(self._linear("out", frames)[0])

    def _linear(self, name: str, frames: Floats) -> Floats:
        return frames @ self._weights[f"{name}.weight"] + self._weights[f"{name}.bias"]

    def _layer(self, name: str, layer: Layer, frames: Floats) -> Floats:
        leads, count, width = frames.shape
        past = self._pasts.get(name)
        if past is None:
            past = np.zeros((leads, 2 * layer.step, width))
        known = np.concatenate([past, frames], axis=1)
        self._pasts[name] = known[:, count:]
        middle = known[:, layer.step : layer.step + count]
        hidden = self._linear(f"{name}.read", np.concatenate([known[:, :count], middle, frames], 2))
        change = self._linear(f"{name}.write", np.maximum(hidden, 0))
        return (middle if layer.centred else frames) + change

    def _fuse(self, frames: Floats) -> Floats:
        """Each feature has its own weights, since a lead may show the beats but not their kind."""
        trust = self._linear("trust", frames)
        shares = np.exp(trust - trust.max(axis=0))
        total = (shares * self._linear("value", frames)).sum(axis=0, keepdims=True)
        return np.asarray(total / shares.sum(axis=0))
