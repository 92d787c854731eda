"""What goes wrong with a device, and when."""

from collections import defaultdict
from collections.abc import Iterable
from math import inf
from typing import Literal, Self

from pydantic import Field, PositiveInt, model_validator

from hil_sim.clock import EPSILON_S, Clock
from streaming.settings import Table

SignalKind = Literal["ecg", "ppg", "abdominal", "accel"]
FaultKind = Literal[
    "drop",
    "repeat",
    "reorder",
    "corrupt",
    "burst",
    "reboot",
    "silence",
    "unplug",
    "forget_bond",
    "lead_off",
    "refuse_rate",
    "ignore_rate",
    "slow_rate",
]

FRAME_FAULTS: tuple[FaultKind, ...] = ("drop", "repeat", "reorder", "corrupt")
_OWN_KEYS: dict[FaultKind, set[str]] = {
    **{kind: {"count", "probability", "signal", "replies"} for kind in FRAME_FAULTS},
    "burst": {"period"},
    "lead_off": {"signal", "channels"},
    "slow_rate": {"delay"},
}


class Fault(Table):
    """One entry of a device's `faults`. docs/simulator.md explains each kind."""

    kind: FaultKind
    at: float = Field(0, ge=0)
    duration: float | None = Field(None, gt=0)
    count: PositiveInt | None = None
    probability: float | None = Field(None, ge=0, le=1)
    signal: SignalKind | None = None
    replies: bool = False
    channels: tuple[PositiveInt, ...] | None = Field(None, min_length=1)
    period: float = Field(0.5, gt=0, le=60)
    delay: float = Field(2, gt=0, le=3600)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        allowed = {"kind", "at", "duration", *_OWN_KEYS.get(self.kind, ())}
        if stray := sorted(self.model_fields_set - allowed):
            raise ValueError(f"{stray[0]!r} means nothing to a {self.kind} fault; remove it")
        if self.replies and self.signal:
            raise ValueError("replies belong to no signal; remove 'replies' or 'signal'")
        return self

    @property
    def end(self) -> float:
        return self.at + (self.duration or inf)

    @property
    def frames(self) -> float:
        """How many frames it may hit: one, unless something else limits it."""
        if self.count is not None:
            return self.count
        return 1 if self.duration is None and self.probability is None else inf


class Schedule:
    """A device's faults, looked up by its clock."""

    def __init__(self, faults: Iterable[Fault], clock: Clock) -> None:
        self._clock = clock
        self._by_kind: dict[FaultKind, list[Fault]] = defaultdict(list)
        for fault in faults:
            self._by_kind[fault.kind].append(fault)

    def of(self, kind: FaultKind) -> list[Fault]:
        return self._by_kind[kind]

    def covers(self, fault: Fault, time_s: float) -> bool:
        return fault.at <= time_s - self._clock.origin_s + EPSILON_S < fault.end

    def active(self, kind: FaultKind, time_s: float) -> Fault | None:
        for fault in self._by_kind[kind]:
            if self.covers(fault, time_s):
                return fault
        return None
