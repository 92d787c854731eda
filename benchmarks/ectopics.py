"""Fits the weights in dsp_ext/ecg/origin.py, and cross-validates them by record.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.ectopics
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from benchmarks.annotated import (
    BAND,
    FUSION,
    VENTRICULAR,
    Floats,
    Record,
    arrhythmia,
    condition,
    condition_paced,
)
from benchmarks.scoring import Score, read_signals
from benchmarks.table import data_folder
from dsp_ext.ecg import Beat
from dsp_ext.ecg.origin import WEIGHTS
from dsp_ext.ecg.qrs.detector import QrsDetector
from dsp_ext.ecg.weights import load

FOLDS = 6
ROUNDS = 2
"""Labels steer which shape counts as normal, so the traits depend a little on the weights."""
FIRST_GUESS = {"constant": 1, "earliness": -4, "unlikeness": 1.5, "slowness": 3, "duration": 3}
MISS_COST = 2.5
RIDGE = 300


@dataclass(frozen=True)
class Case:
    """A record's wave, or a made-up variant of it."""

    record: Record
    wave: NDArray[np.float32]
    delay_s: float
    spikes_s: Floats
    speed: float = 1.0

    def run(self, weights: Sequence[float]) -> tuple[Floats, NDArray[np.bool_], Floats]:
        """The labelled beats' times, whether each is ventricular, and their traits."""
        rate_hz, leads = BAND.rate_hz * self.speed, self.wave.shape[1]
        detector = QrsDetector(rate_hz, leads, weights, Beat, load("in_noise"))
        detector.traits = []
        detector.pace(self.spikes_s / self.speed)
        beats = detector.process(np.ascontiguousarray(self.wave, dtype=float))
        times_s = np.array([beat[0] for beat in beats]) * self.speed - self.delay_s
        labels = np.array([beat[3] or "" for beat in beats])
        known = labels != ""
        return times_s[known], labels[known] == "ventricular", np.array(detector.traits)[known]


def cases(record: Record, noises: list[Floats], rng: np.random.Generator) -> Iterator[Case]:
    """The first lead, both, the second; then other axes and rates, with noise or lead changes."""
    wave, delay_s, spikes_s = condition_paced(*record.signals())
    for leads in (wave[:, :1], wave, wave[:, 1:]):
        yield Case(record, leads.astype(np.float32), delay_s, spikes_s)
    minute = np.arange(len(wave))[:, None] / BAND.rate_hz / 60
    for variant in range(5):
        angle = rng.uniform(0, np.pi)
        turned = wave @ [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        if variant < len(noises):
            noise = np.roll(np.nan_to_num(noises[variant]), rng.integers(len(wave)), axis=0)
            turned += noise * np.nanstd(wave) * rng.uniform(0.3, 1) * (minute % 1.5 < 0.5)
        elif variant == len(noises):
            turned = np.where(minute % 6 < 3, wave, turned)
        leads = turned[:, : rng.integers(1, 3)]
        yield Case(record, leads.astype(np.float32), delay_s, spikes_s, rng.uniform(0.85, 1.15))


def fit(training: list[Case]) -> list[float]:
    weights = [FIRST_GUESS.get(name, 0.0) for name in WEIGHTS]
    for _ in range(ROUNDS):
        parts = []
        for case in training:
            times_s, _, traits = case.run(weights)
            symbols = case.record.symbols_at(times_s)
            truth = np.isin(symbols, VENTRICULAR)
            # A record with many ectopics must not outvote the patients with few.
            cost = MISS_COST * np.clip(np.sqrt(200 / max(1, truth.sum())), 0.5, 2)
            use = case.record.scored(times_s, 0) & (symbols != FUSION)
            parts.append((traits[use], truth[use], np.where(truth, cost, 1)[use]))
        weights = regress(*map(np.concatenate, zip(*parts, strict=True))).round(2).tolist()
    return weights


def regress(traits: Floats, truth: Floats, costs: Floats) -> Floats:
    """Logistic regression with a ridge, by Newton's method."""
    ridge = np.diag(RIDGE * traits.var(axis=0))
    weights = np.zeros(traits.shape[1])
    for _ in range(12):
        chance = expit(traits @ weights)
        slope = traits.T @ (costs * (chance - truth)) + ridge @ weights
        bend = (traits.T * (costs * chance * (1 - chance))) @ traits + ridge
        weights -= np.linalg.solve(bend, slope)
    return weights


def main() -> None:
    data, rng = data_folder(), np.random.default_rng(0)
    noises = [condition(*read_signals(data / "nstdb" / name))[0] for name in ("em", "ma")]
    by_record = [list(cases(record, noises, rng)) for record in arrhythmia(data)]
    print(dict(zip(WEIGHTS, fit([case for each in by_record for case in each]), strict=True)))

    scores = {"one lead": Score(), "two leads": Score()}
    for fold in range(FOLDS):
        others = [each for index, each in enumerate(by_record) if index % FOLDS != fold]
        weights = fit([case for each in others for case in each])
        for each in by_record[fold::FOLDS]:
            for name, case in zip(scores, each, strict=False):
                times_s, ventricular, _ = case.run(weights)
                scores[name] += case.record.score_ectopics(times_s[ventricular])
    for name, score in scores.items():
        print(f"{name}: sensitivity {score.sensitivity:.1%}, precision {score.precision:.1%}")


if __name__ == "__main__":
    main()
