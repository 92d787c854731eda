"""Keeps the standing alarms on disk, so that they survive a restart."""

import asyncio
from pathlib import Path

from streaming.journal.state import StateFile
from streaming.messages import Alarm, Place
from streaming.tasks import pause, race

RETRY_S = 10.0


class AlarmStore:
    """Without a folder it only remembers them."""

    def __init__(self, folder: Path | None) -> None:
        self._file = StateFile(folder / "alarms.json", list[Alarm]) if folder else None
        stored = self._file.load(missing=[], damaged=[]) if self._file else []
        self._standing = {alarm.topic: alarm for alarm in stored}
        self._changed = asyncio.Event()

    @property
    def places(self) -> set[Place]:
        return {(alarm.bed, alarm.device) for alarm in self._standing.values()}

    def at(self, place: Place) -> list[Alarm]:
        return [alarm for alarm in self._standing.values() if (alarm.bed, alarm.device) == place]

    def note(self, alarm: Alarm) -> None:
        if alarm.state == "clear":
            self._standing.pop(alarm.topic, None)
        else:
            self._standing[alarm.topic] = alarm
        self._changed.set()

    async def keep_saved(self) -> None:
        while True:
            self._changed.clear()
            await self.save()
            await race(self._changed.wait(), pause(RETRY_S))

    async def save(self) -> None:
        if self._file:
            await self._file.save(list(self._standing.values()))
