"""Classes of pulse shape, matched in the oriented basis. A class carries no diagnosis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dsp_ext.methods.blocks import Floats
from dsp_ext.methods.oriented import Integers, resample, transform

FULL_SCALE = 1 << 15
RISE_S = 0.35
"""The foot lies no further before the peak."""
LONGEST_S = 2.0
LEARNING_ROUNDS = 50


class PulseClass(NamedTuple):
    shape: int
    """The most similar template, from 1."""
    similarity: float
    """The correlation with it."""
    positive: bool
    strong: bool


def rise_and_sign(
    wave: Floats, peak: int, next_peak: int, rate_hz: float
) -> tuple[int, float] | None:
    """How many rows before each peak its foot may lie, and which way a whole pulse points."""
    rise = min(round(RISE_S * rate_hz), (next_peak - peak) * 2 // 3)
    if not 2 < rise <= peak or next_peak - peak > LONGEST_S * rate_hz or next_peak >= len(wave):
        return None
    if not np.isfinite(wave[peak - rise : next_peak + 1]).all():
        return None
    return rise, np.sign(wave[peak] + wave[next_peak] - 2 * wave[peak:next_peak].mean())


def cut_pulse(wave: Floats, peak: int, next_peak: int, rate_hz: float) -> Floats | None:
    """One pulse, from foot to foot, less the line between them. It may point either way."""
    if (found := rise_and_sign(wave, peak, next_peak, rate_hz)) is None:
        return None
    rise, sign = found
    start, stop = (p - rise + int(np.argmin(sign * wave[p - rise : p])) for p in (peak, next_peak))
    pulse = wave[start : stop + 1] - np.linspace(wave[start], wave[stop], stop + 1 - start)
    return pulse if len(pulse) > 9 and pulse.any() else None


def normalise(pulse: Floats, points: int) -> Floats:
    """The pulse on so many points, upright and with a peak magnitude of one."""
    values = resample(pulse, points)
    return np.asarray(values / np.copysign(max(abs(values).max(), 1e-300), values.sum()))


class Classifier:
    """Matches pulses against templates, given as rows of 3^n points.

    Departures: the similarity is the normalised correlation. The pulse is analysed in one basis
    and the templates in the other, which makes it equal to the correlation in time, until
    coefficients below `negligible` of a template's largest are skipped.
    """

    def __init__(self, templates: Floats, strong_from: float, negligible: float = 0.05) -> None:
        if not np.ptp(templates, axis=1).all():
            raise ValueError("a template is flat")
        self.points = templates.shape[1]
        self._strong_from = strong_from
        units = _quantise(_units(templates))
        spectra = transform(units, dual=True)[:, 1:]
        kept = abs(spectra) > negligible * abs(spectra).max(axis=1, keepdims=True)
        self._count = len(templates)
        self._templates, self._indices = np.nonzero(kept)
        self._weights = spectra[kept] / (self.points * FULL_SCALE**2)
        self.saved_share = 1 - float(kept.mean())
        """Of the comparisons."""

    def classify(self, pulse: Floats) -> PulseClass:
        """Take a pulse from `cut_pulse`."""
        values = resample(pulse, self.points)
        height = abs(values).max()
        values = values / max(height, 1e-300)
        spectrum = transform(_quantise(values))
        positive = bool(spectrum[0] >= 0)
        products = self._weights * spectrum[1:][self._indices]
        norm = max(float(np.linalg.norm(values - values.mean())), 1e-300)
        scores = np.bincount(self._templates, products, self._count) / (norm if positive else -norm)
        best = int(np.argmax(scores))
        similarity = min(float(scores[best]), 1.0)
        return PulseClass(best + 1, similarity, positive, bool(height >= self._strong_from))


def learn_templates(pulses: Sequence[Floats], count: int, points: int) -> tuple[Floats, float]:
    """Up to `count` shapes by k-means on correlation, commonest first, and the median height."""
    if len(pulses) < 5 * count:
        raise ValueError(f"{count} shapes need {5 * count} pulses, and there are {len(pulses)}")
    shapes = np.array([normalise(pulse, points) for pulse in pulses])
    units = _units(shapes)
    # Equal groups along the first principal component make a start that needs no luck.
    centred = units - units.mean(axis=0)
    spread = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    labels = spread.argsort().argsort() * count // len(units)
    for _ in range(LEARNING_ROUNDS):
        groups, sizes = np.unique(labels, return_counts=True)
        templates = np.array([shapes[labels == g].mean(axis=0) for g in groups[np.argsort(-sizes)]])
        labels = np.argmax(units @ _units(templates).T, axis=1)
    return templates, float(np.median([abs(resample(pulse, points)).max() for pulse in pulses]))


def _units(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300))


def _quantise(values: Floats) -> Integers:
    return np.rint(values * FULL_SCALE).astype(np.int64)
