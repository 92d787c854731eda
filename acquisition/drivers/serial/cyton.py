"""The OpenBCI Cyton."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Literal, cast

import numpy as np
from pydantic import StrictBool

from acquisition.drivers.base import Setup
from acquisition.drivers.serial.base import BoardDriver, check_channels, is_heard
from acquisition.drivers.serial.blocks import Blocks, Rows
from acquisition.frames import Description, Frame, Samples, SignalInfo
from acquisition.links.base import Link, LinkError, Sighting
from dsp_ext.arrays.rows import reaches, scaled
from firmware_protocol import cyton
from streaming.settings import Table

DONGLE_USB_ID = (0x0403, 0x6015)
STOP_S = 0.1
ANSWER_S = 3.0
DAISY_S = 1.0
CLOCK_TOLERANCE = 0.02  # The converter runs on an oscillator of its own, with no crystal.
ACCEL_LIMIT_G = 4.0
ACCEL_BLOCK_S = 0.4  # Ten samples. Cost is per block, so shorter ones would rival the leads.
WAKE_EARLY_S = 0.002  # Halfway between the last two packets.
LONGEST_REST_S = 0.1  # Far less than a turn of the counter, or than a port's buffer holds.

_ACCEL_EVERY = cyton.RATE_HZ // cyton.ACCEL_RATE_HZ
_AXES = tuple(range(cyton.CHANNELS, cyton.CHANNELS + 3))


class CytonSettings(Table):
    gain: Literal[1, 2, 4, 6, 8, 12, 24] = 24
    common_reference: StrictBool = False
    accel: StrictBool = True


class CytonDriver(BoardDriver):
    baud = cyton.BAUD
    product = "openbci"
    example = "signals = { ecg = [1] }  # the channels, 1 to 8, that the leads are on"
    settings_table = CytonSettings

    @classmethod
    def check_signals(cls, signals: Mapping[str, tuple[int, ...]], settings: Table) -> None:
        if "accel" in signals:
            raise ValueError("the accelerometer is built in; remove accel from `signals`")
        check_channels(signals, ("ecg", "abdominal"), cyton.CHANNELS)

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        named = sighting.usb_id == DONGLE_USB_ID or super().recognises(sighting)
        return named or is_heard(cyton.Decoder(), sighting)

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._settings = cast(CytonSettings, setup.settings)
        self._columns = {
            kind: tuple(number - 1 for number in numbers) for kind, numbers in setup.signals.items()
        }
        self._scale = cyton.mv_per_count(self._settings.gain)
        self._limit_mv = ((1 << cyton.BITS - 1) - 1) * self._scale
        self._next_accel = 0
        self._accel_estimated = False
        accel_size = int(max(setup.block_s, ACCEL_BLOCK_S) * cyton.RATE_HZ)
        self._accel = Blocks(accel_size, self._publish_accel)

    async def start(self) -> None:
        await self._link.listen("", self._receive)
        await self._send(cyton.STOP)
        await asyncio.sleep(STOP_S)
        banner = await self._command(cyton.RESET, b"OpenBCI")
        if b"daisy" in banner.lower():
            await self._ask(cyton.EIGHT_CHANNELS, rb"\$\$\$", DAISY_S)  # It need not answer.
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
                await self._command(command)
            else:
                await self._send(command)
                await asyncio.sleep(STOP_S)

    async def _command(self, command: bytes, opening: bytes = b"") -> bytes:
        reply = await self._ask(command, rb"(Failure|%s).*?\$\$\$" % opening, ANSWER_S)
        if reply is None:
            raise LinkError("the Cyton does not answer; is it on, and is `driver` right?")
        if (at := reply.find(b"Failure")) >= 0:
            text = reply[at:].removesuffix(cyton.REPLY_END)[:100].decode("ascii", "replace")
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

    def _receive(self, data: bytes) -> None:
        super()._receive(data)
        # Waking for each packet would be most of the gateway's work. The counter tells of any loss
        # meanwhile, so the port is left alone until just before the block's last packet.
        if self._sequencer and self._decoder:
            packets, due_s = self._sequencer.awaited()
            rest_s = due_s - WAKE_EARLY_S - self._now_s()
            if rest_s > LONGEST_REST_S:
                self._link.rest(LONGEST_REST_S, 1)
            elif rest_s > 0:
                self._link.rest(rest_s, packets * cyton.PACKET_BYTES - self._decoder.held_bytes)

    def _end_stream(self) -> None:
        super()._end_stream()
        self._accel.flush()

    def _publish(self, index: int, rows: Rows, estimated: bool) -> None:
        if index != self._accel.end:
            self._accel.flush()  # After a long gap, it would look like a clock that was set back.
        limit_mv = self._limit_mv
        for kind, columns in self._columns.items():
            values = scaled(rows, columns, self._scale)
            # No body gives 187 mV or more: such an input is open.
            off = np.abs(values) >= limit_mv if reaches(values, -limit_mv, limit_mv) else None
            self._emit_leads(kind, index, values, off, estimated)
        if self._settings.accel:
            self._accel.add(index, rows, estimated)

    def _publish_accel(self, index: int, rows: Rows, estimated: bool) -> None:
        """The accelerometer keeps its own pace, so its latest value is read at even steps."""
        self._accel_estimated |= estimated
        first = max(-(-index // _ACCEL_EVERY), self._next_accel)
        values = scaled(
            rows[first * _ACCEL_EVERY - index :: _ACCEL_EVERY], _AXES, cyton.G_PER_COUNT
        )
        if len(values):
            rate_hz, estimated = cyton.ACCEL_RATE_HZ, self._accel_estimated
            self._next_accel, self._accel_estimated = first + len(values), False
            self._emit(
                Samples("accel", first, first / rate_hz, rate_hz, values, estimated=estimated)
            )
