"""Another package's driver, which uses every kind of frame."""

import struct

import numpy as np

from acquisition.drivers import (
    Battery,
    Break,
    Description,
    Driver,
    Intervals,
    LinkError,
    Measurement,
    RateError,
    Samples,
    SignalInfo,
    Table,
)

RATE_HZ = 250.0
PACKET = struct.Struct("<Ih")


class Settings(Table):
    gain: float = 1.0


class AcmeDriver(Driver):
    baud = 115_200
    watchdog_s = 60
    settings_table = Settings
    example = "settings = { gain = 1.0 }"

    @classmethod
    def recognises(cls, sighting):
        return sighting.name == "Acme Patch"

    @property
    def bad_frames(self):
        return 0

    async def start(self):
        if self._setup.block_s <= 0 or self._setup.signals:
            raise LinkError("this setup does not suit an Acme Patch")
        self._rest = b""
        signal = SignalInfo("ecg", ("I",), "mV", RATE_HZ, (), (-30, 30))
        self._emit(Description((signal,), clock_tolerance=0.02, vitals={"temperature": "Cel"}))
        self._emit(Break())
        await self._link.listen("", self._receive)
        await self._link.write("", b"go")

    async def stop(self):
        await self._link.write("", b"halt")

    async def set_rate(self, signal, rate_hz):
        raise RateError("it has one rate")

    def _receive(self, data):
        data = self._rest + data
        whole = len(data) - len(data) % PACKET.size
        self._rest = data[whole:]
        for index, microvolts in PACKET.iter_unpack(data[:whole]):
            values = np.array([[microvolts / 1000 / self._setup.settings.gain]])
            self._emit(Samples("ecg", index, index / RATE_HZ, RATE_HZ, values, lead_off=0))
            if index % 100 == 0:
                self._emit(Measurement("temperature", 36.5, quality=1.0, label=None))
                self._emit(Intervals("ecg", (0.4,)))
                self._emit(Battery(55))
