"""Fits the pulse tracker's network, writes its weights into dsp_ext/ppg, and cross-validates it.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.tracker_fit
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import signal

from benchmarks import bidmc, wrist_pulse, wrists
from benchmarks.bidmc import Floats
from benchmarks.table import data_folder, print_rows
from benchmarks.tracker_lessons import Inventor, Pleth
from dsp_ext.conditioning import Conditioner
from dsp_ext.ppg import tracker
from dsp_ext.ppg.clues import BAND, RATE_HZ, RATES_BPM, Singles, clues
from dsp_ext.ppg.spectra import ROWS, Spectra

LESSONS = 1800
"""For each fold."""
WINDOWS_A_LESSON = 9
HIDDEN = (32, 16)
STEPS, BATCH, STEP, DECAY = 4000, 64, 0.01, 0.01
BLUR_BPM = 2.2
NEAR_S = 15
"""Windows so near to a reference take its rate, so that hard ones are learnt from too."""
LATEST_S = 5
"""A made-up window has the rate of its end, so that a pulse that has stopped counts as none."""


class Example(NamedTuple):
    curves: Singles
    rate_bpm: float
    """0 if there is no pulse."""


def conditioned(wrist: wrists.Wrist) -> Floats:
    """The light and the three axes, as columns."""
    signals = (wrist.light[:, None], wrist.light_hz), (wrist.acceleration_g, wrist.acceleration_hz)
    parts = [Conditioner(BAND, x.shape[1], hz, None).process(x.copy()) for x, hz in signals]
    return np.hstack([part[: min(map(len, parts))] for part in parts])


def without_pulses(wrist: wrists.Wrist) -> Floats:
    """As `conditioned`, less all of the light that keeps time with the ECG."""
    rows = conditioned(wrist)
    beats = np.interp(np.arange(len(rows)) / RATE_HZ, wrist.beats_s, range(len(wrist.beats_s)))
    window = np.hanning(16 * RATE_HZ)
    for overtone in (1, 2, 3):
        turns = np.exp(2j * np.pi * overtone * beats)
        light = rows[:, 0] - np.median(rows[:, 0])
        # The pulse's delay after the beat wanders, so one fit to the whole record would leave it.
        swing = signal.fftconvolve(light / turns, window / window.sum(), "same")
        rows[:, 0] -= 2 * (swing * turns).real
    return rows


def windows(rows: Floats) -> Iterator[tuple[float, Singles]]:
    """The end and the curves of each."""
    spectra = Spectra(1)
    for end in range(ROWS + round(RATE_HZ), len(rows), round(tracker.EVERY_S * RATE_HZ)):
        part = rows[end - ROWS - 1 : end]
        if (curves := spectra.add(part[:, :1], part[:, 1:])) is not None:
            yield end / RATE_HZ, curves


def recorded(wrist: wrists.Wrist, speeds: Sequence[float]) -> Iterator[Example]:
    """Played at several speeds, lest a few people's rates be learnt by heart."""
    rows, times_s = conditioned(wrist), np.arange(wrist.duration_s)
    rates = wrist.rates_bpm(times_s)
    times_s, rates = times_s[np.isfinite(rates)], rates[np.isfinite(rates)]
    for speed in speeds:
        played = signal.resample_poly(rows, 20, round(20 * speed), padtype="line")
        for end_s, curves in windows(played):
            if abs(times_s - speed * end_s).min() <= NEAR_S:
                yield Example(curves, speed * float(np.interp(speed * end_s, times_s, rates)))


