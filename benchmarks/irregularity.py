"""Fibrillation against other rhythm, by time, from the databases' own beats.

`python -m benchmarks.irregularity` fits the weights again, prints them and cross-validates.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from acquisition.analyses.ecg.morphology import LONGEST_INTERVAL_S
from acquisition.analyses.patient import SETTLED_S
from benchmarks.annotations import Flags, Floats, fibrillating, intervals
from benchmarks.table import Row, data_folder, print_rows
from dsp_ext.ecg.irregularity import ENOUGH, LONG, WEIGHTS, Irregularity, Verdict, features

EVERY = {"afdb": 8, "nsrdb": 32, "mitdb": 2}
"""Of each database, one beat in so many is fitted to."""
SLOWER, SLOWED_EVERY = 1.5, 4
"""Fibrillation is mostly fast in these records, so some is fitted again, slowed."""


@dataclass
class Series:
    record: Path

    def __post_init__(self) -> None:
        times_s, intervals_s = intervals(self.record, without="VE")
        keep = intervals_s < LONGEST_INTERVAL_S
        self.times_s, self.intervals_s = times_s[keep], intervals_s[keep]

    def features_at(self, beats: Iterable[int], stretch: float = 1) -> Floats:
        series = stretch * self.intervals_s
        return np.array([features(series[max(i + 1 - LONG, 0) : i + 1]) for i in beats])

    @cached_property
    def examples(self) -> tuple[Floats, Flags]:
        beats = np.arange(LONG, len(self.times_s), EVERY[self.record.parent.name])
        truth = fibrillating(self.record, self.times_s[beats] + SETTLED_S)
        slowed = self.features_at(beats[truth][::SLOWED_EVERY], SLOWER).reshape(-1, len(WEIGHTS))
        return np.vstack([self.features_at(beats), slowed]), np.r_[truth, [True] * len(slowed)] > 0

    def seconds(self, verdicts: list[bool]) -> tuple[Flags, Flags]:
        """Each second's truth, and the verdict that the gateway would show in it."""
        known_s = self.times_s[ENOUGH - 1 :] + SETTLED_S
        seconds = np.arange(np.ceil(known_s[0]), self.times_s[-1])
        shown = np.array(verdicts)[known_s.searchsorted(seconds, "right") - 1]
        return fibrillating(self.record, seconds), shown

    def shipped(self) -> tuple[Flags, Flags]:
        return self.seconds(list(map(Irregularity().add, self.intervals_s.tolist()))[ENOUGH - 1 :])

    def with_weights(self, weights: Floats) -> tuple[Flags, Flags]:
        log_odds = self.features_at(range(ENOUGH - 1, len(self.intervals_s))) @ weights
        return self.seconds(list(map(Verdict().add, log_odds.tolist())))


def load(data: Path, database: str) -> list[Series]:
    return [Series(path.with_suffix("")) for path in sorted(data.glob(f"{database}/*.hea"))]


def rates(results: Iterable[tuple[Flags, Flags]]) -> tuple[float, float]:
    """Sensitivity and specificity in percent, from pairs of truth and verdict."""
    truth, shown = map(np.concatenate, zip(*results, strict=True))
    return 100 * shown[truth].sum() / max(truth.sum(), 1), 100 * np.mean(~shown[~truth])


def fit(training: list[Series]) -> Floats:
    """Logistic regression by Newton's method, with the two classes weighted equally."""
    x, y = map(np.concatenate, zip(*(series.examples for series in training), strict=True))
    share, weights = np.where(y, 1 / y.mean(), 1 / (1 - y.mean())), np.zeros(x.shape[1])
    for _ in range(12):
        p = 1 / (1 + np.exp(-x @ weights))
        weights += np.linalg.solve((x.T * share * p * (1 - p)) @ x, x.T @ (share * (y - p)))
    return weights


def rows(
    data: Path, judge: Callable[[Series], tuple[Flags, Flags]] = Series.shipped
) -> Iterator[Row]:
    afdb, nsrdb = ([judge(series) for series in load(data, name)] for name in ("afdb", "nsrdb"))
    for name, results in (("afdb", afdb), ("afdb and nsrdb", afdb + nsrdb)):
        measure = f"Fibrillation by time, sensitivity / specificity, {name}"
        yield Row(measure, "{:.1f} / {:.1f} %".format(*rates(results)))


def main() -> None:
    data = data_folder()
    everyone = [series for database in EVERY for series in load(data, database)]

    def left_out(series: Series) -> tuple[Flags, Flags]:
        return series.with_weights(fit([other for other in everyone if other != series]))

    print(f"Weights in use: {WEIGHTS}\nFitted now: {tuple(fit(everyone).round(2).tolist())}")
    print("With each record left out of its own fit:\n")
    print_rows(rows(data, left_out))


if __name__ == "__main__":
    main()
