"""The folder of one session of an Empatica E4, whose pulse wave and motion are in two files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streaming.recordings.csv import CsvRecording
from streaming.recordings.recording import Channel, Recording


def session_files(folder: Path) -> list[Path]:
    names = (f"{name}.csv{ending}" for name in ("BVP", "ACC") for ending in ("", ".gz"))
    return [file for name in names if (file := folder / name).is_file()]


class EmpaticaSession(Recording):
    def __init__(self, folder: Path) -> None:
        parts = [CsvRecording(file) for file in session_files(folder)]
        self.title, self.worn = parts[0].title, parts[0].worn
        self.began = min((part.began for part in parts if part.began), default=None)
        self._sources = [
            (part, channel, round(self._delay_s(part) * channel.rate_hz))
            for part in parts
            for channel in part.channels
        ]
        super().__init__(
            folder,
            [
                replace(channel, number=number, length=delay + channel.length)
                for number, (_, channel, delay) in enumerate(self._sources, start=1)
            ],
        )

    def _delay_s(self, part: Recording) -> float:
        return (part.began - self.began).total_seconds() if part.began and self.began else 0.0

    def _fill(self, samples: NDArray[np.float64], channels: Sequence[Channel], start: int) -> None:
        for column, channel in enumerate(channels):
            part, own, delay = self._sources[channel.number - 1]
            skip = max(delay - start, 0)
            values = part.read([own], start + skip - delay, start + len(samples) - delay)
            samples[skip : skip + len(values), column] = values[:, 0]