def examples(people: Sequence[wrists.Wrist], pleths: Sequence[Pleth]) -> Iterator[Example]:
    """Walks and runs lend only their artefact, because their own pulse often does not show."""
    seated = [each for each in people if "_" not in each.name]
    striding = [each for each in people if each.name.endswith(("walk", "run"))]
    for wrist in people:
        if wrist.name.endswith("bike"):
            yield from recorded(wrist, (0.7, 1, 1.2, 1.45))
    for wrist in seated:
        yield from [*recorded(wrist, (1, 1.5))][::2]
    gestures_g = [conditioned(each)[:, 1:] for each in seated]
    inventor = Inventor(pleths, gestures_g, [without_pulses(each) for each in striding])
    rng = np.random.default_rng(0)
    for _ in range(LESSONS):
        light, acceleration_g, beats_s = inventor.lesson()
        found = [*windows(np.hstack([light, acceleration_g]))]
        for index in rng.permutation(len(found))[:WINDOWS_A_LESSON]:
            end_s, curves = found[index]
            intervals_s = np.diff(beats_s[(beats_s > end_s - LATEST_S) & (beats_s < end_s)])
            yield Example(curves, 60 / intervals_s.mean() if intervals_s.sum() > 1.5 else 0)


def fit(chosen: Sequence[Example]) -> list[Singles]:
    """Adam on the cross-entropy over the rates and "no pulse", whose log odds are 0."""
    rng = np.random.default_rng(0)
    curves, rates_bpm = map(np.array, zip(*chosen, strict=True))
    sizes = pairwise((clues(curves[0]).shape[1], *HIDDEN, 1))
    layers = [rng.normal(0, a**-0.5, (a + 1, b)).astype(np.float32) for a, b in sizes]
    targets = np.exp(-0.5 * ((RATES_BPM - rates_bpm[:, None]) / BLUR_BPM) ** 2)
    targets = (targets / (targets.sum(axis=1, keepdims=True) + 1e-9)).astype(np.float32)
    moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    for step in range(STEPS):
        batch = rng.integers(len(curves), size=BATCH)
        *inputs, result = tracker.activations(layers, clues(curves[batch]))
        odds = np.exp(result.reshape(BATCH, -1).clip(-30, 30))
        error = (odds / (1 + odds.sum(axis=1, keepdims=True)) - targets[batch]).reshape(-1, 1)
        error[abs(error) < 1e-9] = 0  # Subnormal numbers are slow.
        for layer, given, (first, second) in reversed([*zip(layers, inputs, moments, strict=True)]):
            gradient = np.vstack([given.T @ error, np.ones(len(error), np.float32) @ error]) / BATCH
            if layer is not layers[0]:
                error = np.dot(error, layer[:-1].T) * (given > 0)
            first += 0.1 * (gradient - first)
            second += 0.01 * (gradient**2 - second)
            change = first / (np.sqrt(second) + 1e-6) + DECAY * layer
            layer -= STEP * min(1, 2 * (1 - step / STEPS)) * change
    return layers


def write(layers: Sequence[Singles]) -> None:
    tables = ("".join(f"    {row},\n" for row in x.astype(float).round(3).tolist()) for x in layers)
    text = "".join(f"  [\n{table}  ],\n" for table in tables)
    Path(tracker.__file__).with_name(tracker.WEIGHTS).write_text(
        f"# Written by benchmarks.tracker_fit.\nversion = 2\nlayers = [\n{text}]\n"
    )


def fits(data: Path) -> list[list[Singles]]:
    """One without each fold, and last one to all."""
    people = wrists.exercising(data) + wrists.seated(data)
    pleths = [Pleth(each.signal("ppg"), each.beats_s) for each in bidmc.records(data)]
    folds = [
        [*examples([each for each in people if each.fold == fold], pleths)]
        for fold in range(wrists.FOLDS)
    ]
    return [
        fit([each for fold in folds if fold is not left_out for each in fold])
        for left_out in (*folds, None)
    ]


def main(data: Path) -> None:
    fitted = fits(data)
    write(fitted[-1])

    def measure_unseen(wrist: wrists.Wrist) -> wrist_pulse.Result:
        with mock.patch.object(tracker, "layers", return_value=fitted[wrist.fold]):
            return wrist_pulse.measure(wrist)

    print_rows(wrist_pulse.rows(data, measure_unseen))


if __name__ == "__main__":
    main(data_folder())
