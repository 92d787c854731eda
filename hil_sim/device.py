"""A simulated device with no I/O and no clock of its own: bytes and times in, bytes out."""

from collections import deque
from functools import partial
from math import inf
from random import Random

from hil_sim.board import Action, Board
from hil_sim.clock import EPSILON_S, Clock
from hil_sim.faults import Schedule
from hil_sim.link import Link, Packet
from hil_sim.models.firmware import Firmware
from hil_sim.scenario import DeviceSpec
from hil_sim.sources import Feed, Patient
from streaming.errors import InputError

RESTART_S = 1.0


class SimulatedDevice:
    """Every `now_s` is a time on one monotonic host clock. The first `connect` powers it on."""

    def __init__(self, spec: DeviceSpec, seed: int = 0) -> None:
        self.spec = spec
        self.model = spec.firmware
        self.patient = Patient(spec.patient, seed)
        self.feeds = {kind: self._open_feed(kind, seed) for kind in spec.signals}
        self._check_lead_off()
        rng = Random(seed)
        self._clock = clock = Clock(spec.drift_ppm)
        self._faults = faults = Schedule(spec.faults, clock)
        fragment = partial(self.model.fragment, mtu=spec.mtu) if spec.address else lambda f: [f]
        self._link = link = Link(clock, faults, spec.jitter_ms / 1000, fragment, rng)
        self._board = Board(
            spec,
            clock,
            faults,
            link,
            self.patient,
            self.feeds,
            rng.getrandbits(32),
            self._restart,
            self._lose_link,
        )
        self._firmware: Firmware | None = self.model(self._board)
        self._edges = self._fault_edges()
        self._host_s = -inf
        self.bonded = False
        """Whether it holds the key of a pairing. A reboot does not erase that."""

    @property
    def started_s(self) -> float | None:
        """The host time at which it was first told to stream: 0 for the patient and the faults."""
        return None if self._clock.origin_s == inf else self._clock.to_host(self._clock.origin_s)

    @property
    def connected(self) -> bool:
        """Whether a host has the link. An unplug ends it, and the host must connect again."""
        return self._link.up

    def plugged(self, now_s: float) -> bool:
        if self._board.asleep:
            return False
        return self.started_s is None or not self._faults.active(
            "unplug", self._clock.from_host(now_s)
        )

    def connect(self, now_s: float) -> None:
        """A host opened the link. Does nothing while unplugged."""
        self._clock.powered_at_host_s = min(self._clock.powered_at_host_s, now_s)
        self._advance(now_s)
        if self.plugged(now_s) and not self.connected:
            self._link.up = True
            if self._firmware:
                self._firmware.on_connect()

    def disconnect(self, now_s: float) -> None:
        """The host lost the link, and whatever it had not polled."""
        self._advance(now_s)
        self._lose_link()
        self._link.arrived()

    def write(self, channel: str, data: bytes, now_s: float) -> None:
        """Bytes from the host, lost unless connected. `channel` is a UUID, or "" on serial."""
        self._advance(now_s)
        if self.connected and self._firmware:
            self._firmware.on_write(channel, data)

    def read(self, channel: str, now_s: float) -> bytes:
        """A GATT read."""
        self._advance(now_s)
        return self._firmware.on_read(channel) if self.connected and self._firmware else b""

    def poll(self, now_s: float) -> list[Packet]:
        """The packets that have reached the host; the same however often it is asked."""
        self._advance(now_s)
        return self._link.arrived()

    def next_due_s(self) -> float:
        """The host time of the next thing to happen, or inf. Ask again after any other call."""
        next_s = min(self._next_edge_s(), self._board.next_timer_s(), self._link.next_arrival_s())
        due_s = self._clock.to_host(next_s)
        # What is due at once, such as a reply, must not be moved either way by rounding.
        return self._host_s if due_s < self._host_s + EPSILON_S / 2 else due_s

    def _advance(self, host_s: float) -> None:
        clock, self._host_s = self._clock, host_s
        now_s = clock.from_host(host_s)
        until_s = now_s + EPSILON_S
        while (next_s := min(self._next_edge_s(), self._board.next_timer_s())) <= until_s:
            clock.now_s = max(clock.now_s, next_s)
            if next_s == self._next_edge_s():
                self._edges.popleft()[1]()
            else:
                self._board.run_next_timer()
        clock.now_s = max(clock.now_s, now_s)

    def _fault_edges(self) -> deque[tuple[float, Action]]:
        edges: list[tuple[float, Action]] = []
        for fault in self._faults.of("unplug"):
            # Nothing happens at the end, but whoever sleeps until `next_due_s()` must wake.
            edges += [(fault.at, self._lose_link), (fault.end, lambda: None)]
        edges += [(fault.at, self._forget_bond) for fault in self._faults.of("forget_bond")]
        for fault in self._faults.of("reboot"):
            edges.append((fault.at, partial(self._reboot, fault.duration or 0)))
        return deque(sorted(edges, key=lambda edge: edge[0]))

    def _next_edge_s(self) -> float:
        return self._clock.origin_s + self._edges[0][0] if self._edges else inf

    def _lose_link(self) -> None:
        was_connected = self.connected
        self._link.close()
        if was_connected and self._firmware:
            self._firmware.on_disconnect()

    def _forget_bond(self) -> None:
        self.bonded = False
        self._lose_link()

    def _reboot(self, duration_s: float) -> None:
        self._firmware = None
        self._board.reset()
        self._board.call_later(duration_s, self._boot)

    def _restart(self) -> None:
        self._lose_link()
        self._reboot(RESTART_S)

    def _boot(self) -> None:
        self._firmware = self.model(self._board)
        if self.connected:
            self._firmware.on_connect()

    def _open_feed(self, kind: str, seed: int) -> Feed:
        try:
            return Feed(kind, self.spec.signals[kind], self.patient, seed)
        except InputError as error:
            raise InputError(f"{kind}: {error}") from None

    def _check_lead_off(self) -> None:
        for number, fault in enumerate(self.spec.faults, 1):
            if not fault.channels:
                continue
            kind = self.spec.lead_off_signal(fault)
            count = len(self.feeds[kind].channels)
            if max(fault.channels) > count:
                raise InputError(
                    f"faults[{number}].channels: the {kind} has no channel "
                    f"{max(fault.channels)}; use numbers from 1 to {count}"
                )
