"""Atrial fibrillation by the end of Challenge 2017's strips: `python -m benchmarks.strips`.

It also fits the atrial weights again. Every fourth record is held out of all fitting.
"""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from acquisition.analyses.ecg.irregularity import WAVES_LAST_S
from acquisition.analyses.ecg.morphology import AtrialWave
from acquisition.analyses.ecg.settled import STALE_S
from acquisition.analyses.findings import CleanInterval
from acquisition.analyses.patient import SETTLED_S, Patient
from benchmarks.annotations import Floats
from benchmarks.scoring import read_signals
from benchmarks.table import data_folder
from dsp_ext.ecg import irregularity as model
from tests.support.arrays import play

FOLDS = 5
FITTED_FROM = 8
"""Intervals that a strip needs to be fitted to."""
MISS_COST = 2


class Strip:
    def __init__(self, header: Path, label: str) -> None:
        raw, rate_hz = read_signals(header)
        patient = Patient()
        log = play(rate_hz, patient=patient, ecg={"I": raw[:, 0]})
        last = log.of("vital", name="irregular_rhythm")[-1]
        self.truth, self.shown = label == "A", last.value
        self.held_out = int(header.stem[1:]) % 4 == 0
        intervals = patient.between(CleanInterval, 0, last.t - SETTLED_S)
        self.fresh = bool(intervals) and last.t - intervals[-1].time_s <= STALE_S
        self.inputs = []
        for time_s, length_s in intervals:
            waves = patient.between(AtrialWave, time_s - WAVES_LAST_S, time_s)
            self.inputs.append((length_s, waves[-1].atria if waves else None))

    def features(self) -> list[float] | None:
        if len(self.inputs) < FITTED_FROM or not (atria := self.inputs[-1][1]):
            return None
        intervals_s = [length_s for length_s, _ in self.inputs]
        return [model.interval_log_odds(intervals_s), *model.atrial_features(atria)]

    def with_weights(self, weights: Floats) -> bool:
        judge = model.Irregularity(weights.tolist())
        return self.fresh and bool([judge.add(*one) for one in self.inputs][-1])


def fit(strips: Sequence[Strip]) -> Floats:
    """Logistic regression by Newton's method, scaled to the log-odds of the intervals."""
    examples = [(found, strip.truth) for strip in strips if (found := strip.features())]
    x, y = map(np.array, zip(*examples, strict=True))
    share, weights = np.where(y, MISS_COST, 1), np.zeros(x.shape[1])
    for _ in range(12):
        p = 1 / (1 + np.exp(-x @ weights))
        weights += np.linalg.solve((x.T * share * p * (1 - p)) @ x, x.T @ (share * (y - p)))
    return weights[1:] / weights[0] + [model.EVEN, 0, 0]


def f1(results: Sequence[tuple[bool, object]]) -> float:
    """In percent, from pairs of truth and verdict. No answer counts as no."""
    truth, shown = np.array([(a, bool(b)) for a, b in results]).T
    return 200 * (truth & shown).sum() / (truth.sum() + shown.sum())


def main() -> None:
    folder = data_folder() / "cinc2017"
    labels = csv.reader((folder / "REFERENCE.csv").read_text().splitlines())
    strips = [Strip(folder / f"{name}.hea", label) for name, label in labels]
    fitted = [strip for strip in strips if not strip.held_out]
    folded = []
    for fold in range(FOLDS):
        weights = fit([strip for i, strip in enumerate(fitted) if i % FOLDS != fold])
        folded += [(strip.truth, strip.with_weights(weights)) for strip in fitted[fold::FOLDS]]
    held_out = [(strip.truth, strip.shown) for strip in strips if strip.held_out]
    print(f"Weights in use: {model.ATRIAL_WEIGHTS}\nFitted now: {fit(fitted).round(2).tolist()}")
    print(f"F1 of {len(folded)} strips, cross-validated: {f1(folded):.1f}")
    print(f"F1 of {len(held_out)} strips held out: {f1(held_out):.1f}")
    print(f"Answered: {np.mean([strip.shown is not None for strip in strips]):.0%}")


if __name__ == "__main__":
    main()
