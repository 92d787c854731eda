"""The BITalino (r)evolution."""

import asyncio
import math
from collections.abc import Callable, Mapping
from typing import Annotated, Literal, cast

import numpy as np
from pydantic import AfterValidator

from acquisition.drivers.base import RateError, Setup
from acquisition.drivers.serial.base import RFCOMM_S, BoardDriver, check_channels
from acquisition.drivers.serial.blocks import Rows
from acquisition.frames import Description, Frame, Samples, SignalInfo
from acquisition.links.base import Link, LinkError
from firmware_protocol import bitalino
from streaming.settings import Table

SLOW_HZ, FAST_HZ = 100, 1000
COMMAND_S = 0.1  # The vendor's pace.
ANSWER_S = 1.5
PROBE_S = 0.7  # Longer than the bursts of common links.

_UNITS = {"ecg": "mV", "abdominal": "mV", "ppg": "counts", "accel": "g"}
"""All channels share one rate, which the first of these that is configured steers."""


def _ascending(counts: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= counts[0] < counts[1] < bitalino.FULL_SCALE:
        raise ValueError("give the counts at -1 g and at +1 g, ascending, from 0 to 1023")
    return counts


Span = Annotated[tuple[float, float], AfterValidator(_ascending)]


class BitalinoSettings(Table):
    rate_hz: Literal[100, 1000] = 1000
    accel_counts: tuple[Span, Span, Span] | None = None


class _Sensor:
    """Picks one signal's channels from the rows, and scales them."""

    def __init__(self, kind: str, places: list[int], settings: BitalinoSettings) -> None:
        self._places = np.array(places)
        self._sizes = np.array(bitalino.COUNT_SIZES, float)[places]
        self._zero, self._scale = np.zeros(1), np.ones(1)
        if _UNITS[kind] == "mV":
            self._zero += bitalino.FULL_SCALE / 2
            self._scale *= bitalino.ECG_MV_PER_COUNT
        elif kind == "accel":
            low, high = np.array(settings.accel_counts).T
            self._zero, self._scale = (low + high) / 2, 2 / (high - low)
        bottom, top = self._convert(np.outer([0, 1], bitalino.FULL_SCALE / self._sizes - 1))
        self.limits = float(bottom.max()), float(top.min())

    def read(self, rows: Rows) -> Rows:
        return self._convert(rows.take(self._places, axis=1))

    def _convert(self, counts: Rows) -> Rows:
        values: Rows = (counts * self._sizes - self._zero) * self._scale
        return values


class BitalinoDriver(BoardDriver):
    baud = bitalino.BAUD
    product = "bitalino"
    example = "signals = { ecg = [1] }  # the sockets, A1 to A6, that the sensors are in"
    settings_table = BitalinoSettings

    @classmethod
    def check_signals(cls, signals: Mapping[str, tuple[int, ...]], settings: Table) -> None:
        check_channels(signals, tuple(_UNITS), bitalino.CHANNELS)
        if "accel" in signals and len(signals["accel"]) != 3:
            raise ValueError("accel needs three channels: x, y and z")
        if "accel" in signals and cast(BitalinoSettings, settings).accel_counts is None:
            raise ValueError("each accelerometer needs calibrating; set settings.accel_counts")

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._settings = settings = cast(BitalinoSettings, setup.settings)
        self._channels = sorted(n for numbers in setup.signals.values() for n in numbers)
        self._frame_bytes = bitalino.frame_bytes(len(self._channels))
        self._leader = next(kind for kind in _UNITS if kind in setup.signals)
        self._sensors = {
            kind: _Sensor(kind, [self._channels.index(n) for n in numbers], settings)
            for kind, numbers in setup.signals.items()
        }

    async def start(self) -> None:
        await self._link.listen("", self._receive)
        # Firmware before 4.2 knows only STOP, which an idle board takes for a battery threshold.
        end_s = self._now_s() + RFCOMM_S
        while not (await self._halt(bitalino.IDLE) or await self._halt(bitalino.STOP)):
            if self._now_s() >= end_s:
                raise LinkError("the BITalino does not answer; is it on, and is `driver` right?")
        self._emit(Description(tuple(map(self._info, self._sensors))))
        if not await self._run_at(self._settings.rate_hz):
            raise LinkError(f"the BITalino does not sample at {self._settings.rate_hz} Hz")

    async def set_rate(self, signal: str, rate_hz: float) -> None:
        previous_hz = round(self._rate_hz)
        if await self._halt(bitalino.STOP):
            if await self._run_at(round(rate_hz)):
                return
            if await self._halt(bitalino.STOP) and await self._run_at(previous_hz):
                raise RateError("the device kept its pace")
        raise LinkError("the BITalino did not come back from a change of rate")

    async def stop(self) -> None:
        command = bitalino.STOP if self._decoder else bitalino.IDLE
        self._end_stream()
        await self._send(command)

    async def _halt(self, command: bytes) -> bool:
        """Only an idle board tells its version, and no old frame can come after that."""
        self._end_stream()
        await self._send(command)
        await asyncio.sleep(COMMAND_S)
        return await self._ask(bitalino.VERSION, rb"BITalino[^\n]*\n", ANSWER_S) is not None

    async def _run_at(self, rate_hz: int) -> bool:
        """Nothing confirms a rate, so it is believed only if the frames come at that pace."""
        await self._send(bitalino.set_rate(rate_hz))
        await asyncio.sleep(COMMAND_S)
        self._probe(bitalino.Decoder(len(self._channels)))
        started_s = self._now_s()
        await self._send(bitalino.start(self._channels))

        def is_fast() -> bool:
            elapsed_s = self._now_s() - started_s + COMMAND_S
            return self._probed_samples > math.sqrt(SLOW_HZ * FAST_HZ) * elapsed_s

        if not await self._until(lambda: self._probed_samples > 0, self.watchdog_s):
            raise LinkError("the BITalino sends no frames")
        if await self._until(is_fast, PROBE_S) != (rate_hz == FAST_HZ):
            return False
        self._stream(float(rate_hz))
        return True

    def _info(self, kind: str) -> SignalInfo:
        names = tuple(f"A{number}" for number in self._setup.signals[kind])
        return SignalInfo(
            kind,
            ("x", "y", "z") if kind == "accel" else names,
            _UNITS[kind],
            float(self._settings.rate_hz),
            (SLOW_HZ, FAST_HZ) if kind == self._leader else (),
            self._sensors[kind].limits,
        )

    def _publish(self, index: int, rows: Rows, estimated: bool) -> None:
        for kind, sensor in self._sensors.items():
            self._emit(
                Samples(
                    kind,
                    index,
                    index / self._rate_hz,
                    self._rate_hz,
                    sensor.read(rows),
                    estimated=estimated,
                    row_bytes=self._frame_bytes if kind == self._leader else 0,
                )
            )
