"""The OpenBCI Cyton."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Literal, cast

import numpy as np
from pydantic import StrictBool

from acquisition.drivers.base import Setup
from acquisition.drivers.serial.base import BoardDriver, check_channels
from acquisition.drivers.serial.sequencer import Rows
from acquisition.frames import Description, Frame, Samples, SignalInfo
from acquisition.links.base import Link, LinkError, Sighting
from firmware_protocol import cyton
from streaming.settings import Table

DONGLE_USB_ID = (0x0403, 0x6015)
STOP_S = 0.1
ANSWER_S = 3.0
CLOCK_TOLERANCE = 0.02  # The converter runs on an oscillator of its own, with no crystal.
ACCEL_LIMIT_G = 4.0

_ACCEL_EVERY = cyton.RATE_HZ // cyton.ACCEL_RATE_HZ


class CytonSettings(Table):
    gain: Literal[1, 2, 4, 6, 8, 12, 24] = 24
    common_reference: StrictBool = False
    accel: StrictBool = True


class CytonDriver(BoardDriver):
    baud = cyton.BAUD
    product = "openbci"
    example = "signals = { ecg = [1] }"
    settings_table = CytonSettings

    @classmethod
    def check_signals(cls, signals: Mapping[str, tuple[int, ...]]) -> None:
        if "accel" in signals:
            raise ValueError("the accelerometer is built in; remove accel from `signals`")
        check_channels(signals, ("ecg", "abdominal"), cyton.CHANNELS)

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return sighting.usb_id == DONGLE_USB_ID or super().recognises(sighting)

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._settings = cast(CytonSettings, setup.settings)
        self._columns = {kind: np.array(numbers) - 1 for kind, numbers in setup.signals.items()}
        self._scale = cyton.mv_per_count(self._settings.gain)
        self._limit_mv = ((1 << cyton.BITS - 1) - 1) * self._scale
        self._next_accel = 0

    async def start(self) -> None:
        await self._link.listen("", self._receive)
        await self._send(cyton.STOP)
        await asyncio.sleep(STOP_S)
        banner = await self._command(cyton.RESET, b"OpenBCI")
        if b"daisy" in banner.lower():
            await self._command(cyton.EIGHT_CHANNELS, b"")
        await self._set_channels(confirmed=b"Firmware" in banner)
        self._emit(Description(self._infos(), clock_tolerance=CLOCK_TOLERANCE))
        self._probe(cyton.Decoder())
        self._stream(cyton.RATE_HZ)
        await self._send(cyton.START)

    async def stop(self) -> None:
        self._end_stream()
        await self._send(cyton.STOP)

    async def _set_channels(self, *, confirmed: bool) -> None:
        """The first firmware confirms nothing."""
        used = {number for numbers in self._setup.signals.values() for number in numbers}
        gain, srb2 = self._settings.gain, self._settings.common_reference
        for number in range(1, cyton.CHANNELS + 1):
            command = cyton.set_channel(number, on=number in used, gain=gain, srb2=srb2)
            if confirmed:
                await self._command(command, b"Success")
            else:
                await self._send(command)
                await asyncio.sleep(STOP_S)

    async def _command(self, command: bytes, opening: bytes) -> bytes:
        reply = await self._ask(command, rb"(Failure|%s).*?\$\$\$" % opening, ANSWER_S)
        if reply is None:
            raise LinkError("the Cyton does not answer; is it on, and is `driver` right?")
        if reply.startswith(b"Failure"):
            text = reply.removesuffix(cyton.REPLY_END)[:100].decode("ascii", "replace")
            raise LinkError(f"{text}; switch the Cyton to PC, on its dongle's radio channel")
        return reply

    def _infos(self) -> tuple[SignalInfo, ...]:
        limits = -self._limit_mv, self._limit_mv
        infos = [
            SignalInfo(kind, tuple(f"ch{n}" for n in numbers), "mV", cyton.RATE_HZ, (), limits)
            for kind, numbers in self._setup.signals.items()
        ]
        if self._settings.accel:
            limits = -ACCEL_LIMIT_G, ACCEL_LIMIT_G
            infos.append(SignalInfo("accel", ("x", "y", "z"), "g", cyton.ACCEL_RATE_HZ, (), limits))
        return tuple(infos)

    def _publish(self, index: int, rows: Rows, estimated: bool) -> None:
        if self._settings.accel:
            self._publish_accel(index, rows, estimated)
        for kind, columns in self._columns.items():
            values = rows.take(columns, axis=1) * self._scale
            # No body gives 187 mV or more: such an input is open.
            self._emit_leads(kind, index, values, np.abs(values) >= self._limit_mv, estimated)

    def _publish_accel(self, index: int, rows: Rows, estimated: bool) -> None:
        """The accelerometer keeps its own pace, so its latest value is read at even steps."""
        first = max(-(-index // _ACCEL_EVERY), self._next_accel)
        values = rows[first * _ACCEL_EVERY - index :: _ACCEL_EVERY, cyton.CHANNELS :]
        if len(values):
            self._next_accel = first + len(values)
            rate_hz, values = cyton.ACCEL_RATE_HZ, values * cyton.G_PER_COUNT
            self._emit(
                Samples("accel", first, first / rate_hz, rate_hz, values, estimated=estimated)
            )
