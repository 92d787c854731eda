"""What the analyses of one patient know in common, across signals and devices."""

from collections import defaultdict, deque
from itertools import takewhile
from typing import NamedTuple

MAX_NOTES = 1024
"""Per series and device: over four minutes of beats at 240 a minute."""


class Note(NamedTuple):
    time_s: float
    value: float


class Patient:
    """Named series of notes, in host time.

    Signals are not analysed in step: one can be up to `SETTLED_S` ahead of another. A reader whose
    results must not depend on that asks only for notes older than that.
    """

    SETTLED_S = 3.0

    def __init__(self) -> None:
        self._series: defaultdict[str, dict[str, deque[Note]]] = defaultdict(dict)

    def note(self, series: str, device: str, time_s: float, value: float = 1.0) -> None:
        """Add to a series, in order of time."""
        by_device = self._series[series]
        if device not in by_device:
            by_device[device] = deque(maxlen=MAX_NOTES)
        by_device[device].append(Note(time_s, value))

    def between(
        self, series: str, start_s: float, stop_s: float, device: str | None = None
    ) -> list[Note]:
        """The notes from `start_s` up to `stop_s`, by one device or by all, oldest first."""
        return sorted(
            note
            for name, notes in self._series[series].items()
            if device in (None, name)
            for note in takewhile(lambda note: note.time_s >= start_s, reversed(notes))
            if note.time_s < stop_s
        )

    def devices(self, series: str) -> list[str]:
        return sorted(self._series[series])
