"""Cuts short stretches out of the waves as they pass, also when that is asked for afterwards."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from streaming.messages import Beat, Wave

LAG_S = 150.0
"""One message comes within this much of the recording of any other about the same moment."""
_BLOCK_S = 10.0


@dataclass(eq=False)
class Strip:
    start_s: float
    stop_s: float
    signals: tuple[str, ...]
    marks: list[tuple[float, str]] = field(default_factory=list)
    waves: defaultdict[str, list[Wave]] = field(default_factory=lambda: defaultdict(list))
    beats: defaultdict[str, list[Beat]] = field(default_factory=lambda: defaultdict(list))

    def take(self, message: Wave | Beat) -> None:
        if message.t >= self.stop_s:
            return
        if isinstance(message, Beat):
            if message.t >= self.start_s:
                self.beats[message.source].append(message)
        elif message.signal in self.signals and message.end > self.start_s:
            self.waves[message.signal].append(message)


class Cutter:
    def __init__(self, duration_s: float) -> None:
        self._duration_s = duration_s
        self._recent: defaultdict[str, deque[Wave | Beat]] = defaultdict(deque)
        self._open: deque[Strip] = deque()

    def take(self, message: Wave | Beat) -> None:
        recent = self._recent[message.topic]
        recent.append(message)
        while recent[0].t < message.t - LAG_S:
            recent.popleft()
        while self._open and self._open[0].stop_s < message.t - LAG_S:
            self._open.popleft()
        for strip in self._open:
            strip.take(message)

    def cut(self, start_s: float, length_s: float, signals: Iterable[str]) -> Strip:
        """It fills as the waves come. Near an end of the recording it is moved inside."""
        start_s = max(min(start_s, self._duration_s - length_s), 0)
        strip = Strip(start_s, start_s + length_s, tuple(signals))
        for recent in self._recent.values():
            near = itertools.takewhile(lambda m: m.t > start_s - _BLOCK_S, reversed(recent))
            for message in reversed(list(near)):
                strip.take(message)
        self._open.append(strip)
        return strip

    def drop(self, strip: Strip) -> None:
        if strip in self._open:
            self._open.remove(strip)
