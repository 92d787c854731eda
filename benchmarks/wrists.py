"""The recordings of wrists, in folds by person."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.bidmc import Floats
from benchmarks.scoring import read_signals, reference_beats

WINDOW_S = 8
FOLDS = 3


@dataclass
class Wrist:
    name: str
    light: Floats
    light_hz: float
    acceleration_g: Floats
    acceleration_hz: float
    beats_s: Floats
    intervals_s: Floats
    """The reference: each interval that is known, at the beat that ends it."""

    @property
    def fold(self) -> int:
        """Each has one of the three people who exercise, and a third of those who sit."""
        person = self.name.split("_")[0]
        return {"s2": 0, "s3": 1, "s8": 2}.get(person, (int(person[1:]) + 1) % FOLDS)

    @property
    def duration_s(self) -> float:
        return len(self.light) / self.light_hz

    def rates_bpm(self, ends_s: Floats) -> Floats:
        """In the windows that end then; NaN unless the known intervals fill half of one."""
        first, last = (self.beats_s.searchsorted(t, "right") for t in (ends_s - WINDOW_S, ends_s))
        sums_s = np.r_[0, self.intervals_s.cumsum()]
        spans_s = sums_s[last] - sums_s[first]
        return 60 * (last - first) / np.where(spans_s >= WINDOW_S / 2, spans_s, np.nan)


def exercising(data: Path) -> list[Wrist]:
    """The reference is the marked beats of a chest ECG."""
    wrists = []
    for path in _paths(data, "wrist-exercise/*.hea"):
        (signals, rate_hz), beats_s = read_signals(path), reference_beats(path)
        sensors = signals[:, 1], rate_hz, signals[:, 2:], rate_hz
        wrists.append(Wrist(path.stem, *sensors, beats_s[1:], np.diff(beats_s)))
    return wrists


def seated(data: Path) -> list[Wrist]:
    """The reference is the band's own intervals, which it gives only where the signal is easy."""
    return [
        Wrist(
            path.parent.name,
            np.loadtxt(path, skiprows=2),
            64,
            np.loadtxt(path.with_name("ACC.csv"), skiprows=2, delimiter=",") / 64,
            32,
            *np.loadtxt(path.with_name("IBI.csv"), skiprows=1, delimiter=",", unpack=True),
        )
        for path in _paths(data, "stress-predict/*/BVP.csv")
    ]


def _paths(data: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(data.glob(pattern))):
        raise SystemExit(f"{data} holds no {pattern}")
    return paths
