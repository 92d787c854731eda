"""Straps and bands with the standard Heart Rate service."""

from acquisition.drivers.ble.base import BleDriver
from acquisition.frames import Description, Intervals, Measurement
from acquisition.links.base import Sighting
from firmware_protocol.ble import heart_rate

MAX_RATE_BPM = 300
MIN_INTERVAL_S, MAX_INTERVAL_S = 60 / MAX_RATE_BPM, 10.0


class HeartRateDriver(BleDriver):
    example = "# It brings heart rate and beats, but no waveform."
    numbers_only = True
    watchdog_s = 12.0  # Some optical sensors report only every 5 s.

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return heart_rate.SERVICE_UUID in sighting.services

    async def _start(self) -> None:
        self._require(heart_rate.MEASUREMENT_UUID, "Heart Rate")
        self._emit(Description((), vitals={"heart_rate": "bpm"}))
        await self._listen(heart_rate.MEASUREMENT_UUID, self._receive)

    def _receive(self, data: bytes) -> None:
        measurement = heart_rate.decode(data)
        if measurement.contact is False:
            self._emit(Measurement("heart_rate", None, 0.0, "no_contact"))
        elif not 0 < measurement.rate_bpm <= MAX_RATE_BPM:
            self._emit(Measurement("heart_rate", None, 0.0, "unavailable"))
        else:
            self._emit(Measurement("heart_rate", measurement.rate_bpm))
            intervals_s = tuple(t / heart_rate.TICKS_PER_S for t in measurement.intervals_ticks)
            # Also when there are none, for it is silence that tells of a dropout.
            if all(MIN_INTERVAL_S <= interval_s <= MAX_INTERVAL_S for interval_s in intervals_s):
                self._emit(Intervals("ecg", intervals_s))
