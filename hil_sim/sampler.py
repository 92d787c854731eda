"""A converter that samples one signal by the device's clock."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor

import numpy as np
from numpy.typing import NDArray

from hil_sim.board import Board
from hil_sim.clock import EPSILON_S


@dataclass(frozen=True, slots=True)
class Block:
    """A frame's worth of samples."""

    kind: str
    index: int
    """The first sample's number since boot."""
    uptime_s: float
    """When the first sample was taken."""
    rate_hz: int
    values: NDArray[np.float64]
    """Shape (samples, channels), in the feed's unit. A lead that is off reads +inf."""

    def counts(self, scale: float, bits: int, missing: int = 0) -> NDArray[np.int32]:
        """What a signed converter reads, with `scale` units a count and `missing` for NaN."""
        top = 2 ** (bits - 1)
        counts = np.rint(self.values / scale).clip(-top, top - 1)
        counts[np.isnan(counts)] = missing
        return counts.astype(np.int32)

    def split_by_lead_off(self) -> Iterator[tuple["Block", int]]:
        """Its stretches of unchanging contact, each with a bit per channel that is off."""
        off = self.values == np.inf
        if not off.any():
            yield self, 0
            return
        masks = off @ (1 << np.arange(off.shape[1]))
        changes = (np.flatnonzero(np.diff(masks)) + 1).tolist()
        for start, stop in pairwise([0, *changes, len(masks)]):
            uptime_s = self.uptime_s + start / self.rate_hz
            values = self.values[start:stop]
            part = Block(self.kind, self.index + start, uptime_s, self.rate_hz, values)
            yield part, int(masks[start])


class Sampler:
    """Hands `deliver` a block as soon as `block_size(rate_hz)` samples have been taken.

    Once started, it keeps its beat and its count even while it is stopped. With an oscillator of
    its own, it runs at `speed` times its rate.
    """

    def __init__(
        self,
        board: Board,
        kind: str,
        rate_hz: int,
        block_size: Callable[[int], int],
        deliver: Callable[[Block], None],
        speed: float = 1.0,
    ) -> None:
        self._speed = speed
        self.kind = kind
        self.rate_hz = rate_hz
        self.index = 0
        """The number of the next sample to be delivered."""
        self.running = False
        self._board = board
        self._block_size = block_size
        self._deliver = deliver
        self._anchor: tuple[int, float] | None = None
        self._size = 0

    @property
    def true_rate_hz(self) -> float:
        return self.rate_hz * self._speed

    def start(self) -> None:
        if self.running:
            return
        self._board.begin()
        self._anchor = self._anchor or (0, self._board.clock.now_s)
        self._skip_to_now()
        self.running = True
        self._schedule()

    def stop(self, *, flush: bool = False) -> None:
        """With `flush`, the samples already taken are delivered as a short block."""
        if flush:
            self._flush()
        self.running = False
        self._board.cancel(self._on_block)

    def set_rate(self, rate_hz: int) -> None:
        """Sample `index` is the first at the new rate, one old period after the one before."""
        self._flush()
        if self._anchor:
            if not self.running:
                self._skip_to_now()
            self._anchor = (self.index, self._time_of(self.index))
        self.rate_hz = rate_hz
        if self.running:
            self._board.cancel(self._on_block)
            self._schedule()

    def _time_of(self, index: int) -> float:
        assert self._anchor
        return self._anchor[1] + (index - self._anchor[0]) / self.true_rate_hz

    def _periods_until(self, time_s: float) -> float:
        return (time_s - self._time_of(self.index)) * self.true_rate_hz

    def _skip_to_now(self) -> None:
        self.index += max(0, ceil(self._periods_until(self._board.clock.now_s - EPSILON_S)))

    def _schedule(self) -> None:
        self._size = self._block_size(self.rate_hz)
        self._board.call_at(self._time_of(self.index + self._size - 1), self._on_block)

    def _on_block(self) -> None:
        block = self._take(self._size)
        self._schedule()
        if not self._board.spec.address:
            self._board.link.tear_if_unplugged_by(self._time_of(self.index + self._size - 1))
        self._deliver(block)

    def _flush(self) -> None:
        if self.running:
            taken = floor(self._periods_until(self._board.clock.now_s + EPSILON_S)) + 1
            if taken > 0:
                self._deliver(self._take(taken))

    def _take(self, count: int) -> Block:
        board, clock = self._board, self._board.clock
        start_s = self._time_of(self.index)
        feed = board.feeds[self.kind]
        values = feed.sample(clock.to_body(start_s), count, self.true_rate_hz * clock.speed)
        block = Block(
            self.kind, self.index, start_s - board.booted_s, self.rate_hz, self._rail(values)
        )
        self.index += count
        return block

    def _rail(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Send the leads that are off to the top of any range."""
        origin_s = self._board.clock.origin_s - EPSILON_S
        for fault in self._board.faults.of("lead_off"):
            first = max(0, self._periods_until(origin_s + fault.at))
            stop = min(len(values), self._periods_until(origin_s + fault.end))
            if first < stop and self._board.spec.lead_off_signal(fault) == self.kind:
                channels = [n - 1 for n in fault.channels] if fault.channels else slice(None)
                values = values.copy()
                values[ceil(first) : ceil(stop), channels] = np.inf
        return values
