"""Falls on SisFall and UMAFall, and posture on older people, as the pipeline publishes them.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.motion
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.bidmc import Floats
from benchmarks.table import Row, data_folder, print_rows
from dsp_ext.motion import Posture
from tests.support.arrays import play, series

SISFALL_RATE_HZ = 200
SISFALL_COUNTS_PER_G = 256
SLOW_RATE_HZ = 25
LYING_LABEL = 3
UMAFALL_RATE_HZ = 100
UMAFALL_SET_ASIDE = ("subject04", "subject08", "subject12", "subject16")


def fall_scores(people: Iterable[Path], rate_hz: int = SISFALL_RATE_HZ) -> tuple[float, float]:
    """Sensitivity and specificity, by trial. A slower sensor is made by leaving out samples."""
    found: dict[str, list[bool]] = {"F": [], "D": []}
    for person in people:
        with np.load(person) as trials:
            for name in trials:
                if name.endswith("_acc"):
                    rows_g = trials[name][:: SISFALL_RATE_HZ // rate_hz] / SISFALL_COUNTS_PER_G
                    log = play(rate_hz, frame_s=10, accel=dict(zip("xyz", rows_g.T, strict=True)))
                    found[name[0]].append(bool(log.of("event", name="fall")))
    return float(np.mean(found["F"])), 1 - float(np.mean(found["D"]))


def worn_fall_scores(people: Iterable[Path], worn: str) -> tuple[float, float]:
    """The same on UMAFall. Its times are uneven, so each sample is held until the next."""
    found: dict[str, list[bool]] = {"Fall": [], "ADL": []}
    for person in people:
        with np.load(person) as trials:
            for name in trials:
                place, kind, *_ = name.split("_")
                if place == worn:
                    axes = _held(trials[name], UMAFALL_RATE_HZ)
                    log = play(UMAFALL_RATE_HZ, frame_s=10, worn=worn, accel=axes)
                    found[kind].append(bool(log.of("event", name="fall")))
    return float(np.mean(found["Fall"])), 1 - float(np.mean(found["ADL"]))


def _held(table: Floats, rate_hz: float, beyond_s: float = 0) -> dict[str, Floats]:
    """From rows of seconds, x, y and z."""
    grid_s = np.arange(table[0, 0], table[-1, 0] + beyond_s, 1 / rate_hz)
    rows_g = table[table[:, 0].searchsorted(grid_s, side="right") - 1, 1:4]
    return dict(zip("xyz", rows_g.T, strict=True))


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


def sisfall_people(data: Path) -> list[Path]:
    return _files(data, "sisfall/*.npz")


def umafall_people(data: Path) -> list[Path]:
    return _files(data, "umafall/*.npz")


def posture_trials(data: Path) -> list[Path]:
    return _files(data, "older-people-posture/*/d[12]p*")


def _files(data: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(data.glob(pattern))):
        raise SystemExit(f"{data} holds no {pattern}")
    return paths


def rows(data: Path) -> Iterator[Row]:
    def words(scores: tuple[float, float]) -> str:
        return f"{100 * scores[0]:.1f} / {100 * scores[1]:.1f} %"

    people = sisfall_people(data)
    yield Row("Falls, SisFall, sensitivity / specificity", words(fall_scores(people)))
    yield Row(f"The same at {SLOW_RATE_HZ} Hz", words(fall_scores(people, SLOW_RATE_HZ)))
    people = umafall_people(data)
    aside = [person for person in people if person.stem in UMAFALL_SET_ASIDE]
    for worn in ("chest", "wrist"):
        yield Row(f"Falls, UMAFall, {worn}", words(worn_fall_scores(people, worn)))
        yield Row("The same, people set aside", words(worn_fall_scores(aside, worn)))
    yield Row("Lying against upright", f"{100 * posture_accuracy(posture_trials(data)):.1f} %")


if __name__ == "__main__":
    print_rows(rows(data_folder()))
