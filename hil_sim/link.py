"""The way from a device to its host, where frames are lost, damaged and delayed."""

from collections import deque
from collections.abc import Callable
from math import ceil, inf
from random import Random

from hil_sim.clock import EPSILON_S, Clock
from hil_sim.faults import FRAME_FAULTS, FaultKind, Schedule

Packet = tuple[str, bytes]
"""A channel (a characteristic's UUID, or "" on serial) and what arrives on it."""


class Link:
    """Holds frames only for as long as jitter or a burst delays them, a minute at most."""

    def __init__(
        self,
        clock: Clock,
        faults: Schedule,
        jitter_s: float,
        fragment: Callable[[bytes], list[bytes]],
        rng: Random,
    ) -> None:
        self.up = False
        self._clock = clock
        self._faults = faults
        self._jitter_s = jitter_s
        self._fragment = fragment
        self._rng = rng
        self._frame_faults = [fault for kind in FRAME_FAULTS for fault in faults.of(kind)]
        self._hits_left = [fault.frames for fault in self._frame_faults]
        self._overtaken: dict[str | None, list[Packet]] = {}
        self._in_flight: deque[tuple[float, str, bytes]] = deque()
        self._tearing = False
        self._torn = False

    def send(self, channel: str, frame: bytes, signal: str | None) -> None:
        """`signal` names whose samples the frame carries; a frame with none is a reply."""
        if not self.up or self._torn or self._faults.active("silence", self._clock.now_s):
            return
        if self._tearing:
            self._torn = True
            self._launch(channel, frame[: len(frame) // 2])
            return
        hits = self._hits(signal)
        if "drop" in hits:
            return
        if "corrupt" in hits:
            frame = self._flip_a_bit(frame)
        packets = [(channel, frame)] * (2 if "repeat" in hits else 1)
        if "reorder" in hits and signal not in self._overtaken:
            self._overtaken[signal] = packets
            return
        for packet in packets + self._overtaken.pop(signal, []):
            self._launch(*packet)

    def tear_if_unplugged_by(self, time_s: float) -> None:
        """If the cable is out by then, half of the next frame is the last thing to arrive."""
        if self.up and self._faults.active("unplug", time_s):
            self._tearing = True

    def close(self) -> None:
        """Lose whatever has not arrived by now."""
        self.up = self._tearing = self._torn = False
        self._overtaken.clear()
        while self._in_flight and self._in_flight[-1][0] > self._clock.now_s + EPSILON_S:
            self._in_flight.pop()

    def next_arrival_s(self) -> float:
        return self._in_flight[0][0] if self._in_flight else inf

    def arrived(self) -> list[Packet]:
        packets: list[Packet] = []
        while self.next_arrival_s() <= self._clock.now_s + EPSILON_S:
            _, channel, frame = self._in_flight.popleft()
            packets += [(channel, part) for part in self._fragment(frame)]
        return packets

    def _hits(self, signal: str | None) -> list[FaultKind]:
        hits = []
        for number, fault in enumerate(self._frame_faults):
            if (
                self._hits_left[number] > 0
                and self._faults.covers(fault, self._clock.now_s)
                and fault.replies == (signal is None)
                and fault.signal in (None, signal)
                and (fault.probability is None or self._rng.random() < fault.probability)
            ):
                self._hits_left[number] -= 1
                hits.append(fault.kind)
        return hits

    def _flip_a_bit(self, frame: bytes) -> bytes:
        damaged = bytearray(frame)
        damaged[self._rng.randrange(len(frame))] ^= 1 << self._rng.randrange(8)
        return bytes(damaged)

    def _launch(self, channel: str, frame: bytes) -> None:
        due_s = self._clock.now_s
        if burst := self._faults.active("burst", due_s):
            origin_s = self._clock.origin_s
            periods = ceil((due_s - origin_s - burst.at) / burst.period)
            due_s = origin_s + min(burst.at + periods * burst.period, burst.end)
        due_s += self._jitter_s * self._rng.random()
        if self._in_flight:
            due_s = max(due_s, self._in_flight[-1][0])
        self._in_flight.append((due_s, channel, frame))
