"""The hardware that every model's firmware runs on: timers, a link, sensors and a battery."""

from __future__ import annotations

from bisect import insort
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

from hil_sim.clock import Clock
from hil_sim.faults import Schedule
from hil_sim.hardware import Hardware
from hil_sim.link import Link
from hil_sim.sources import Feed, Patient

Action = Callable[[], None]


@dataclass
class Board:
    """Times are seconds on `clock`."""

    spec: Hardware
    clock: Clock
    faults: Schedule
    link: Link
    patient: Patient
    feeds: dict[str, Feed]
    boot_id: int
    reboot: Action
    """For firmware that restarts itself, which ends the connection."""
    hang_up: Action
    asleep: bool = False
    """While it is, no host can reach it."""
    booted_s: float = 0.0
    _timers: list[tuple[float, Action]] = field(default_factory=list)

    @property
    def uptime_s(self) -> float:
        return self.clock.now_s - self.booted_s

    @property
    def body_s(self) -> float:
        """Now, in the patient's time."""
        return self.clock.to_body(self.clock.now_s)

    @property
    def is_worn(self) -> bool:
        return not self.faults.active("lead_off", self.clock.now_s)

    @property
    def battery_percent(self) -> int:
        hours = max(0.0, self.clock.now_s - self.clock.origin_s) / 3600
        return max(0, round(self.spec.battery_percent - self.spec.battery_drain_per_hour * hours))

    def rates_hz(self, kind: str) -> tuple[int, ...]:
        """The scenario's rates for a signal, or else its source's own."""
        rates = self.spec.signals[kind].rates or (self.feeds[kind].natural_rate_hz,)
        return tuple(max(1, round(rate)) for rate in rates)

    def begin(self) -> None:
        """Start the body and the faults, unless an earlier request to stream has."""
        self.clock.origin_s = min(self.clock.origin_s, self.clock.now_s)

    def sleep(self) -> None:
        self.asleep = True
        self.hang_up()

    def reset(self) -> None:
        self._timers.clear()
        self.booted_s = self.clock.now_s
        self.boot_id = (self.boot_id + 1) % 2**32

    def send(self, frame: bytes, channel: str = "", signal: str | None = None) -> None:
        """Send samples of `signal`, or else a reply. Serial has no channels."""
        self.link.send(channel if self.spec.address else "", frame, signal)

    def rate_command(self, accept: Action, refuse: Action) -> None:
        """Deal with a valid request for a new rate as the faults dictate."""
        now_s = self.clock.now_s
        if self.faults.active("ignore_rate", now_s):
            return
        answer = refuse if self.faults.active("refuse_rate", now_s) else accept
        if slow := self.faults.active("slow_rate", now_s):
            self.call_later(slow.delay, answer)
        else:
            answer()

    def call_at(self, time_s: float, action: Action) -> None:
        insort(self._timers, (time_s, action), key=lambda timer: timer[0])

    def call_later(self, delay_s: float, action: Action) -> None:
        self.call_at(self.clock.now_s + delay_s, action)

    def cancel(self, action: Action) -> None:
        self._timers = [timer for timer in self._timers if timer[1] != action]

    def next_timer_s(self) -> float:
        return self._timers[0][0] if self._timers else inf

    def run_next_timer(self) -> None:
        self._timers.pop(0)[1]()
