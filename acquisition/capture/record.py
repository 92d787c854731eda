"""Writing down all that passes over a device's link."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from typing import BinaryIO, NoReturn

from acquisition.capture.file import Action, Entry, pack, pack_header
from acquisition.config import Config, DeviceConfig
from acquisition.frames import KINDS
from acquisition.links.base import Link, LinkError, Receiver
from acquisition.options import SignalOptions
from acquisition.session import OpenLink

MAX_FILE_BYTES = 1 << 30


class Recorder:
    """Stands between a session and its links. `file` should be unbuffered."""

    def __init__(
        self, file: BinaryIO, config: Config, device: DeviceConfig, open_link: OpenLink
    ) -> None:
        self.size_bytes = 0
        self.heard_bytes = 0
        """How many of them came from the device."""
        self.stopped: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        """Gets the reason when no more can be written."""
        self._file = file
        self._place = str(device.port or device.address)
        self._open_link = open_link
        self._now_s = asyncio.get_running_loop().time
        self._start_s = self._now_s()
        self._write(pack_header(_anonymous(config, device)))

    def note(self, action: Action, channel: str = "", data: bytes = b"") -> None:
        self._write(pack(Entry(self._now_s() - self._start_s, action, channel, data)))

    @asynccontextmanager
    async def open(self) -> AsyncIterator[Link]:
        """A failure to open is noted too, as a connection that ends at once."""
        cause, opened = "the capture ended", False
        try:
            async with self._open_link() as link:
                opened = True
                self.note("open")
                for channel, flags in link.gatt.items():
                    self.note("offers", channel, " ".join(sorted(flags)).encode())
                yield _RecordedLink(link, self)
        except Exception as error:
            cause = str(error)
            raise
        finally:
            if not opened:
                self.note("open")
            self.note(
                "close", data=cause.replace(self._place, "the device").encode(errors="replace")
            )

    def _write(self, data: bytes) -> None:
        if self.stopped.done():
            return
        try:
            self.size_bytes += self._file.write(data)
        except OSError as error:
            self.stopped.set_result(error.strerror or str(error))
            return
        if self.size_bytes >= MAX_FILE_BYTES:
            self.stopped.set_result("it has reached 1 GiB")


class _RecordedLink(Link):
    def __init__(self, link: Link, recorder: Recorder) -> None:
        super().__init__()
        self._link = link
        self._recorder = recorder

    @property
    def gatt(self) -> Mapping[str, frozenset[str]]:
        return self._link.gatt

    async def listen(self, channel: str, receiver: Receiver) -> None:
        def receive(data: bytes) -> None:
            self._recorder.note("in", channel, data)
            self._recorder.heard_bytes += len(data)
            self.received_bytes += len(data)
            receiver(data)

        await self._link.listen(channel, receive)

    async def write(self, channel: str, data: bytes) -> None:
        self._recorder.note("out", channel, data)
        await self._link.write(channel, data)

    async def read(self, channel: str) -> bytes:
        try:
            data = await self._link.read(channel)
        except LinkError as error:
            self._recorder.note("unread", channel, str(error).encode(errors="replace"))
            raise
        self._recorder.note("read", channel, data)
        return data

    def set_baud(self, baud: int) -> None:
        self._link.set_baud(baud)

    def note_rate_request(self, signal: str, rate_hz: float) -> None:
        self._recorder.note("rate", signal, str(rate_hz).encode())

    def on_end(self, farewell: Callable[[], None]) -> None:
        self._link.on_end(farewell)

    def fail(self, failure: Exception) -> None:
        self._link.fail(failure)

    async def until_failed(self) -> NoReturn:
        await self._link.until_failed()


def _anonymous(config: Config, device: DeviceConfig) -> dict[str, object]:
    """What a replay needs of the configuration, without the bed, the port or the address."""
    table = device.model_dump(mode="json", include={"driver", "signals"})
    table["settings"] = device.settings.model_dump(mode="json", exclude_unset=True)
    table |= {kind: _signal_table(getattr(device, kind)) for kind in KINDS}
    table |= {"port": "capture"} if device.port else {"address": "00:00:00:00:00:00"}
    return {
        "gateway": config.gateway.model_dump(include={"block_ms", "mains_hz"}),
        "device": [{"id": "capture", "bed": "capture", **table}],
    }


def _signal_table(options: SignalOptions) -> dict[str, object]:
    stages = {s.name: s.model_dump(mode="json", exclude_unset=True) for s in options.stages}
    return options.model_dump(mode="json", exclude={"stages"}, exclude_unset=True) | {
        "stages": stages
    }
