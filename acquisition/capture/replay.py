"""A capture, played through the same session, driver and pipeline as the device was."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from acquisition.analyses.patient import Patient
from acquisition.assembly import build_session
from acquisition.capture import virtual_time
from acquisition.capture.file import Entry, read
from acquisition.config import Config
from acquisition.emitter import Emitter
from acquisition.frames import KINDS
from acquisition.links.base import Link, LinkError, Receiver
from streaming.errors import InputError
from streaming.messages import Message
from streaming.settings import check_settings
from streaming.tasks import race

PATIENCE_S = 2.0
"""How long an answer waits for the driver to ask, before it is played anyway."""


def replay(path: Path, sink: Callable[[Message], None]) -> None:
    """Send the messages to `sink`, with `t` in seconds from the capture's start."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    with file:
        table, entries = read(path, file)
        virtual_time.run(_Player(_config(path, table), entries).play(sink), start_s=0.0)


def _config(path: Path, table: object) -> Config:
    config = check_settings(path, table, Config)
    # The rates change as they did then, not as this pipeline would have them.
    device = config.devices[0]
    fixed = {kind: getattr(device, kind).model_copy(update={"policy": "fixed"}) for kind in KINDS}
    mqtt = config.mqtt.model_copy(update={"raw": True})
    return config.model_copy(update={"devices": (device.model_copy(update=fixed),), "mqtt": mqtt})


class _Player:
    def __init__(self, config: Config, entries: Iterator[Entry]) -> None:
        self._config = config
        self._entries = entries
        self._links: asyncio.Queue[_PlayedLink] = asyncio.Queue(maxsize=1)

    async def play(self, sink: Callable[[Message], None]) -> None:
        config = self._config
        device = config.devices[0]
        out = Emitter(device.bed, device.id, "replay", sink)
        self._session = build_session(config, device, self._open, Patient(), out)
        await race(self._session.run(), self._play_connections())

    @asynccontextmanager
    async def _open(self) -> AsyncIterator[Link]:
        link = await self._links.get()
        try:
            yield link
        finally:
            link.fail(LinkError("closed"))

    async def _play_connections(self) -> None:
        for entry in self._entries:
            if entry.action == "open":
                await _until(entry.time_s)
                await self._play_connection(_PlayedLink())
        await asyncio.sleep(PATIENCE_S)

    async def _play_connection(self, link: "_PlayedLink") -> None:
        offered = False
        for entry in self._entries:
            text = entry.data.decode(errors="replace")
            if entry.action == "offers":
                link.flags[entry.channel] = frozenset(text.split())
                continue
            if not offered:
                await self._links.put(link)
                offered = True
            await _until(entry.time_s)
            if entry.action == "close":
                link.fail(LinkError(text))
                return
            if entry.action == "rate":
                with suppress(ValueError):
                    self._session.pipeline.rates.request(entry.channel, float(text))
            else:
                await link.play(entry)


class _PlayedLink(Link):
    """It keeps cause before effect: what came after a command waits for that command."""

    def __init__(self) -> None:
        super().__init__()
        self.flags: dict[str, frozenset[str]] = {}
        self._receivers: dict[str, Receiver] = {}
        self._reads: defaultdict[str, asyncio.Queue[Entry]] = defaultdict(lambda: asyncio.Queue(1))
        self._writes_ahead = 0
        self._stirred = asyncio.Event()

    @property
    def gatt(self) -> Mapping[str, frozenset[str]]:
        return self.flags

    async def listen(self, channel: str, receiver: Receiver) -> None:
        self._receivers[channel] = receiver
        self._stirred.set()

    async def write(self, channel: str, data: bytes) -> None:
        self._writes_ahead += 1
        self._stirred.set()

    async def read(self, channel: str) -> bytes:
        entry = await self._reads[channel].get()
        if entry.action == "unread":
            raise LinkError(entry.data.decode(errors="replace"))
        return entry.data

    async def play(self, entry: Entry) -> None:
        if entry.action == "out":
            if await self._wait(lambda: self._writes_ahead > 0):
                self._writes_ahead -= 1
        elif entry.action in ("read", "unread"):
            with suppress(asyncio.QueueFull):
                self._reads[entry.channel].put_nowait(entry)
        elif entry.action == "in" and await self._wait(lambda: entry.channel in self._receivers):
            self._deliver(self._receivers[entry.channel], entry.data)

    async def _wait(self, condition: Callable[[], bool]) -> bool:
        with suppress(TimeoutError):
            while self._failure is None and not condition():
                self._stirred.clear()
                async with asyncio.timeout(PATIENCE_S):
                    await self._stirred.wait()
        return condition()


async def _until(time_s: float) -> None:
    await asyncio.sleep(time_s - asyncio.get_running_loop().time())
