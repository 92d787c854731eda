"""The recordings of BIDMC and Challenge 2015, for the benchmarks of pulses and breathing."""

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
    rate_hz: int = RATE_HZ
    duration_s: int | None = None

    @property
    def group(self) -> int:
        """In Challenge 2015, records with near numbers can be one patient's."""
        return int(self.path.stem[1:4]) // 25

    def signal(self, kind: str) -> Floats:
        """By its kind, or by its channel's name."""
        recording = open_recording(self.path)
        chosen = recording.select([CHANNELS.get(kind, kind)])
        length = self.duration_s * self.rate_hz if self.duration_s else chosen[0].length
        return recording.read(chosen, 0, length)[:, 0]

    def play(self, *kinds: str) -> Log:
        log: Log = play(
            self.rate_hz, **{kind: {CHANNELS[kind]: self.signal(kind)} for kind in kinds}
        )
        return log

    @cached_property
    def beats_s(self) -> Floats:
        """The database marks no beats, so a detector that is not ours finds them in lead II."""
        return self.beats_in("ecg")

    def beats_in(self, lead: str) -> Floats:
        import sleepecg

        try:
            beats = sleepecg.detect_heartbeats(np.nan_to_num(self.signal(lead)), self.rate_hz)
        except ValueError:  # The lead is flat.
            return np.zeros(0)
        return np.asarray(beats / self.rate_hz)

    @cached_property
    def breaths_s(self) -> Floats:
        """A row for each of the two annotators, padded with NaN."""
        table = self.path.parent / "bidmc_csv" / f"bidmc_{self.path.stem[-2:]}_Breaths.csv"
        return np.genfromtxt(table, delimiter=",", skip_header=1).T / RATE_HZ


def records(data: Path) -> list[Record]:
    if not (paths := sorted(data.glob("bidmc/bidmc[0-9][0-9].hea"))):
        raise SystemExit(f"{data} holds no records in bidmc/")
    return [Record(path) for path in paths]


def challenge_records(data: Path, *channels: str) -> list[Record]:
    """Those that have these channels, up to 10 s before their alarm."""
    if not (paths := sorted(data.glob("cinc2015/*.hea"))):
        raise SystemExit(f"{data} holds no records in cinc2015/")
    return [Record(path, 250, 110) for path in paths if {*channels} <= {*path.read_text().split()}]
