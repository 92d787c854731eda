"""How a report tells the time: by the clock if the recording has one, or else from its start."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import datetime, timedelta
from operator import itemgetter

_DRIFT_S = 0.5


def elapsed(time_s: float) -> str:
    return str(timedelta(seconds=round(max(time_s, 0))))


class Clock:
    """`readings` are as `Recording.clock` gives them. A zone becomes this machine's."""

    def __init__(self, duration_s: float, readings: Iterable[tuple[float, datetime]] = ()) -> None:
        self._duration_s = duration_s
        self._readings: list[tuple[float, datetime]] = []
        for time_s, shown in readings:
            if not self or abs((shown - self._reckon(time_s)).total_seconds()) > _DRIFT_S:
                self._readings.append((time_s, shown))
        self.of_day_s = 0
        """The start's seconds from midnight, so that hours and ticks fall on round times."""
        if self:
            start = self._shown(0)
            self.of_day_s = 3600 * start.hour + 60 * start.minute + start.second

    def __bool__(self) -> bool:
        return bool(self._readings)

    def __str__(self) -> str:
        if not self:
            return "Times are hours, minutes and seconds from the start."
        first, last = self._shown(0), self._shown(self._duration_s)
        zones = " and then ".join(dict.fromkeys(f"{end:%Z}" for end in (first, last)))
        clock = f"in {zones}" if first.tzinfo else "by the file's own clock"
        return f"It began on {first:%A %-d %B %Y at %H:%M:%S}. Times are {clock}."

    def at(self, time_s: float) -> str:
        """With the day, if the recording has several."""
        if not self:
            return elapsed(time_s)
        is_one_day = self._shown(0).date() == self._shown(self._duration_s).date()
        return self._shown(time_s).strftime("%H:%M:%S" if is_one_day else "%-d %b %H:%M:%S")

    def tick(self, time_s: float, step_s: float) -> str:
        if not self:
            return elapsed(time_s).replace(", 0:00:00", "")
        if step_s < 60:
            return f"{self._shown(time_s):%H:%M:%S}"
        shown = self._shown(time_s + 30)
        return shown.strftime("%H:%M" if shown.hour or shown.minute else "%-d %b")

    def _reckon(self, time_s: float) -> datetime:
        latest = bisect_right(self._readings, time_s, key=itemgetter(0)) - 1
        read_s, shown = self._readings[max(latest, 0)]
        return shown + timedelta(seconds=time_s - read_s)

    def _shown(self, time_s: float) -> datetime:
        shown = self._reckon(max(time_s, 0))
        return shown.astimezone() if shown.tzinfo else shown
