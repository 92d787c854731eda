"""Blood pressure from a pulse's features: a regression for one person, or a small network."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dsp_ext.methods.blocks import Floats
from dsp_ext.methods.landmarks import FEATURES

ARRIVAL = (("ptt3",), ("ptt3",))
EXTENDED = (("ptt1", "ptt2", "ptt3", "ptt9", "t1", "t8"), ("ptt2", "ptt3", "ptt4", "ptt9", "t8"))
"""The regressions' inputs, for the systolic and for the diastolic pressure."""
RETAINED = (
    *("ptt1", "ptt5", "ptt9", "t4"),
    *(f"tr{letter}" for letter in "bcdefghi"),
    *(f"a{letter}" for letter in "defgi"),
)
"""The network's inputs."""
HIDDEN = (64, 64, 64)
LEAST_EXAMPLES = 20
RIDGE = 0.1
EPOCHS, STEP, DECAY = 600, 0.01, 1e-4
LEAST_SCALE_S, LEAST_SCALE = 0.01, 0.03
"""A time or a ratio that varied less than this is not magnified."""
MAX_SCALES = 6.0
"""A model says nothing of a feature that lies further from its centre."""


class Model(NamedTuple):
    inputs: Sequence[str]
    centres: Floats
    scales: Floats
    layers: Sequence[Floats]
    """A row of weights per input, then one of biases. All but the last are logistic."""

    def estimate(self, features: Floats) -> Floats:
        """Systolic and diastolic mmHg for each row of `FEATURES`; NaN outside what it knows."""
        scaled = (_columns(features, self.inputs) - self.centres) / self.scales
        pressures = _forward(self.layers, scaled)[-1]
        known = (abs(scaled) <= MAX_SCALES).all(axis=1) & is_plausible(pressures)
        return np.where(known[:, None], pressures, np.nan)


def is_plausible(pressures_mmhg: Floats) -> np.ndarray:
    systolic, diastolic = pressures_mmhg.T
    return np.asarray((diastolic >= 20) & (systolic >= diastolic + 10) & (systolic <= 300))


def fit_regression(
    features: Floats, pressures_mmhg: Floats, form: Sequence[Sequence[str]] = ARRIVAL
) -> Model:
    """Fit one person's readings.

    Departure: a slight ridge, since the extended inputs depend on each other, and since readings
    at one arrival time say nothing of the slope.
    """
    inputs = [name for name in FEATURES if any(name in names for names in form)]
    least = max(map(len, form)) + 2
    scaled, targets, centres, scales = _examples(features, pressures_mmhg, inputs, least)
    layer = np.zeros((len(inputs) + 1, 2))
    layer[-1] = targets.mean(axis=0)
    for output, names in enumerate(form):
        used = [inputs.index(name) for name in names]
        x = scaled[:, used]
        gram = x.T @ x + RIDGE * np.eye(len(used))
        layer[used, output] = np.linalg.solve(gram, x.T @ targets[:, output])
    return Model(inputs, centres, scales, [layer])


def train_network(features: Floats, pressures_mmhg: Floats) -> Model:
    """Train the 17-64-64-64-2 network. The same examples give the same weights.

    Departures: inputs and outputs are standardised, and Adam with weight decay runs for a fixed
    number of epochs, in place of Levenberg-Marquardt down to a fixed error.
    """
    scaled, targets, centres, scales = _examples(features, pressures_mmhg, RETAINED, LEAST_EXAMPLES)
    mean, spread = targets.mean(axis=0), np.maximum(targets.std(axis=0), 1)
    rng = np.random.default_rng(0)
    sizes = pairwise((len(RETAINED), *HIDDEN, 2))
    layers = [rng.normal(0, inputs**-0.5, (inputs + 1, outputs)) for inputs, outputs in sizes]
    moments = [np.zeros((2, *layer.shape)) for layer in layers]
    for epoch in range(1, EPOCHS + 1):
        gradients = _gradients(layers, scaled, (targets - mean) / spread)
        step = STEP * min(1, 4 * (1 - epoch / EPOCHS))
        for layer, (first, second), gradient in zip(layers, moments, gradients, strict=True):
            gradient[:-1] += DECAY * layer[:-1]
            first += 0.1 * (gradient - first)
            second += 0.001 * (gradient**2 - second)
            size = np.sqrt(second / (1 - 0.999**epoch)) + 1e-8
            layer[:] -= step * first / (1 - 0.9**epoch) / size
    layers[-1] *= spread
    layers[-1][-1] += mean
    return Model(RETAINED, centres, scales, layers)


def _columns(features: Floats, names: Sequence[str]) -> Floats:
    return features[:, [FEATURES.index(name) for name in names]]


def _examples(
    features: Floats, pressures_mmhg: Floats, inputs: Sequence[str], least: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """The complete rows, standardised; their pressures; and the centres and scales."""
    values = _columns(features, inputs)
    whole = np.isfinite(values).all(axis=1)
    if (count := whole.sum()) < least:
        raise ValueError(f"it takes {least} readings with all the features, and there are {count}")
    values = values[whole]
    floors = [LEAST_SCALE_S if name[-1].isdigit() else LEAST_SCALE for name in inputs]
    centres, scales = values.mean(axis=0), np.maximum(values.std(axis=0), floors)
    return (values - centres) / scales, pressures_mmhg[whole], centres, scales


def _forward(layers: Sequence[Floats], scaled: Floats) -> list[Floats]:
    """The input, and each layer's output."""
    outputs = [scaled]
    for layer in layers:
        sums = outputs[-1] @ layer[:-1] + layer[-1]
        outputs.append(sums if layer is layers[-1] else (1 + np.tanh(sums / 2)) / 2)
    return outputs


def _gradients(layers: Sequence[Floats], scaled: Floats, targets: Floats) -> list[Floats]:
    *inputs, result = _forward(layers, scaled)
    error = (result - targets) / len(targets)
    gradients = []
    for layer, given in zip(reversed(layers), reversed(inputs), strict=True):
        gradients.append(np.vstack([given.T @ error, error.sum(axis=0)]))
        error = error @ layer[:-1].T * given * (1 - given)
    return gradients[::-1]
