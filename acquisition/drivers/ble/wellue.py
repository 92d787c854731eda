"""Wellue's ECG recorders and rings."""

import asyncio
import math
import time
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from acquisition.drivers import oximetry
from acquisition.drivers.base import Setup
from acquisition.drivers.ble.base import BleDriver, NoAnswerError, Questions
from acquisition.frames import Battery, Break, Description, Frame, Samples, SignalInfo
from acquisition.links.base import Link, Sighting
from firmware_protocol.ble import wellue
from firmware_protocol.ble.wellue import RATE_HZ, Live

POLL_S = 0.5  # At the vendor's 1 s, the vitals of a wave would come too late to be live.
ANSWER_S = 1.5
GREETING_S = 0.3
LOSS_S = 0.6
CLOCK_TOLERANCE = 0.02


class _Count:
    """Numbers samples that come with no counter. An answer holds all that was taken by its poll.

    A link can delay an answer but not the moment of asking, so samples are missing if their count
    falls behind that.
    """

    def __init__(self) -> None:
        self.index = 0
        self.has_missed = False
        self._lag_s = math.inf
        self._answered_s = 0.0

    def missing(self, count: int, asked_s: float) -> int:
        """How many more than `count` had been taken when it was asked."""
        return round(max(asked_s - self._lag_s - (self.index + count) / RATE_HZ, 0) * RATE_HZ)

    def place(self, count: int, asked_s: float, answered_s: float) -> int:
        """The number of the first of these."""
        missing = self.missing(count, asked_s)
        if self.index and (self.has_missed or missing > LOSS_S * RATE_HZ):
            self.index += max(missing, 1)
        self.index += count
        drift_s = CLOCK_TOLERANCE * (answered_s - self._answered_s)
        self._lag_s = min(self._lag_s + drift_s, answered_s - self.index / RATE_HZ)
        self.has_missed, self._answered_s = False, answered_s
        return self.index - count


class _WellueDriver(BleDriver):
    watchdog_s = 5.0
    names: ClassVar[tuple[str, ...]]
    description: ClassVar[Description]

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        """Recorders and rings have the same service, so only the name tells them apart."""
        return sighting.name.startswith(cls.names)

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._dialect = self._choose_dialect()
        self._polls = Questions[Live](link, self._dialect.service.write_uuid)
        self._joiner = wellue.Joiner()
        self._marks = wellue.Marks()
        self._count = _Count()
        self._now_s = asyncio.get_running_loop().time

    @abstractmethod
    def _choose_dialect(self) -> wellue.Dialect: ...

    @abstractmethod
    def _read(self, live: Live) -> NDArray[np.float64]:
        """Emit its vitals, and give its samples."""

    async def _start(self) -> None:
        service = self._dialect.service
        self._require(service.write_uuid, "Wellue")
        await self._listen(service.notify_uuid, self._receive)
        if self._dialect is wellue.RING_S:
            for command in wellue.ring_s_greeting(int(time.time())):
                await self._link.write(service.write_uuid, command)
                await asyncio.sleep(GREETING_S)
        # What it has gathered so far is of unknown age.
        await self._polls.ask(self._dialect.poll, None)
        self._emit(self.description)
        self._emit(Break())
        self._repeat(self._poll, POLL_S)

    async def _watch_battery(self) -> None:
        return  # Each answer tells.

    async def _poll(self) -> None:
        self._joiner, asked_s = wellue.Joiner(), self._now_s()
        with suppress(NoAnswerError):
            self._take(await self._polls.ask(self._dialect.poll, None, 1, ANSWER_S), asked_s)
            return
        self._count.has_missed = True

    def _receive(self, data: bytes) -> None:
        if (frame := self._joiner.feed(data)) and frame[0] == self._dialect.reply:
            self._polls.answer(None, wellue.decode_live(self._dialect, frame[1]))

    def _take(self, live: Live, asked_s: float) -> None:
        self._emit(Battery(live.battery_percent if live.battery_percent <= 100 else None))
        values = self._read(live)
        if not live.worn:  # Then it may send no samples at all.
            count = len(values) or self._count.missing(0, asked_s)
            values = np.full(count if self._count.index else count or 1, np.nan)
        if len(values):
            index = self._count.place(len(values), asked_s, self._now_s())
            kind, off = self.description.signals[0].kind, int(not live.worn)
            rows = values[:, None]
            self._emit(Samples(kind, index, index / RATE_HZ, RATE_HZ, rows, off, estimated=True))


class WellueEcgDriver(_WellueDriver):
    example = "# An ER1, ER2 or DuoEK: one lead of ECG."
    names = ("ER1", "ER2", "DuoEK")
    description = Description(
        (SignalInfo("ecg", ("ECG",), "mV", RATE_HZ),), clock_tolerance=CLOCK_TOLERANCE, worn="chest"
    )

    def _choose_dialect(self) -> wellue.Dialect:
        return wellue.ECG

    def _read(self, live: Live) -> NDArray[np.float64]:
        counts = np.array(live.counts, float)
        return np.where(counts == wellue.NO_COUNT, np.nan, counts * wellue.MV_PER_COUNT)


class WellueRingDriver(_WellueDriver):
    example = "# An O2Ring or its kin: SpO2, pulse rate and the pulse wave."
    names = ("O2Ring", "Checkme O2", "CheckmeO2", "SleepO2", "S8-AW")
    description = Description(
        (oximetry.pleth(RATE_HZ),),
        clock_tolerance=CLOCK_TOLERANCE,
        vitals=oximetry.UNITS,
        worn="finger",
    )

    def _choose_dialect(self) -> wellue.Dialect:
        is_new = self._link.offers(wellue.RING_S_SERVICE.write_uuid)
        return wellue.RING_S if is_new else wellue.RING

    def _read(self, live: Live) -> NDArray[np.float64]:
        # The field's highest byte is far likelier to mean no value than a pulse.
        pulse_bpm = None if live.rate_bpm == 255 else live.rate_bpm
        values = live.spo2_percent, pulse_bpm, live.perfusion_percent
        for measurement in oximetry.measurements(values, None if live.worn else "not_worn"):
            self._emit(measurement)
        return np.array(self._marks.remove(live.counts), float)
