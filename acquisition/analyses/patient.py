"""One bed's patient: the recent findings of all that bed's devices, in one time."""

from collections import defaultdict, deque
from collections.abc import Reversible
from operator import attrgetter
from typing import Any, TypeVar

from acquisition.analyses.findings import Contact, EcgState, Finding, Motion, PpgState

MAX_FINDINGS = 1024
"""Per kind and device: over four minutes of beats at 240 a minute."""
SETTLED_S = 3.0
"""Signals are not analysed in step: one can be this far ahead of another. A reader whose results
must not depend on that asks only for older findings."""
MOVING_LOOK_BACK_S = 4.0

F = TypeVar("F", bound=Finding)
_TIME = attrgetter("time_s")


class Patient:
    def __init__(self) -> None:
        self._findings: defaultdict[type, dict[str, deque[Any]]] = defaultdict(dict)

    def note(self, device: str, finding: Finding) -> None:
        """A device notes each kind in order of time."""
        by_device = self._findings[type(finding)]
        if device not in by_device:
            by_device[device] = deque(maxlen=MAX_FINDINGS)
        by_device[device].append(finding)

    def between(
        self, kind: type[F], start_s: float, stop_s: float, device: str | None = None
    ) -> list[F]:
        """The findings from `start_s` up to `stop_s`, by one device or by all, oldest first."""
        by_device = self._findings[kind]
        if device is not None:
            return _within(by_device.get(device, ()), start_s, stop_s)
        found = []
        for name in sorted(by_device):
            found += _within(by_device[name], start_s, stop_s)
        return sorted(found, key=_TIME) if len(by_device) > 1 else found

    def at(self, kind: type[F], time_s: float, device: str) -> F | None:
        """Of a kind that is noted once a second, the one for this second."""
        found = self.between(kind, time_s - 0.5, time_s + 0.5, device)
        return found[-1] if found else None

    def devices(self, kind: type[Finding]) -> list[str]:
        """Those that have noted this kind."""
        return sorted(self._findings[kind])

    def stillness(self, now_s: float, span_s: float = MOVING_LOOK_BACK_S) -> float:
        """What movement leaves of a quality: 1 at rest, down to 0.5. It lags by `SETTLED_S`."""
        # Motion is noted at whole seconds, so the edges are put between them.
        stop_s = now_s - SETTLED_S - 0.5
        levels = (
            sum(motion.level for motion in self.between(Motion, stop_s - span_s, stop_s, device))
            for device in self._findings[Motion]
        )
        return 1 - min(max(levels, default=0.0) / span_s, 1.0) / 2

    def was_noisy(self, signal: str, start_s: float, stop_s: float, device: str) -> bool:
        """Whether noise has kept a signal's detector from reading it."""
        kind: Any = {"ecg": EcgState, "ppg": PpgState}.get(signal)
        states = self.between(kind, start_s, stop_s, device) if kind else []
        return any(state.contact is Contact.NOISY for state in states)


def _within(findings: Reversible[F], start_s: float, stop_s: float) -> list[F]:
    found = []
    for finding in reversed(findings):
        if (time_s := finding.time_s) < start_s:
            break
        if time_s < stop_s:
            found.append(finding)
    found.reverse()
    return found
