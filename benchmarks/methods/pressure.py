"""Blood pressure against arterial lines, split by time and by person, beside a constant."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from acquisition.analyses.stages.pressure import WINDOW_S
from acquisition.offline import Track
from acquisition.opening import open_file
from acquisition.training.pressure import read_features
from benchmarks.bidmc import challenge_records
from benchmarks.methods._signals import Floats
from benchmarks.table import Claim
from dsp_ext.methods import pressure
from streaming.recordings import open_recording

PEOPLE = (("04",), ("06", "07", "08", "09"), ("22", "23"), ("24",))
TIMES_S = np.arange(60.0, 480, 10)
SPLIT_S = 240
CHALLENGE_TIMES_S = np.arange(60.0, 111, 10)
CHALLENGE_DELAY_S = 0.8
"""Its pulses keep time with the beat about 1.15 s before them, which is too late for the stage."""
FOLDS = 5
SHAPE = ("t1", "t2", "t3", "trb", "trc", "trd", "ab", "ad")
"""Features that nearly every pulse has, and that no delay of the monitor's changes."""


class Learner:
    """A method that the stage does not have, on all features, to see whether any would do."""

    def __init__(self, regressor: Any, features: Floats, pressures_mmhg: Floats) -> None:
        known = np.isfinite(features[:, 0])
        steps = SimpleImputer(strategy="median"), StandardScaler(), clone(regressor)
        self._model = make_pipeline(*steps).fit(features[known], pressures_mmhg[known])

    def estimate(self, features: Floats) -> Floats:
        return np.where(np.isfinite(features[:, :1]), self._model.predict(features), np.nan)


FITS: dict[str, tuple[Callable[[Floats, Floats], pressure.Model | Learner], str]] = {
    "Regression on arrival": (pressure.fit_regression, "RMSE 7.19 / 9.84"),
    "Extended regression": (
        partial(pressure.fit_regression, form=pressure.EXTENDED),
        "RMSE 7.03 / 5.78",
    ),
    "Regression on shape": (partial(pressure.fit_regression, form=(SHAPE, SHAPE)), ""),
    "Network": (pressure.train_network, "RMSE 2.18 / 1.38, MAE 1.72 / 1.10"),
    "Strong ridge on all features": (partial(Learner, Ridge(300)), ""),
    "Forest on all features": (
        partial(Learner, ExtraTreesRegressor(min_samples_leaf=8, max_features=0.3, random_state=0)),
        "",
    ),
}


class Minutes(NamedTuple):
    """A row for each minute that has a reference. They overlap."""

    ends_s: Floats
    features: Floats
    pressures_mmhg: Floats

    def between(self, start_s: float, stop_s: float) -> "Minutes":
        inside = (self.ends_s - WINDOW_S >= start_s) & (self.ends_s <= stop_s)
        return Minutes(*(column[inside] for column in self))


def join(parts: Sequence[Minutes]) -> Minutes:
    return Minutes(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Advanced(Track):
    """A pleth less the monitor's own delay."""

    rows: int

    def read(self, start: int, stop: int) -> Floats:
        return super().read(min(start + self.rows, self.length), min(stop + self.rows, self.length))


def read_minutes(path: Path, ends_s: Floats = TIMES_S, delay_s: float = 0) -> Minutes:
    """The reference is the median of the highs and lows of 2 s spans, if nine in ten pulsate."""
    recording = open_recording(path)
    line = next(c for c in recording.channels if c.name.strip(", ") in ("ABP", "ART"))
    count = round(ends_s[-1]) // 2
    spans = recording.read([line], 0, round(2 * count * line.rate_hz)).reshape(count, -1)
    extremes = np.column_stack([spans.max(axis=1), spans.min(axis=1)])
    minutes = [extremes[round(t - WINDOW_S) // 2 : round(t) // 2] for t in ends_s]
    kept = np.array([pressure.is_plausible(minute).mean() >= 0.9 for minute in minutes])
    device = open_file(path, ["ecg=II", "ppg=PLETH"], None, None)
    pleth = device.tracks["ppg"]
    device.tracks["ppg"] = Advanced(**vars(pleth), rows=round(delay_s * pleth.info.rate_hz))
    features = read_features(device, ends_s)
    return Minutes(ends_s[kept], features[kept], np.median(minutes, axis=1)[kept])


def score(name: str, split: str, folds: Sequence[tuple[Minutes, Minutes]]) -> Claim:
    """The constant is the mean of the fitted pressures, scored on the same minutes."""
    fit, published = FITS[name]
    ours, constant = [], []
    for fitted, tested in folds:
        try:
            model = fit(fitted.features, fitted.pressures_mmhg)
        except ValueError:
            continue
        errors = model.estimate(tested.features) - tested.pressures_mmhg
        answered = np.isfinite(errors[:, 0])
        ours.append(errors[answered])
        constant.append(fitted.pressures_mmhg.mean(axis=0) - tested.pressures_mmhg[answered])
    count = f"{sum(map(len, ours))} of {sum(len(tested.ends_s) for _, tested in folds)} minutes"
    return Claim(
        f"{name}, {split}: {count}", published, _sizes(ours), f"constant: {_sizes(constant)}"
    )


def _sizes(parts: Sequence[Floats]) -> str:
    errors = np.concatenate(parts)
    rms, mean = np.sqrt(np.mean(errors**2, axis=0)), abs(errors).mean(axis=0)
    return f"RMSE {rms[0]:.1f} / {rms[1]:.1f}, MAE {mean[0]:.1f} / {mean[1]:.1f}"


def challenge_rows(data: Path) -> Iterator[Claim]:
    records = challenge_records(data, "II", "PLETH", "ABP")
    parts = [
        (each.group % FOLDS, read_minutes(each.path, CHALLENGE_TIMES_S, CHALLENGE_DELAY_S))
        for each in records
    ]
    folds = [
        (join([m for f, m in parts if f != fold]), join([m for f, m in parts if f == fold]))
        for fold in range(FOLDS)
    ]
    answered = [each for _, each in parts if np.isfinite(each.features).any()]
    counts = f"{sum(len(each.ends_s) > 0 for _, each in parts)} / {len(answered)}"
    yield Claim(f"Of {len(records)} records, with a sound line / also with features", "", counts)
    for name in FITS:
        yield score(name, "Challenge 2015 by patient group", folds)


def rows(data: Path) -> Iterator[Claim]:
    yield from challenge_rows(data)
    people = [[read_minutes(data / f"bidmc/bidmc{n}.hea") for n in person] for person in PEOPLE]
    records = [record for person in people for record in person]
    known = np.isfinite(join(records).features)
    counts = f"{known.any(axis=1).sum()} / {known.all(axis=1).sum()}"
    yield Claim(f"Of {len(known)} minutes, with landmarks a to f / all nine", "", counts)
    halves = [(record.between(0, SPLIT_S), record.between(SPLIT_S, np.inf)) for record in records]
    for name in ("Regression on arrival", "Extended regression"):
        yield score(name, "by time", halves)
    early, late = map(join, zip(*halves, strict=True))
    yield score("Network", "by time, all records together", [(early, late)])
    others = [
        (join([r for other in people if other is not person for r in other]), join(person))
        for person in people
    ]
    for name in FITS:
        yield score(name, "by person", others)
