"""Messages waiting for the broker."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple


class Parcel(NamedTuple):
    topic: str
    payload: bytes
    qos: int
    retain: bool
    queued_s: float


class Outbox:
    """A queue that gives up its oldest parcels when they are too many, too big or too old."""

    def __init__(
        self,
        max_parcels: int,
        max_bytes: int,
        max_age_s: float,
        on_drop: Callable[[], None] = lambda: None,
    ) -> None:
        self.dropped = 0
        self._on_drop = on_drop
        self._max_parcels = max_parcels
        self._max_bytes = max_bytes
        self._max_age_s = max_age_s
        self._parcels: deque[Parcel] = deque()
        self._bytes = 0
        self._withdrawn: Parcel | None = None
        self._filled = asyncio.Event()
        self._emptied = asyncio.Event()

    def __len__(self) -> int:
        return len(self._parcels)

    def __iter__(self) -> Iterator[Parcel]:
        return iter(self._parcels)

    def put(self, parcel: Parcel) -> None:
        self._parcels.append(parcel)
        self._bytes += len(parcel.payload)
        if self._is_over(parcel.queued_s):
            self._trim(parcel.queued_s)
        self._filled.set()

    def take_all(self, now_s: float) -> deque[Parcel]:
        self._trim(now_s)
        parcels, self._parcels, self._bytes = self._parcels, deque(), 0
        self._emptied.set()
        return parcels

    def withdraw(self, is_wanted: Callable[[Parcel], bool]) -> list[Parcel]:
        taken = [parcel for parcel in self._parcels if is_wanted(parcel)]
        if taken:
            if taken[0] is self._parcels[0]:
                self._withdrawn = taken[0]
            self._parcels = deque(parcel for parcel in self._parcels if not is_wanted(parcel))
            self._bytes -= sum(len(parcel.payload) for parcel in taken)
        return taken

    async def peek(self) -> Parcel:
        """Wait for the oldest parcel. It stays until `sent`, so a failed send loses nothing."""
        while True:
            self._trim(asyncio.get_running_loop().time())
            if self._parcels:
                return self._parcels[0]
            self._emptied.set()
            self._filled.clear()
            await self._filled.wait()

    def sent(self, parcel: Parcel) -> None:
        if self._parcels and self._parcels[0] is parcel:
            self._pop()
        elif parcel is not self._withdrawn:
            self.dropped -= 1  # It was trimmed while on its way.

    async def drained(self) -> None:
        while self._parcels:
            self._emptied.clear()
            await self._emptied.wait()

    def lag_s(self, now_s: float) -> float:
        return now_s - self._parcels[0].queued_s if self._parcels else 0.0

    def _trim(self, now_s: float) -> None:
        while self._parcels and self._is_over(now_s):
            self._pop()
            self.dropped += 1
            self._on_drop()

    def _is_over(self, now_s: float) -> bool:
        return (
            len(self._parcels) > self._max_parcels
            or self._bytes > self._max_bytes
            or now_s - self._parcels[0].queued_s > self._max_age_s
        )

    def _pop(self) -> None:
        self._bytes -= len(self._parcels.popleft().payload)
