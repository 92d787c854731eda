"""Fits the beat detector's small networks, and stores their weights."""

import textwrap
import warnings

import numpy as np
from numpy.typing import NDArray
from sklearn.neural_network import MLPClassifier

from benchmarks.annotated import Floats
from dsp_ext.ecg.qrs.network import HIDDEN
from dsp_ext.ecg.weights import FOLDER


def fit(values: Floats, truth: NDArray[np.bool_], *, epochs: int, ridge: float = 0.01) -> Floats:
    """Weights as `Network` takes them, with the scaling of the values folded in."""
    mean, spread = values.mean(axis=0), values.std(axis=0) + 1e-6
    scaled = ((values - mean) / spread).astype(np.float32)
    model = MLPClassifier(
        HIDDEN, alpha=ridge, batch_size=512, learning_rate_init=0.004, random_state=0
    )
    with warnings.catch_warnings(action="ignore"):  # It stops before it has converged.
        model.set_params(max_iter=epochs).fit(scaled, truth)
        model.set_params(max_iter=2, learning_rate_init=0.0005, warm_start=True).fit(scaled, truth)
    biases, rows = list(model.intercepts_), list(model.coefs_)
    rows[0] = rows[0] / spread[:, None]
    biases[0] = biases[0] - mean @ rows[0]
    return np.concatenate(
        [np.r_[bias, row.ravel()] for bias, row in zip(biases, rows, strict=True)]
    )


def save(name: str, weights: Floats, script: str) -> None:
    numbers = textwrap.fill(", ".join(f"{round(float(each), 4):g}" for each in weights), 100)
    text = f"# Written by `python -m {script}`.\nweights = [\n{numbers}\n]\n"
    (FOLDER / f"{name}.toml").write_text(text)
