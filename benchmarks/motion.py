"""Falls on SisFall and UMAFall, and posture on older people, as the pipeline publishes them.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.motion
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.bidmc import Floats
from benchmarks.table import Row, data_folder, print_rows
from dsp_ext.motion import Epoch, Posture, falls
from tests.support.arrays import play, series

SISFALL_RATE_HZ = 200
SISFALL_COUNTS_PER_G = 256
SLOW_RATE_HZ = 25
LYING_LABEL = 3
UMAFALL_RATE_HZ = 100
E4_COUNTS_PER_G = 64

Rule = tuple[falls.Tumble, ...]
FALSE_FALL_COST = 2
"""In missed falls."""
TRUNK_RULES = [
    (falls.Tumble(falls.BLOW_G, *limits), falls.TRUNK[1])
    for limits in product(np.arange(0, 0.5, 0.04), (40, 50, 60), (0.2, 0.3, 0.5, 0.8))
]
LIMB_RULES = [
    (falls.Tumble(impact_g, mild_g, 40, 0.1), falls.Tumble(impact_g, *violent))
    for impact_g, mild_g in product((2.5, 3, 3.5), (0.45, 0.55, 0.65))
    for violent in product((0.6, 0.8, 1, 1.2, np.inf), (20, 30, 40), (0.2, 0.3, 0.5))
]


class Trial(NamedTuple):
    person: str
    is_fall: bool
    rate_hz: float
    axes_g: dict[str, Floats]


class Outcome(NamedTuple):
    person: str
    is_fall: bool
    alarms: int
    tumbles: list[falls.Tumble]
    """All that the rule had to judge."""


def sisfall_trials(data: Path, rate_hz: int = SISFALL_RATE_HZ) -> Iterator[Trial]:
    """A slower sensor is made by leaving out samples."""
    for person in _files(data, "sisfall/*.npz"):
        with np.load(person) as trials:
            for name in (name for name in trials if name.endswith("_acc")):
                rows_g = trials[name][:: SISFALL_RATE_HZ // rate_hz] / SISFALL_COUNTS_PER_G
                yield Trial(person.stem, name[0] == "F", rate_hz, _axes(rows_g))


def umafall_trials(data: Path, worn: str) -> Iterator[Trial]:
    """Its times are uneven, so each sample is held until the next."""
    for person in _files(data, "umafall/*.npz"):
        with np.load(person) as trials:
            for name in (name for name in trials if name.startswith(worn)):
                axes_g = _held(trials[name], UMAFALL_RATE_HZ)
                yield Trial(person.stem, "_Fall_" in name, UMAFALL_RATE_HZ, axes_g)


def seated_trials(data: Path) -> Iterator[Trial]:
    for path in _files(data, "stress-predict/*/ACC.csv"):
        _, (rate_hz, *_), *counts = np.loadtxt(path, delimiter=",")
        yield Trial(path.parent.name, False, rate_hz, _axes(np.array(counts) / E4_COUNTS_PER_G))


def outcomes(trials: Iterable[Trial], worn: str) -> list[Outcome]:
    add, results = falls.TumbleFinder.add, []

    def overhear(finder: falls.TumbleFinder, epoch: Epoch) -> falls.Fall | None:
        if found := add(finder, epoch):
            tumbles.append(found.tumble)
        return found

    with patch.object(falls.TumbleFinder, "add", overhear):
        for person, is_fall, rate_hz, axes_g in trials:
            tumbles: list[falls.Tumble] = []
            log = play(rate_hz, frame_s=10, worn=worn, accel=axes_g)
            results.append(Outcome(person, is_fall, len(log.of("event", name="fall")), tumbles))
    return results


def fall_scores(results: Sequence[Outcome]) -> tuple[float, float]:
    """Sensitivity and specificity, by trial."""
    sensitivity = np.mean([each.alarms > 0 for each in results if each.is_fall])
    return float(sensitivity), float(np.mean([not e.alarms for e in results if not e.is_fall]))


def cross_validated(results: Sequence[Outcome], rules: Sequence[Rule]) -> list[Outcome]:
    """Each person's trials, under the rule that does best on all other people."""
    found = np.array(
        [[sum(any(map(t.meets, rule)) for t in e.tumbles) for e in results] for rule in rules]
    )
    costs = np.where([each.is_fall for each in results], found == 0, FALSE_FALL_COST * found)
    people = np.array([each.person for each in results])
    best = {person: costs[:, people != person].sum(axis=1).argmin() for person in set(people)}
    return [each._replace(alarms=found[best[each.person], i]) for i, each in enumerate(results)]


def _axes(rows_g: Floats) -> dict[str, Floats]:
    return dict(zip("xyz", rows_g.T, strict=True))


def _held(table: Floats, rate_hz: float, beyond_s: float = 0) -> dict[str, Floats]:
    """From rows of seconds, x, y and z."""
    grid_s = np.arange(table[0, 0], table[-1, 0] + beyond_s, 1 / rate_hz)
    return _axes(table[table[:, 0].searchsorted(grid_s, side="right") - 1, 1:4])


def posture_accuracy(trials: Iterable[Path]) -> float:
    """The share of labelled samples whose next report is right. No value counts as wrong.

    The sensor reports irregularly, so each sample is held until the next.
    """
    right = []
    for trial in trials:
        table = np.loadtxt(trial, delimiter=",", ndmin=2)
        times_s, lying = table[:, 0] - table[0, 0], table[:, -1] == LYING_LABEL
        log = play(SLOW_RATE_HZ, frame_s=10, accel=_held(table, SLOW_RATE_HZ, beyond_s=2))
        reports_s, postures = series(log, "posture")
        reported = postures[reports_s.searchsorted(times_s, side="right")]
        right.append(reported == np.where(lying, Posture.LYING, Posture.UPRIGHT))
    return float(np.concatenate(right).mean())


def posture_trials(data: Path) -> list[Path]:
    return _files(data, "older-people-posture/*/d[12]p*")


def _files(data: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(data.glob(pattern))):
        raise SystemExit(f"{data} holds no {pattern}")
    return paths


def rows(data: Path) -> Iterator[Row]:
    def words(results: Sequence[Outcome]) -> str:
        return "{:.1%} / {:.1%}".format(*fall_scores(results)).replace("%", " %")

    def count(results: Sequence[Outcome]) -> str:
        return str(sum(each.alarms for each in results))

    waist = outcomes(sisfall_trials(data), "waist")
    chest = outcomes(umafall_trials(data, "chest"), "chest")
    wrist = outcomes(umafall_trials(data, "wrist"), "wrist")
    seated = outcomes(seated_trials(data), "wrist")
    trunk = cross_validated(waist + chest, TRUNK_RULES)
    limb = cross_validated(wrist + seated, LIMB_RULES)
    for measure, tell, results, folded in (
        ("Falls, SisFall, sensitivity / specificity", words, waist, trunk[: len(waist)]),
        ("Falls, UMAFall, chest", words, chest, trunk[len(waist) :]),
        ("Falls, UMAFall, wrist", words, wrist, limb[: len(wrist)]),
        ("False falls, Stress-Predict", count, seated, limb[len(wrist) :]),
    ):
        yield Row(measure, tell(results), f"cross-validated by person: {tell(folded)}")
    slow = outcomes(sisfall_trials(data, SLOW_RATE_HZ), "waist")
    yield Row(f"Falls, SisFall at {SLOW_RATE_HZ} Hz", words(slow))
    yield Row("Lying against upright", f"{100 * posture_accuracy(posture_trials(data)):.1f} %")


if __name__ == "__main__":
    print_rows(rows(data_folder()))
