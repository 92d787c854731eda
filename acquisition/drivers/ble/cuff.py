"""Cuffs with the standard Blood Pressure service."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta

from acquisition.drivers.base import Setup
from acquisition.drivers.ble.base import BleDriver
from acquisition.frames import CuffReading, Description, Frame
from acquisition.links.base import Link, LinkError, Sighting
from firmware_protocol.ble import blood_pressure
from firmware_protocol.ble.blood_pressure import CLOCK_UUID, MEASUREMENT_UUID, Status
from firmware_protocol.ble.fields import MalformedError

MAX_MMHG = 300
MAX_AHEAD_S = 60.0


class CuffDriver(BleDriver):
    example = "# It is in reach only after a reading, and its absence is no fault."
    numbers_only = True
    occasional = True

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return blood_pressure.SERVICE_UUID in sighting.services

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._now_s = asyncio.get_running_loop().time
        self._clock: datetime | None = None
        self._clock_read_s = 0.0

    async def _start(self) -> None:
        self._require(MEASUREMENT_UUID, "Blood Pressure")
        self._emit(Description((), worn="arm"))
        with suppress(LinkError, MalformedError):  # The readings matter more.
            await self._learn_clock()
        await self._listen(MEASUREMENT_UUID, self._receive)

    async def _watch_battery(self) -> None:
        await self._poll_battery()

    async def _learn_clock(self) -> None:
        """A clock that can be read is left wrong, since its stored stamps are wrong alike."""
        offers = self._link.offers(CLOCK_UUID)
        if "read" in offers:
            self._clock = blood_pressure.decode_time(await self._link.read(CLOCK_UUID))
            self._clock_read_s = self._now_s()
        if self._clock is None and "write" in offers:
            await self._link.write(CLOCK_UUID, blood_pressure.encode_clock(datetime.now()))

    def _receive(self, data: bytes) -> None:
        found = blood_pressure.decode(data)
        systolic, diastolic, mean = found.pressures_mmhg
        flags = tuple(str(flag.name).lower() for flag in Status if flag & found.status)
        if not (systolic and diastolic and 0 < diastolic < systolic <= MAX_MMHG):
            systolic, diastolic, mean, flags = None, None, None, ("failed", *flags)
        elif mean and not diastolic <= mean <= systolic:
            mean = None
        # A cuff that stores readings must stamp them.
        age_s = self._age_s(found.stamp) if found.is_stamped else 0.0
        pulse_bpm, user, stamp = found.pulse_bpm, found.user, found.stamp
        self._emit(CuffReading(systolic, diastolic, mean, pulse_bpm, user, flags, stamp, age_s))

    def _age_s(self, stamp: datetime | None) -> float | None:
        if stamp is None or self._clock is None:
            return None
        now = self._clock + timedelta(seconds=self._now_s() - self._clock_read_s)
        age_s = (now - stamp).total_seconds()
        return age_s if age_s > -MAX_AHEAD_S else None  # New batteries have set the clock back.
