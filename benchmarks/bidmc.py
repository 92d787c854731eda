"""The BIDMC recordings, for the benchmarks of pulses and breathing."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streaming.recordings import open_recording
from tests.support.arrays import play
from tests.support.log import Log

Floats = NDArray[np.float64]

RATE_HZ = 125
CHANNELS = {"ecg": "II", "ppg": "PLETH"}


@dataclass
class Record:
    path: Path

    def signal(self, kind: str) -> Floats:
        recording = open_recording(self.path)
        chosen = recording.select([CHANNELS[kind]])
        return recording.read(chosen, 0, chosen[0].length)[:, 0]

    def play(self, *kinds: str) -> Log:
        log: Log = play(RATE_HZ, **{kind: {CHANNELS[kind]: self.signal(kind)} for kind in kinds})
        return log

    @cached_property
    def beats_s(self) -> Floats:
        """The database marks no beats, so a detector that is not ours finds them in lead II."""
        import sleepecg

        return np.asarray(sleepecg.detect_heartbeats(self.signal("ecg"), RATE_HZ) / RATE_HZ)

    @cached_property
    def breaths_s(self) -> Floats:
        """A row for each of the two annotators, padded with NaN."""
        table = self.path.parent / "bidmc_csv" / f"bidmc_{self.path.stem[-2:]}_Breaths.csv"
        return np.genfromtxt(table, delimiter=",", skip_header=1).T / RATE_HZ


def records(data: Path) -> list[Record]:
    if not (paths := sorted(data.glob("bidmc/bidmc[0-9][0-9].hea"))):
        raise SystemExit(f"{data} holds no records in bidmc/")
    return [Record(path) for path in paths]
