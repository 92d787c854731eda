"""Finds where a gateway's clock was set, to date what came before by the later clock."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import msgpack

from streaming.journal.files import Batch

JUMP_S = 1.5
"""Batches are half a second apart. A smaller step is not searched for, and moves no date."""
NOTICE_BATCHES = 6
"""The gateway reports a step within this many."""


class Step(NamedTuple):
    place: tuple[int, int]
    """The file and the batch in it, by any numbers that ascend."""
    step_s: float


class Report(NamedTuple):
    """One device's word of a step."""

    run: str
    bed: str
    device: str
    step_s: float
    place: tuple[int, int]


def find_reports(batches: Iterable[tuple[tuple[int, int], Batch]]) -> Iterator[Report]:
    """Only the batches after a jump in their times are unpacked."""
    last_s, wanted = 0.0, 0
    for place, batch in batches:
        has_jump = max(abs(batch.start_s - last_s), batch.stop_s - batch.start_s) > JUMP_S
        last_s, wanted = batch.stop_s, NOTICE_BATCHES if has_jump else wanted - 1
        for payload in batch.payloads() if wanted > 0 else ():
            message = msgpack.unpackb(payload) if b"clock_step" in payload else None
            if message and _is_step(message) and abs(message["step_s"]) >= JUMP_S:
                yield Report._make([*(message[key] for key in Report._fields[:-1]), place])


class Steps:
    """A clock is set in order to correct it, so within a run the last setting counts."""

    def __init__(self, reports: Iterable[Report]) -> None:
        self._ahead: defaultdict[str, list[Step]] = defaultdict(list)
        self._passed: dict[str, Step] = {}
        self._reported: dict[str, set[tuple[str, str]]] = {}
        for report in reports:
            self._note(report)
        self.shifts_s = {0.0} | {
            sum(step.step_s for step in steps[first:])
            for steps in self._ahead.values()
            for first in range(len(steps))
        }
        """All that may be added to a time."""

    def correct(self, message: dict[str, Any], place: tuple[int, int]) -> None:
        """Take a bed's messages in order. A step that is made good here gets `is_dated`."""
        run = message["run"]
        if (steps := self._ahead.get(run)) is None:
            return
        is_step = _is_step(message)
        while steps and (
            steps[0].place < place or (is_step and steps[0] == (place, message["step_s"]))
        ):
            self._passed[run] = steps.pop(0)
        if is_step and run in self._passed and self._passed[run].step_s == message["step_s"]:
            message["is_dated"] = True
        message["t"] += sum(step.step_s for step in steps)

    def _note(self, report: Report) -> None:
        run, device = report.run, (report.bed, report.device)
        steps = self._ahead[run]
        # Each device reports the same step.
        if steps and steps[-1].step_s == report.step_s and device not in self._reported[run]:
            self._reported[run].add(device)
        else:
            steps.append(Step(report.place, report.step_s))
            self._reported[run] = {device}


def _is_step(message: Mapping[str, Any]) -> bool:
    is_event = message["kind"] == "event" and message["name"] == "clock_step"
    return is_event and not message.get("asleep")
