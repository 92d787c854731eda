"""The delays between a condition and its alarm."""

import math

from acquisition.alarms.panel import Condition, Panel

CLEAR_S = 3.0
"""A condition has ended when it has been absent this long."""
UNKNOWN_S = 15.0
"""Or when nothing has been known of it for this long; a technical alarm then says why."""


class Watch:
    """One source of one alarm. It is told each second what is found."""

    def __init__(self, panel: Panel, name: str, source: str = "") -> None:
        self._panel = panel
        self._name, self._source = name, source
        self._raised = False
        self._first_s = math.inf
        self._last_s = -math.inf

    @property
    def is_raised(self) -> bool:
        return self._raised or self._name in self._panel.resumed

    def update(self, time_s: float, condition: Condition | None, delay_s: float = 0.0) -> None:
        if condition is None:
            self._first_s = math.inf
            if self.is_raised and time_s - self._last_s >= CLEAR_S:
                self._report(None, time_s)
            return
        self._first_s, self._last_s = min(self._first_s, time_s), time_s
        if self.is_raised or time_s - self._first_s >= delay_s:
            self._report(condition, time_s)

    def hold(self, time_s: float) -> None:
        """The condition cannot be seen, and is taken to go on."""
        self._last_s = time_s

    def unknown(self, time_s: float) -> None:
        """A short want of values neither ends an alarm nor starts its delay again."""
        if time_s - self._last_s >= UNKNOWN_S:
            self._first_s = math.inf
            if self._raised:
                self._report(None, time_s)

    def _report(self, condition: Condition | None, time_s: float) -> None:
        self._raised = condition is not None
        self._panel.set(self._name, self._source, condition, time_s)
