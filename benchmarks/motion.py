"""Falls on SisFall and posture on older people, as the pipeline publishes them.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.motion
"""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from acquisition.pipeline.options import AccelOptions
from dsp_ext.motion import Posture
from tests.support.arrays import play, series

SISFALL_RATE_HZ = 200
SISFALL_COUNTS_PER_G = 256
POSTURE_RATE_HZ = 25
LYING_LABEL = 3


def fall_scores(people: Iterable[Path], longest_s: float = np.inf) -> tuple[float, float]:
    """Sensitivity and specificity, by trial."""
    found: dict[str, list[bool]] = {"F": [], "D": []}
    for person in people:
        with np.load(person) as trials:
            for name in trials:
                if name.endswith("_acc") and len(trials[name]) <= longest_s * SISFALL_RATE_HZ:
                    axes = dict(zip("xyz", trials[name].T / SISFALL_COUNTS_PER_G, strict=True))
                    log = play(SISFALL_RATE_HZ, frame_s=10, accel=axes)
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
        grid_s = np.arange(0, times_s[-1] + 2, 1 / POSTURE_RATE_HZ)
        held = table[times_s.searchsorted(grid_s, side="right") - 1, 1:4]
        axes, options = dict(zip("xyz", held.T, strict=True)), [AccelOptions(upright="+y")]
        log = play(POSTURE_RATE_HZ, frame_s=10, options=options, accel=axes)
        reports_s, postures = series(log, "posture")
        reported = postures[reports_s.searchsorted(times_s, side="right")]
        right.append(reported == np.where(lying, Posture.LYING, Posture.UPRIGHT))
    return float(np.concatenate(right).mean())


def rows() -> Iterable[tuple[str, str, str, str]]:
    data = Path(os.environ.get("VITALGATE_DATA", ""))
    people = sorted(data.glob("sisfall/*.npz"))
    trials = sorted(data.glob("older-people-posture/*/d[12]p*"))
    if not people or not trials:
        raise SystemExit("set VITALGATE_DATA to a folder with sisfall/ and older-people-posture/")
    sensitivity, specificity = fall_scores(people)
    ours = f"{100 * sensitivity:.1f} / {100 * specificity:.1f} %"
    yield "Falls, SisFall, sensitivity / specificity", "96 / 96 %", ours, ""
    yield "Lying against upright", "97 %", f"{100 * posture_accuracy(trials):.1f} %", ""


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
