"""BerryMed's oximeters, which send the same stream of bytes over USB and BLE."""

import numpy as np

from acquisition.drivers import oximetry
from acquisition.drivers.serial.base import TELLING_SAMPLES, BoardDriver
from acquisition.drivers.serial.blocks import Rows
from acquisition.frames import Description
from acquisition.links.base import LinkError, Sighting
from firmware_protocol import berrymed
from firmware_protocol.berrymed import Column, Fault

CLOCK_TOLERANCE = 0.02


class BerryMedDriver(BoardDriver):
    baud = berrymed.BAUD
    ble = True
    product = "berrymed"
    example = "# It brings SpO2, pulse rate and the pulse wave."

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        """Its service is that of a common radio module, and its packets are easily mimicked."""
        packets = sum(len(rows) for _, rows, _ in berrymed.Decoder().feed(sighting.heard))
        is_heard = packets >= max(
            TELLING_SAMPLES, 0.9 * len(sighting.heard) / berrymed.PACKET_BYTES
        )
        return is_heard or cls.product in sighting.name.lower()

    async def start(self) -> None:
        if self._link.gatt and not self._link.offers(berrymed.DATA_UUID):
            raise LinkError("the device has no BerryMed service; is `driver` right?")
        signals = (oximetry.pleth(berrymed.RATE_HZ),)
        vitals = {name: oximetry.UNITS[name] for name in ("spo2", "pulse_rate")}
        self._emit(
            Description(signals, clock_tolerance=CLOCK_TOLERANCE, vitals=vitals, worn="finger")
        )
        self._probe(berrymed.Decoder())
        self._stream(berrymed.RATE_HZ)
        await self._link.listen(berrymed.DATA_UUID, self._receive)

    async def stop(self) -> None:
        self._end_stream()

    def _publish(self, index: int, rows: Rows, estimated: bool) -> None:
        faults = rows[:, Column.FAULTS, None].astype(int)
        wave = rows[:, Column.WAVE, None]
        off = faults >= Fault.NOT_WORN
        wave = np.where(off | (wave == berrymed.NO_WAVE), np.nan, wave)
        self._emit_leads("ppg", index, wave, off, estimated)
        # Packets have no checksum, so a number must come in most of a block's.
        fault, _, pulse, spo2 = np.sort(rows, axis=0)[len(rows) // 2].tolist()
        values = spo2, None if pulse == berrymed.NO_PULSE else pulse
        for measurement in oximetry.measurements(values, oximetry.cause(~Fault(0), int(fault))):
            self._emit(measurement)
