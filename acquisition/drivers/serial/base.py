"""What the drivers of serial boards have in common."""

import asyncio
import re
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from acquisition.drivers.base import Driver, Setup
from acquisition.drivers.leads import split_by_lead_off
from acquisition.drivers.serial.blocks import Rows
from acquisition.drivers.serial.sequencer import Sequencer
from acquisition.frames import Break, Frame, Samples
from acquisition.links.base import Link, LinkError, Sighting
from firmware_protocol.scanner import Scanner

MAX_REPLY_BYTES = 4096
MAX_PROBED_SAMPLES = 10_000
PROBE_STEP_S = 0.02
TELLING_SAMPLES = 16
RFCOMM_S = 20.0
"""A Bluetooth serial port opens at once, but its link can take this long to come up."""

Run = tuple[int, Rows, bool]
"""The first frame's counter, a row for each frame, and whether damage came before."""


class BoardDriver(Driver):
    """A board that answers commands in text, or else streams one frame per sample.

    A stream goes through `_probe`, which only gathers frames, and then `_stream`.
    """

    product: ClassVar[str]
    """Part of the USB product's name, in lower case."""

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return sighting.usb_id is not None and cls.product in sighting.name.lower()

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._now_s = asyncio.get_running_loop().time
        self._text = b""
        self._news = asyncio.Event()
        self._decoder: Scanner | None = None
        self._sequencer: Sequencer | None = None
        self._probed: list[tuple[int, Rows, bool, float]] = []
        self._probed_samples = 0
        self._earlier_bad_frames = 0
        self._rate_hz = 0.0
        link.on_end(self._salvage)

    @property
    def bad_frames(self) -> int:
        return self._earlier_bad_frames + (self._decoder.bad_frames if self._decoder else 0)

    @abstractmethod
    def _publish(self, index: int, rows: Rows, estimated: bool) -> None:
        """Emit the decoder's rows as `Samples`."""

    def _prepare(self, runs: list[Run]) -> list[Run]:
        """For a board whose frames are not one sample each."""
        return runs

    async def _send(self, command: bytes) -> None:
        await self._link.write("", command)

    async def _ask(self, command: bytes, reply: bytes, wait_s: float) -> bytes | None:
        """What first matches the pattern `reply`. A stream's remains may come before it."""
        self._text = b""
        await self._send(command)
        with suppress(TimeoutError):
            async with asyncio.timeout(wait_s):
                while not (match := re.search(reply, self._text, re.DOTALL)):
                    self._news.clear()
                    await self._news.wait()
                return match[0]
        return None

    def _probe(self, decoder: Scanner) -> None:
        self._decoder, self._probed, self._probed_samples = decoder, [], 0

    async def _until(self, condition: Callable[[], bool], wait_s: float) -> bool:
        end_s = self._now_s() + wait_s
        while not condition():
            if self._now_s() >= end_s:
                return False
            await asyncio.sleep(PROBE_STEP_S)
        return True

    def _stream(self, rate_hz: float) -> None:
        """Publish what was probed, and all that follows. Numbers and time start from 0."""
        assert self._decoder
        self._emit(Break())
        self._rate_hz = rate_hz
        modulus, block_s = self._decoder.modulus, self._setup.block_s
        self._sequencer = Sequencer(modulus, rate_hz, block_s, self._publish)
        probed, self._probed = self._probed, []
        for run in probed:
            self._sequencer.push(*run)

    def _end_stream(self) -> None:
        if self._sequencer:
            self._sequencer.flush()
        self._earlier_bad_frames = self.bad_frames
        self._decoder = self._sequencer = None

    def _salvage(self) -> None:
        """The part of a block that came before the link went is still good."""
        with suppress(LinkError):
            self._end_stream()

    def _receive(self, data: bytes) -> None:
        if self._decoder is None:
            self._text = (self._text + data)[-MAX_REPLY_BYTES:]
            self._news.set()
            return
        now_s = self._now_s()
        for counter, rows, damaged in self._prepare(self._decoder.feed(data)):
            if self._sequencer:
                self._sequencer.push(counter, rows, damaged, now_s)
            elif self._probed_samples < MAX_PROBED_SAMPLES:
                self._probed.append((counter, rows, damaged, now_s))
                self._probed_samples += len(rows)

    def _emit_leads(
        self, kind: str, index: int, values: Rows, off: NDArray[np.bool_] | None, estimated: bool
    ) -> None:
        rate_hz = self._rate_hz
        whole = Samples(kind, index, index / rate_hz, rate_hz, values, estimated=estimated)
        for frame in split_by_lead_off(whole, off):
            self._emit(frame)


def is_heard(decoder: Scanner, sighting: Sighting) -> bool:
    """Whether the port sent more of this decoder's frames than chance would explain."""
    return sum(len(rows) for _, rows, _ in decoder.feed(sighting.heard)) >= TELLING_SAMPLES


def check_channels(signals: Mapping[str, Sequence[int]], kinds: Sequence[str], most: int) -> None:
    """For boards that cannot tell what is wired to which channel."""
    if not signals:
        raise ValueError("say what the channels carry, such as signals = { ecg = [1] }")
    for kind in signals:
        if kind not in kinds:
            raise ValueError(f"{kind} cannot be on this device's channels; use {', '.join(kinds)}")
    numbers = [number for channels in signals.values() for number in channels]
    if max(numbers) > most:
        raise ValueError(f"there is no channel {max(numbers)}; use 1 to {most}")
    if twice := [number for number in numbers if numbers.count(number) > 1]:
        raise ValueError(f"channel {twice[0]} is given twice; each carries one signal")
