"""What the drivers of BLE devices share: notifications, questions and the battery."""

import asyncio
from abc import abstractmethod
from collections.abc import Awaitable, Callable, Hashable
from contextlib import suppress
from typing import Generic, TypeVar

from acquisition.drivers.base import Driver, Setup
from acquisition.frames import Battery, Frame
from acquisition.links.base import Link, LinkError, Receiver
from firmware_protocol.ble import battery
from firmware_protocol.ble.fields import MalformedError
from streaming.tasks import race

ANSWER_S = 2.5
BATTERY_S = 60.0

Answer = TypeVar("Answer")


class NoAnswerError(LinkError):
    """A command was written, but nothing came of it."""


class Questions(Generic[Answer]):
    """Commands that are answered by notification, one at a time."""

    def __init__(self, link: Link, channel: str) -> None:
        self._link = link
        self._channel = channel
        self._turn = asyncio.Lock()
        self._open: dict[Hashable, asyncio.Future[Answer]] = {}

    async def ask(
        self, command: bytes, key: Hashable, tries: int = 2, wait_s: float = ANSWER_S
    ) -> Answer:
        """Write `command` until `answer` is called with the same `key`."""
        async with self._turn:
            self._open[key] = asyncio.get_running_loop().create_future()
            answer = self._open[key]
            try:
                for _ in range(tries):
                    await self._link.write(self._channel, command)
                    await asyncio.wait([answer], timeout=wait_s)
                    if answer.done():
                        return answer.result()
            finally:
                self._open.clear()
        raise NoAnswerError("the device does not answer")

    def answer(self, key: Hashable, answer: Answer) -> None:
        if waiting := self._open.pop(key, None):
            waiting.set_result(answer)


class BleDriver(Driver):
    ble = True

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._bad_frames = 0
        self._chores: dict[Callable[[], Awaitable[None]], asyncio.Task[None]] = {}
        self._channels: set[str] = set()

    @property
    def bad_frames(self) -> int:
        return self._bad_frames

    async def start(self) -> None:
        try:
            await self._start()
        except MalformedError as error:
            raise LinkError(f"the device's answer cannot be read: {error}") from error
        await self._watch_battery()

    async def stop(self) -> None:
        for chore in self._chores.values():
            chore.cancel()
        self._chores.clear()

    @abstractmethod
    async def _start(self) -> None:
        """Emit a `Description`, and have the device stream."""

    def _require(self, channel: str, service: str) -> None:
        if not self._link.offers(channel):
            raise LinkError(f"the device has no {service} service; is `driver` right?")

    async def _listen(self, channel: str, receiver: Receiver) -> None:
        """Subscribe, once, and count what `receiver` finds malformed."""

        def receive(data: bytes) -> None:
            try:
                receiver(data)
            except MalformedError:
                self._bad_frames += 1

        if channel not in self._channels:
            self._channels.add(channel)
            await self._link.listen(channel, receive)

    def _repeat(self, chore: Callable[[], Awaitable[None]], period_s: float) -> None:
        """Do `chore` every so often, for as long as the link lasts."""

        async def repeat() -> None:
            while True:
                await asyncio.sleep(period_s)
                await chore()

        async def until_failed() -> None:
            try:
                await race(self._link.until_failed(), repeat())
            except Exception as error:
                self._link.fail(error)

        if chore not in self._chores:
            self._chores[chore] = asyncio.create_task(until_failed())

    async def _watch_battery(self) -> None:
        await self._poll_battery()
        if "notify" in self._link.offers(battery.LEVEL_UUID):
            with suppress(LinkError):
                await self._listen(
                    battery.LEVEL_UUID, lambda data: self._emit(Battery(battery.decode(data)))
                )
                return
        self._repeat(self._poll_battery, BATTERY_S)

    async def _poll_battery(self) -> None:
        percent = None
        with suppress(LinkError, MalformedError):  # Not worth a connection.
            percent = battery.decode(await self._read_battery())
        self._emit(Battery(percent))

    async def _read_battery(self) -> bytes:
        self._require(battery.LEVEL_UUID, "Battery")
        return await self._link.read(battery.LEVEL_UUID)
