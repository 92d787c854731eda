"""The gateway's analyses, on samples that come in blocks."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from acquisition.choices import choose_bed, choose_options
from acquisition.frames import KINDS, Samples, SignalInfo
from acquisition.offline import Player, cut, describe
from acquisition.units import assign_units
from streaming.errors import InputError
from streaming.messages import Alarm, Beat, Event, Message, Vital
from streaming.recordings import Channel
from vitalgate._arrays import Rates, as_samples, columns_of, names_of, rate_of
from vitalgate._reading import Channels, Units, listed, unit_choices
from vitalgate._result import Collector, Result

MAX_WAITING_VALUES = 1 << 26


class _Queue:
    """One signal's samples, until they fill a second."""

    def __init__(self, info: SignalInfo, factors: list[float]) -> None:
        self.info = info
        self.length = 0
        self._factors = factors
        self._taken = 0
        self._blocks: list[NDArray[np.float64]] = []

    def check(self, samples: NDArray[np.float64]) -> None:
        kind, count = self.info.kind, len(self._factors)
        if samples.shape[1] != count:
            raise InputError(f"{kind} had {count} channels, and this block has {samples.shape[1]}")
        if (self.length - self._taken) * count > MAX_WAITING_VALUES:
            raise InputError(
                f"{kind} is too far ahead; push the others, as NaN if they are missing"
            )

    def add(self, samples: NDArray[np.float64]) -> None:
        self._blocks.append(samples * self._factors)
        self.length += len(samples)

    @property
    def whole_s(self) -> int:
        seconds = int((self.length + 1) / self.info.rate_hz)
        return seconds - (round(seconds * self.info.rate_hz) > self.length)

    def take(self, start_s: int, stop_s: int | None) -> list[Samples]:
        if not self._blocks:
            return []
        stop = self.length if stop_s is None else round(stop_s * self.info.rate_hz)
        values, rest = np.split(np.concatenate(self._blocks), [stop - self._taken])
        self._blocks, self._taken = [rest], stop
        return list(cut(self.info, start_s, values))


class Stream:
    """Takes blocks of any size, and finds what `analyze` finds in the whole arrays.

    The arguments are those of `analyze`, but an accelerometer needs its unit. The signals are the
    keys of `rate_hz`, if it is a dict, or else those of the first block. Each second is analysed
    once every signal has reached its end. With `keep=False` the findings are only returned by
    `push`, so that memory stays the same however long it runs.
    """

    def __init__(
        self,
        *,
        rate_hz: Rates,
        unit: Units | None = None,
        channels: Channels | None = None,
        mains_hz: float | None = None,
        worn: str | None = None,
        stages: Sequence[str] = (),
        config: str | PathLike[str] | None = None,
        device: str | None = None,
        keep: bool = True,
    ) -> None:
        file = None if config is None else Path(config)
        self._options = replace(choose_options(file, device, stages, mains_hz, worn), waves=False)
        self._bed = choose_bed(file, device)
        self._rate_hz, self._units, self._names = rate_hz, unit_choices(unit), listed(channels)
        self._kinds = list(rate_hz) if isinstance(rate_hz, Mapping) else []
        self._keep = keep
        self._queues: dict[str, _Queue] = {}
        self._player: Player | None = None
        self._messages: list[Message] = []
        self._done_s = 0
        self._is_closed = False

    def push(
        self,
        *,
        ecg: ArrayLike | None = None,
        ppg: ArrayLike | None = None,
        abdominal: ArrayLike | None = None,
        accel: ArrayLike | None = None,
    ) -> list[Message]:
        """Add the next samples. Returns the new `Beat`, `Vital`, `Event` and `Alarm` messages."""
        if self._is_closed:
            raise InputError("the stream is closed; make a new one")
        given = {"ecg": ecg, "ppg": ppg, "abdominal": abdominal, "accel": accel}
        blocks = {kind: as_samples(kind, b) for kind, b in given.items() if b is not None}
        self._kinds = self._kinds or list(blocks)
        blocks = {kind: samples for kind, samples in blocks.items() if len(samples)}
        for kind, samples in blocks.items():
            if kind not in self._queues:
                names = self._names.get(kind) or columns_of(kind, given[kind])
                self._queues[kind] = self._queue(kind, names_of(kind, samples.shape[1], names))
            self._queues[kind].check(samples)
        for kind, samples in blocks.items():
            self._queues[kind].add(samples)
        if not self._keep:
            self._messages.clear()
        before = len(self._messages)
        if self._queues and len(self._queues) == len(self._kinds):
            ready_s = min(queue.whole_s for queue in self._queues.values())
            if ready_s > self._done_s:
                self._play(ready_s)
        return self._messages[before:]

    def result(self) -> Result:
        """What has been found so far. The last seconds are complete only after `close`."""
        queues = self._queues.values()
        duration_s = max((queue.length / queue.info.rate_hz for queue in queues), default=0)
        found = Collector(self._signals(), duration_s)
        for message in self._messages:
            found.take(message)
        result = found.result()
        return result if self._keep else replace(result, failure=None)  # It has forgotten.

    def close(self) -> Result:
        """Analyse what is still held, and return the result."""
        if not self._is_closed and self._queues:
            if not self._keep:
                self._messages.clear()
            self._play(None).close({kind: queue.length for kind, queue in self._queues.items()})
        self._is_closed = True
        if (result := self.result()).failure:
            warnings.warn(result.failure, stacklevel=2)
        return result

    def _take(self, message: Message) -> None:
        if isinstance(message, (Vital, Beat, Event, Alarm)):
            self._messages.append(message)

    def _queue(self, kind: str, names: Sequence[str]) -> _Queue:
        rate_hz = rate_of(kind, self._rate_hz)
        if kind not in self._kinds or rate_hz is None:
            raise InputError(f"this stream has no {kind}; name every signal in rate_hz, as a dict")
        channels = [Channel(n, name, "", rate_hz, 0) for n, name in enumerate(names, start=1)]
        return _Queue(
            *describe(kind, channels, None, assign_units(self._units, self._kinds).get(kind))
        )

    def _signals(self) -> list[SignalInfo]:
        return [self._queues[kind].info for kind in KINDS if kind in self._queues]

    def _play(self, stop_s: int | None) -> Player:
        signals = self._signals()
        if self._player is None:
            self._player = Player(signals, self._options, self._take, self._bed)
        self._player.push(
            frame
            for info in signals
            for frame in self._queues[info.kind].take(self._done_s, stop_s)
        )
        self._done_s = stop_s or self._done_s
        return self._player
