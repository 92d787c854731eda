"""A small convolutional network that reads any number of leads as they arrive.

Each lead passes the same first layers, which also say how far that lead is to be believed. Their
weighted mean passes the rest, which see ten seconds back and one ahead.
`python -m benchmarks.rhythm.train` makes the weights.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsp_ext.ecg.rhythm.layers import Dense, Layers, Residual

RATE_HZ = 250
FRAME_ROWS = 16
FRAME_S = FRAME_ROWS / RATE_HZ
STEM_TAPS, STEM_STEP = 24, FRAME_ROWS // 4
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
def load(path: Path) -> Mapping[str, Dense]:
    with np.load(path) as stored:
        weights = {n.removesuffix(".weight"): stored[n] for n in stored if n.endswith(".weight")}
        return {
            name: Dense(
                weight,
                stored.get(f"{name}.bias", 0 * weight[0]),
                taps=3 if name.endswith(".read") else 1,
            )
            for name, weight in weights.items()
        }


class Network(Layers):
    """Takes rows in mV, NaN where unknown. A frame's log odds come `DELAY_FRAMES` after it."""

    def __init__(self, channels: int) -> None:
        dense = load(WEIGHTS)

        def stack(name: str, layers: Sequence[Layer], leads: int) -> Iterator[Residual]:
            for n, (step, centred) in enumerate(layers):
                read, write = dense[f"{name}.{n}.read"], dense[f"{name}.{n}.write"]
                yield Residual(read, write, step, centred, leads)

        lead, joint = stack("lead", LEAD_LAYERS, channels), stack("joint", JOINT_LAYERS, 1)
        super().__init__(dense, lead, joint, channels, FRAME_ROWS, LARGEST_MV)
