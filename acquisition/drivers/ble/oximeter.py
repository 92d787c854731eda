"""Oximeters with the standard Pulse Oximeter service."""

import asyncio
import math
from collections.abc import Callable
from functools import partial

from acquisition.drivers.base import Setup
from acquisition.drivers.ble.base import BleDriver
from acquisition.drivers.oximetry import UNITS, cause, measurements
from acquisition.frames import Description, Frame, Measurement
from acquisition.links.base import Link, Sighting
from firmware_protocol.ble import oximeter
from firmware_protocol.ble.oximeter import Feature, Sensor, Status

PROBE_S = 1.0
SPOT_CHECK_S = 2.0
"""A spot check stands for this long."""

_DOUBTS = Sensor.LOW_PERFUSION | Sensor.ANALYSING
_SENSOR_FAULTS = ~(_DOUBTS | Sensor.DISPLAY_UPDATE)
_STATUS_FAULTS = ~(Status.ONGOING | Status.VALIDATED | Status.QUALIFIED)


class OximeterDriver(BleDriver):
    example = "# It brings SpO2 and pulse rate, but no waveform."
    numbers_only = True
    watchdog_s = 12.0

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return oximeter.SERVICE_UUID in sighting.services

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._units = dict(UNITS)
        self._now_s = asyncio.get_running_loop().time
        self._measured_s = -math.inf

    async def _start(self) -> None:
        continuous = self._link.offers(oximeter.CONTINUOUS_UUID)
        channel = oximeter.CONTINUOUS_UUID if continuous else oximeter.SPOT_CHECK_UUID
        self._require(channel, "Pulse Oximeter")
        if self._link.offers(oximeter.FEATURES_UUID):
            features = oximeter.decode_features(await self._link.read(oximeter.FEATURES_UUID))
            if Feature.AMPLITUDE not in features:
                self._units.pop("perfusion_index", None)
            if not continuous:
                self._repeat(self._probe, PROBE_S)
        self._emit(Description((), vitals=self._units, worn="finger"))
        await self._listen(channel, partial(self._receive, channel))

    async def _probe(self) -> None:
        """Between spot checks, only a read tells a resting device from a lost one."""
        await self._link.read(oximeter.FEATURES_UUID)
        if self._now_s() >= self._measured_s + SPOT_CHECK_S:
            for name in self._units:
                self._emit(Measurement(name, None, 0.0, "between_checks"))

    def _receive(self, channel: str, data: bytes) -> None:
        reading = oximeter.decode(data, channel)
        self._measured_s = self._now_s()
        fault = cause(_SENSOR_FAULTS, reading.sensor) or cause(_STATUS_FAULTS, reading.status)
        doubt = cause(_DOUBTS, reading.sensor)
        usual = "spot_check" if channel == oximeter.SPOT_CHECK_UUID else None
        values = reading.spo2_percent, reading.pulse_bpm, reading.amplitude_percent
        for measurement in measurements(values[: len(self._units)], fault, doubt, usual):
            self._emit(measurement)
