"""The oriented basis: its speed, and classes of BIDMC pulses beside matching in time."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from acquisition.training.stage_files import read_pulses
from benchmarks.methods._signals import Floats
from benchmarks.speed.timing import best_cpu_s
from benchmarks.table import Claim
from dsp_ext.methods.oriented import express_score, transform
from dsp_ext.methods.pulse_classes import Classifier, learn_templates, normalise

SHAPES = 6


def agreement(classifier: Classifier, templates: Floats, pulses: Sequence[Floats]) -> float:
    """The share of pulses that get the template with which they correlate best in time."""
    shapes = np.array([normalise(pulse, classifier.points) for pulse in pulses])
    centred = templates - templates.mean(axis=1, keepdims=True)
    in_time = np.argmax(shapes @ centred.T / np.linalg.norm(centred, axis=1), axis=1) + 1
    return float(np.mean(in_time == [classifier.classify(pulse).shape for pulse in pulses]))


def time_over_fft(points: int) -> float:
    values = np.random.default_rng(0).integers(-2048, 2048, (200_000 // points, points))
    floats = values.astype(float)
    runs = (lambda: transform(values), lambda: np.fft.rfft(floats))
    ours_s, fft_s = best_cpu_s(*runs, repeats=25)
    return ours_s / fft_s


def rows(data: Path) -> Iterator[Claim]:
    ratios = " / ".join(f"{time_over_fft(points):.2f}" for points in (9, 81, 729))
    yield Claim("Time over NumPy's real FFT, N = 9 / 81 / 729", "", ratios)
    records = [read_pulses(path, "PLETH") for path in sorted(data.glob("bidmc/bidmc??.hea"))]
    learnt = [pulse for pulses in records[::2] for pulse in pulses[::4]]
    tested = [pulse for pulses in records[1::2] for pulse in pulses]
    for points in (9, 27):
        templates, strong_from = learn_templates(learnt, SHAPES, points)
        for negligible in (0, 0.02, 0.05, 0.1):
            classifier = Classifier(templates, strong_from, negligible)
            agreed = agreement(classifier, templates, tested)
            yield Claim(
                f"{len(tested)} pulses, N = {points}, skipping under {negligible:g} of the largest",
                "saves 11 to 67 %" if negligible and points == 9 else "",
                f"saves {100 * classifier.saved_share:.0f} %",
                f"agrees with matching in time: {100 * agreed:.1f} %",
            )
    scores = np.percentile([express_score(normalise(pulse, 9)) for pulse in tested], [5, 50, 95])
    spread = " / ".join(f"{score:.2f}" for score in scores)
    yield Claim("Express score of those pulses, 5 / 50 / 95 %", "1 for the ideal pulse", spread)
