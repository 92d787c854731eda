"""Nonin's WristOx2 3150 and 3230."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from acquisition.drivers import oximetry
from acquisition.drivers.base import Setup
from acquisition.drivers.ble.base import BleDriver
from acquisition.drivers.ble.stamps import Stamps
from acquisition.frames import Battery, Break, Description, Frame
from acquisition.links.base import Link, Sighting
from firmware_protocol.ble import nonin
from firmware_protocol.ble.nonin import COUNTER_MODULUS, Flag

CUT_PACKETS = 3

log = logging.getLogger(__name__)


class NoninDriver(BleDriver):
    example = "# It brings SpO2 and pulse rate, and a 3150 also its pulse wave."
    watchdog_s = 5.0

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        named = sighting.name.startswith(("Nonin3150", "Nonin3230"))
        return named or nonin.SERVICE_UUID in sighting.services

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._stamps = Stamps("ppg", nonin.RATE_HZ, 0, on_last=False)
        self._packet: int | None = None
        self._cut_packets = 0
        self._is_worn = True
        self._error: str | None = None

    async def _start(self) -> None:
        self._require(nonin.OXIMETRY_UUID, "Nonin oximetry")
        has_wave = bool(self._link.offers(nonin.WAVE_UUID))
        self._describe(has_wave)
        self._emit(Break())
        await self._listen(nonin.OXIMETRY_UUID, self._take_oximetry)
        if has_wave:
            await self._listen(nonin.WAVE_UUID, self._take_wave)

    async def _watch_battery(self) -> None:
        if self._link.offers(nonin.STATUS_UUID):
            await self._listen(nonin.STATUS_UUID, self._take_status)

    def _describe(self, has_wave: bool) -> None:
        signals = (oximetry.pleth(nonin.RATE_HZ),) if has_wave else ()
        self._emit(Description(signals, vitals=oximetry.UNITS, worn="finger"))

    def _take_status(self, data: bytes) -> None:
        error, percent = nonin.decode_status(data)
        self._error = nonin.ERRORS.get(error)
        self._emit(Battery(percent if percent <= 100 else None))

    def _take_oximetry(self, data: bytes) -> None:
        reading = nonin.decode_oximetry(data)
        self._is_worn = bool(reading.flags & Flag.IN_PLACE)
        searching = "searching" if reading.flags & Flag.SEARCHING else None
        fault = self._error or (searching if self._is_worn else "not_worn")
        doubt = "low_perfusion" if reading.flags & Flag.WEAK else None
        values = reading.spo2_percent, reading.pulse_bpm, reading.amplitude_percent
        for measurement in oximetry.measurements(values, fault, doubt):
            self._emit(measurement)

    def _take_wave(self, data: bytes) -> None:
        if self._packet is None and len(data) < nonin.WAVE_BYTES:
            self._cut_packets += 1
            if self._cut_packets == CUT_PACKETS:
                log.warning("a Nonin's wave needs an MTU of 56; passing on only its numbers")
                self._describe(has_wave=False)
        if self._cut_packets >= CUT_PACKETS:
            return
        counter, counts = nonin.decode_wave(data)
        last = counter if self._packet is None else self._packet
        half = COUNTER_MODULUS // 2
        self._packet = last + (counter - last + half) % COUNTER_MODULUS - half
        stamp_s = self._packet * nonin.WAVE_SAMPLES / nonin.RATE_HZ
        for frame in self._stamps.take(stamp_s, np.array(counts, float)[:, None], 0):
            is_off = self._error or not self._is_worn
            self._emit(
                replace(frame, values=frame.values * np.nan, lead_off=1) if is_off else frame
            )
