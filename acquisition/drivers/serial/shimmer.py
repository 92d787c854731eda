"""The Shimmer3 ECG unit, over a Bluetooth serial port."""

import asyncio
from collections.abc import Callable
from typing import cast

import numpy as np
from pydantic import StrictBool

from acquisition.drivers.base import RateError, Setup
from acquisition.drivers.leads import split_by_lead_off
from acquisition.drivers.serial.base import RFCOMM_S, BoardDriver
from acquisition.drivers.serial.blocks import Rows
from acquisition.frames import Description, Frame, Samples, SignalInfo
from acquisition.links.base import Link, LinkError
from firmware_protocol import shimmer
from firmware_protocol.shimmer import Command
from streaming.settings import Table

FIRST_RATE_HZ = 256
ANSWER_S = 2.0
QUIET_S = 0.1


class ShimmerSettings(Table):
    chest_lead: StrictBool = False


class ShimmerDriver(BoardDriver):
    baud = shimmer.BAUD
    product = "shimmer"
    example = "# settings = { chest_lead = true }  # if the fifth electrode, Vx, is on"
    settings_table = ShimmerSettings

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._chips = 2 if cast(ShimmerSettings, setup.settings).chest_lead else 1
        self._leads = {name: at for name, at in shimmer.LEADS.items() if at[1] < self._chips}
        self._columns: list[int] = []
        self._mv_per_count = np.ones(1)
        self._packet_bytes = 0

    async def start(self) -> None:
        await self._link.listen("", self._receive)
        end_s = self._now_s() + RFCOMM_S
        while not await self._halt():
            if self._now_s() >= end_s:
                raise LinkError("the Shimmer does not answer; is it on, and is `driver` right?")
        await self._command(shimmer.set_sensors(self._chips))
        if not (decoder := await self._configure(FIRST_RATE_HZ)):
            raise LinkError(f"the Shimmer does not take {FIRST_RATE_HZ} Hz; stop its logging")
        limit_mv = shimmer.TOP_COUNT * float(self._mv_per_count.min())
        rates_hz = tuple(map(float, shimmer.RATES_HZ))
        names, limits = tuple(self._leads), (-limit_mv, limit_mv)
        ecg = SignalInfo("ecg", names, "mV", FIRST_RATE_HZ, rates_hz, limits)
        self._emit(Description((ecg,), worn="chest"))
        await self._run(decoder, FIRST_RATE_HZ)

    async def set_rate(self, signal: str, rate_hz: float) -> None:
        previous_hz = round(self._rate_hz)
        if await self._halt():
            if decoder := await self._configure(round(rate_hz)):
                await self._run(decoder, round(rate_hz))
                return
            if decoder := await self._configure(previous_hz):
                await self._run(decoder, previous_hz)
                raise RateError("the device kept its rate")
        raise LinkError("the Shimmer did not come back from a change of rate")

    async def stop(self) -> None:
        self._end_stream()
        await self._send(bytes([Command.STOP]))

    async def _halt(self) -> bool:
        """Any byte of a stream can pass for the acknowledgement, so it also waits for silence."""
        self._end_stream()
        if await self._ask(bytes([Command.STOP]), shimmer.ACK, ANSWER_S) is None:
            return False
        for _ in range(round(ANSWER_S / QUIET_S)):
            self._text = b""
            await asyncio.sleep(QUIET_S)
            if not self._text:
                return True
        return False

    async def _configure(self, rate_hz: int) -> shimmer.Decoder | None:
        """Set it up, and go by what it then says of itself. None if it has another rate."""
        await self._ask(shimmer.set_rate(rate_hz), shimmer.ACK, ANSWER_S)
        registers = []
        for chip in range(len(shimmer.CHIP_SENSORS)):
            await self._command(shimmer.write_registers(chip, rate_hz))
            reply = await self._command(shimmer.read_registers(chip), shimmer.REGISTERS_REPLY)
            registers.append(reply[3:])
        inquiry = await self._command(bytes([Command.INQUIRE]), shimmer.INQUIRY_REPLY)
        ticks, ids = shimmer.decode_inquiry(inquiry)
        places = self._leads.values()
        scales = np.array([shimmer.mv_per_count(registers[chip][at]) for _, chip, at in places])
        wanted = {number for number, _, _ in places}
        if not (wanted <= set(ids) <= shimmer.CHANNEL_BYTES.keys() and np.isfinite(scales).all()):
            raise LinkError("the Shimmer does not take the ECG's settings; is it an ECG unit?")
        if ticks * rate_hz != shimmer.TICKS_PER_S:
            return None
        self._columns, self._mv_per_count = [ids.index(number) for number, _, _ in places], scales
        widths = [shimmer.CHANNEL_BYTES[number] for number in ids]
        self._packet_bytes = 4 + sum(widths)
        return shimmer.Decoder(ticks, widths)

    async def _run(self, decoder: shimmer.Decoder, rate_hz: int) -> None:
        self._probe(decoder)
        self._stream(float(rate_hz))
        await self._send(bytes([Command.START]))

    async def _command(self, command: bytes, reply: bytes = shimmer.ACK) -> bytes:
        if (answer := await self._ask(command, reply, ANSWER_S)) is None:
            raise LinkError("the Shimmer stopped answering; it needs the LogAndStream firmware")
        return answer

    def _publish(self, index: int, rows: Rows, estimated: bool) -> None:
        counts, rate_hz = rows.take(self._columns, axis=1), self._rate_hz
        whole = Samples(
            "ecg",
            index,
            index / rate_hz,
            rate_hz,
            counts * self._mv_per_count,
            estimated=estimated,
            row_bytes=self._packet_bytes,
        )
        # No body gives 600 mV: such an input is open.
        for frame in split_by_lead_off(whole, np.abs(counts) >= shimmer.TOP_COUNT):
            self._emit(frame)
