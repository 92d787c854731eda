"""Vitals, at each whole second."""

import math
from collections.abc import Collection, Mapping

from acquisition.analyses.base import Reading
from acquisition.emitter import Emitter
from streaming.messages import Vital

_NO_READING = Reading(None, 0.0)


class Reporter:
    """Sends each of a set of vitals once for every second, with a value or without."""

    def __init__(self, units: Mapping[str, str], out: Emitter, but: Collection[str] = ()) -> None:
        self.next_s = math.inf
        """The host time of the next report."""
        self.units = units
        self._out = out
        self._but = but

    def begin(self, time_s: float) -> None:
        """Start with the second after `time_s`, unless it has started."""
        if self.next_s == math.inf:
            self.next_s = max(math.floor(time_s), 0) + 1.0

    def report(self, readings: Mapping[str, Reading]) -> None:
        for name, unit in self.units.items():
            if name in self._but:
                continue
            value, quality, label = readings.get(name, _NO_READING)
            # Its constructor would cost more than all the rest. The emitter sets the other fields.
            vital = Vital.__new__(Vital)
            vital.t, vital.name, vital.unit = self.next_s, name, unit
            vital.value = None if value is None else _rounded(value)
            vital.quality, vital.label = _rounded(quality) or 0.0, label and str(label)
            self._out.send(vital)
        self.next_s += 1

    def withdraw(self, until_s: float) -> None:
        """Report no value for the seconds up to `until_s` that are still open."""
        while self.next_s <= until_s:
            self.report({})


def _rounded(value: float) -> float | None:
    """To thousandths, many times faster than `round(value, 3)`; None unless it is finite."""
    return round(1000 * value) / 1000 if abs(value) < 1e300 else None
