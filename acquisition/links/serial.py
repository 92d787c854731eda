"""A serial port, read without a thread."""

import asyncio
import errno
import os
import termios
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from pathlib import Path

import serial

from acquisition.links.base import Link, LinkError, Receiver
from acquisition.links.tty import Reader

_REMEDIES = {
    errno.ENOENT: "is not there; plug the device in, or correct `port`",
    errno.EACCES: "may not be opened; add this user to the port's group, usually dialout",
    errno.EAGAIN: "is in use; close the other program",
    errno.EBUSY: "is in use; close the other program",
}


@asynccontextmanager
async def open_serial(path: Path, baud: int) -> AsyncIterator[Link]:
    port = await asyncio.to_thread(_open, path, baud)
    link = _SerialLink(path, port)
    try:
        yield link
    finally:
        link.fail(LinkError(f"{path} was closed"))
        await asyncio.to_thread(_close, port)


def _open(path: Path, baud: int) -> serial.Serial:
    try:
        port = serial.Serial(str(path), baud, timeout=0, exclusive=True)
    except (OSError, termios.error, ValueError) as error:
        remedy = _REMEDIES.get(getattr(error, "errno", 0), f"is no usable serial port: {error}")
        raise LinkError(f"{path} {remedy}") from error
    # A pty, and some adapters, have neither of these.
    with suppress(OSError):
        port.dtr = True  # USB devices such as the HealthyPi 5 send only while it is high.
    with suppress(OSError, ValueError, NotImplementedError):
        port.set_low_latency_mode(True)  # FTDI adapters otherwise hold bytes for 16 ms.
    return port


def _close(port: serial.Serial) -> None:
    # Closing would wait for unsent bytes, which a stuck device never takes.
    with suppress(OSError, termios.error):
        if port.out_waiting:
            port.reset_output_buffer()
    with suppress(OSError):
        port.close()


class _SerialLink(Link):
    def __init__(self, path: Path, port: serial.Serial) -> None:
        super().__init__()
        self._path = path
        self._port = port
        self._descriptor = port.fileno()
        self._loop = asyncio.get_running_loop()
        self._reader: Reader | None = None

    async def listen(self, channel: str, receiver: Receiver) -> None:
        self._stop_reading()
        if self._failure is None:
            on_end = partial(self.fail, LinkError(f"{self._path} was unplugged"))
            self._reader = Reader(self._descriptor, partial(self._deliver, receiver), on_end)
            self._loop.add_reader(self._reader.fileno(), self._reader.wake)

    async def write(self, channel: str, data: bytes) -> None:
        # Commands are a few bytes: a port that cannot take them at once is stuck.
        try:
            written = os.write(self._descriptor, data)
        except OSError as error:
            raise LinkError(f"{self._path} cannot be written: {error.strerror}") from error
        if written < len(data):
            raise LinkError(f"{self._path} takes no more bytes")

    def set_baud(self, baud: int) -> None:
        try:
            self._port.baudrate = baud
        except (OSError, termios.error, ValueError) as error:
            raise LinkError(f"{self._path} cannot run at {baud} baud: {error}") from error

    def rest(self, duration_s: float, wanted_bytes: int) -> None:
        if self._reader:
            self._reader.rest(duration_s, wanted_bytes)

    def fail(self, failure: Exception) -> None:
        # A dead port stays readable for ever.
        self._stop_reading()
        super().fail(failure)

    def _stop_reading(self) -> None:
        if self._reader:
            self._loop.remove_reader(self._reader.fileno())
            self._reader.close()
            self._reader = None
