"""Falls on SisFall and posture on older people, as the pipeline publishes them by default.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.motion
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.table import Row, data_folder, print_rows
from dsp_ext.motion import Posture
from tests.support.arrays import play, series

SISFALL_RATE_HZ = 200
SISFALL_COUNTS_PER_G = 256
SLOW_RATE_HZ = 25
LYING_LABEL = 3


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


def posture_accuracy(trials: Iterable[Path]) -> float:
    """The share of labelled samples whose next report is right. No value counts as wrong.

    The sensor reports irregularly, so each sample is held until the next.
    """
    right = []
    for trial in trials:
        table = np.loadtxt(trial, delimiter=",", ndmin=2)
        times_s, lying = table[:, 0] - table[0, 0], table[:, -1] == LYING_LABEL
        grid_s = np.arange(0, times_s[-1] + 2, 1 / SLOW_RATE_HZ)
        held = table[times_s.searchsorted(grid_s, side="right") - 1, 1:4]
        log = play(SLOW_RATE_HZ, frame_s=10, accel=dict(zip("xyz", held.T, strict=True)))
        reports_s, postures = series(log, "posture")
        reported = postures[reports_s.searchsorted(times_s, side="right")]
        right.append(reported == np.where(lying, Posture.LYING, Posture.UPRIGHT))
    return float(np.concatenate(right).mean())


def sisfall_people(data: Path) -> list[Path]:
    return _files(data, "sisfall/*.npz")


def posture_trials(data: Path) -> list[Path]:
    return _files(data, "older-people-posture/*/d[12]p*")


def _files(data: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(data.glob(pattern))):
        raise SystemExit(f"{data} holds no {pattern}")
    return paths


def rows(data: Path) -> Iterator[Row]:
    def falls(rate_hz: int) -> str:
        sensitivity, specificity = fall_scores(sisfall_people(data), rate_hz)
        return f"{100 * sensitivity:.1f} / {100 * specificity:.1f} %"

    yield Row("Falls, SisFall, sensitivity / specificity", "96 / 96 %", falls(SISFALL_RATE_HZ))
    yield Row(f"The same at {SLOW_RATE_HZ} Hz", "", falls(SLOW_RATE_HZ))
    accuracy = posture_accuracy(posture_trials(data))
    yield Row("Lying against upright", "97 %", f"{100 * accuracy:.1f} %")


if __name__ == "__main__":
    print_rows(rows(data_folder()))
