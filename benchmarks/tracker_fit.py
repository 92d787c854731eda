"""Fits the pulse tracker's network, and writes its weights into dsp_ext/ppg.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.tracker_fit
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks import bidmc, wrists
from benchmarks.bidmc import Floats
from benchmarks.table import data_folder
from benchmarks.tracker_lessons import Inventor, Pleth
from dsp_ext.conditioning import Conditioner
from dsp_ext.ppg import tracker
from dsp_ext.ppg.clues import BAND, RATE_HZ, RATES_BPM, ROWS, WINDOW_S, clues

LESSONS = 7000
HIDDEN = (32, 16)
EPOCHS, BATCH, STEP, DECAY = 8, 64, 0.01, 0.01
BLUR_BPM = 2.2
NEAR_S = 15
"""Windows so near to a reference take its rate, so that hard ones are learnt from too."""

Example = tuple[Floats, float]
"""A window's clues, and its rate or 0."""


def conditioned(wrist: wrists.Wrist) -> Floats:
    """The light and the three axes, as columns."""
    signals = (wrist.light[:, None], wrist.light_hz), (wrist.acceleration_g, wrist.acceleration_hz)
    parts = [Conditioner(BAND, x.shape[1], hz, None).process(x.copy()) for x, hz in signals]
    return np.hstack([part[: min(map(len, parts))] for part in parts])


def window(rows: Floats, end_s: float) -> Floats:
    part = rows[: round(end_s * RATE_HZ)][-ROWS - 1 :]
    return clues(part[:, :1], part[:, 1:]).astype(np.float32)


def recorded(wrist: wrists.Wrist) -> Iterator[Example]:
    rows = conditioned(wrist)
    ends_s = np.arange(12.0, len(rows) / RATE_HZ, 2)
    rates = wrist.rates_bpm(ends_s)
    known = np.isfinite(rates)
    for end_s in ends_s:
        if abs(ends_s[known] - end_s).min() <= NEAR_S:
            yield window(rows, end_s), float(np.interp(end_s, ends_s[known], rates[known]))


def examples(data: Path) -> Iterator[Example]:
    """The walks and runs lend only their artefact, lest their few rates be learnt by heart."""
    seated = [each for each in wrists.seated(data) if not each.is_set_aside]
    exercising = [each for each in wrists.exercising(data) if not each.is_set_aside]
    inventor = Inventor(
        [Pleth(each.signal("ppg"), each.beats_s) for each in bidmc.records(data)],
        [conditioned(each)[:, 1:] for each in seated],
        [conditioned(each) for each in exercising if "bike" not in each.name],
    )
    for wrist in (*seated, *(each for each in exercising if "bike" in each.name)):
        yield from recorded(wrist)
    for _ in range(LESSONS):
        light, acceleration_g, beats_s = inventor.lesson()
        for end_s in (10, 17, 24):
            intervals_s = np.diff(beats_s[(beats_s > end_s - WINDOW_S) & (beats_s < end_s)])
            rate = 60 / intervals_s.mean() if len(intervals_s) > 1 else 0
            yield window(np.hstack([light, acceleration_g]), end_s), rate


def fit(windows: Floats, rates_bpm: Floats) -> list[Floats]:
    """Adam on the cross-entropy over the rates and "no pulse", whose log odds are 0."""
    rng = np.random.default_rng(0)
    sizes = pairwise((windows.shape[2], *HIDDEN, 1))
    layers = [rng.normal(0, a**-0.5, (a + 1, b)).astype(np.float32) for a, b in sizes]
    targets = np.exp(-0.5 * ((RATES_BPM - rates_bpm[:, None]) / BLUR_BPM) ** 2)
    targets = (targets / (targets.sum(axis=1, keepdims=True) + 1e-9)).astype(np.float32)
    moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    steps = EPOCHS * len(windows) // BATCH
    for step in range(steps):
        batch = rng.integers(len(windows), size=BATCH)
        *inputs, result = tracker.activations(layers, np.concatenate(windows[batch]))
        odds = np.exp(result.reshape(BATCH, -1).clip(-30, 30))
        error = (odds / (1 + odds.sum(axis=1, keepdims=True)) - targets[batch]).reshape(-1, 1)
        for layer, given, (first, second) in reversed([*zip(layers, inputs, moments, strict=True)]):
            gradient = np.vstack([given.T @ error, error.sum(axis=0)]) / BATCH
            error = error @ layer[:-1].T * (given > 0)
            first += 0.1 * (gradient - first)
            second += 0.01 * (gradient**2 - second)
            change = first / (np.sqrt(second) + 1e-6) + DECAY * layer
            layer -= STEP * min(1, 2 * (1 - step / steps)) * change
    return layers


if __name__ == "__main__":
    fitted = fit(*map(np.array, zip(*examples(data_folder()), strict=True)))
    tables = ("".join(f"    {row},\n" for row in x.astype(float).round(3).tolist()) for x in fitted)
    text = "".join(f"  [\n{table}  ],\n" for table in tables)
    Path(tracker.__file__).with_name(tracker.WEIGHTS).write_text(
        f"# Written by benchmarks.tracker_fit.\nversion = 1\nlayers = [\n{text}]\n"
    )
