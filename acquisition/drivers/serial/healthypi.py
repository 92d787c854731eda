"""The ProtoCentral HealthyPi, models 4 and 5."""

from collections.abc import Callable
from typing import cast

import numpy as np
from pydantic import Field

from acquisition.drivers.base import Setup
from acquisition.drivers.serial.base import TELLING_SAMPLES, BoardDriver, is_heard
from acquisition.drivers.serial.blocks import Rows
from acquisition.frames import Description, Frame, Samples, SignalInfo
from acquisition.links.base import Link, LinkError, Sighting
from firmware_protocol import healthypi
from firmware_protocol.healthypi import Column
from streaming.settings import Table

UNASKED_S = 1.0
CLOCK_TOLERANCE = 0.02

_DIVISORS = {4: 128, 5: 2048}
"""Powers of two that are meant to bring a QRS complex near 1, the size the detectors expect."""


class HealthyPiSettings(Table):
    ecg_counts_per_mv: float | None = Field(default=None, gt=0)


class HealthyPiDriver(BoardDriver):
    baud = healthypi.BAUD
    product = "healthypi"
    example = "# settings = { ecg_counts_per_mv = ... }  # once measured, for an ECG in mV"
    settings_table = HealthyPiSettings

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return super().recognises(sighting) or is_heard(healthypi.Decoder(), sighting)

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._asked = False
        self._model = 0
        self._factor = 1
        self._divisor = 1.0
        self._misfits = 0

    async def start(self) -> None:
        self._probe(healthypi.Decoder())
        await self._link.listen("", self._receive)
        if not await self._until(self._has_told, UNASKED_S):
            self._asked = True
            await self._send(healthypi.START)
            if not await self._until(self._has_told, self.watchdog_s):
                raise LinkError("the HealthyPi sends nothing; is it on, and is `driver` right?")
        self._describe(np.concatenate([rows for _, rows, _, _ in self._probed]))
        self._stream(float(healthypi.RATES_HZ[self._model]))

    async def stop(self) -> None:
        self._end_stream()
        if self._asked:
            await self._send(healthypi.STOP)

    def _has_told(self) -> bool:
        return self._probed_samples >= TELLING_SAMPLES

    def _describe(self, rows: Rows) -> None:
        model = self._model = int(np.median(rows[:, Column.MODEL]))
        if model == 5 and np.median(rows[:, Column.ECG] % healthypi.ZEPHYR_FACTOR) == 0:
            self._factor = healthypi.ZEPHYR_FACTOR
        counts_per_mv = cast(HealthyPiSettings, self._setup.settings).ecg_counts_per_mv
        self._divisor = counts_per_mv or _DIVISORS[model] * self._factor
        unit = "mV" if counts_per_mv else f"counts/{self._divisor}"
        limit = ((1 << healthypi.ECG_BITS[model] - 1) - 1) * self._factor / self._divisor
        rate_hz = float(healthypi.RATES_HZ[model])
        ecg = SignalInfo("ecg", ("ecg",), unit, rate_hz, (), (-limit, limit))
        ppg = SignalInfo("ppg", ("red", "infrared"), "counts", rate_hz)
        self._emit(Description((ecg, ppg), clock_tolerance=CLOCK_TOLERANCE))

    def _publish(self, index: int, rows: Rows, estimated: bool) -> None:
        counts, rate_hz = rows[:, Column.ECG, None], self._rate_hz
        # A flat start looks like the Zephyr firmware's multiples. Connecting anew corrects that.
        self._misfits = self._misfits + len(rows) if (counts % self._factor).all() else 0
        if self._misfits >= TELLING_SAMPLES:
            raise LinkError("the HealthyPi's ECG has another scale than it first seemed")
        off = rows[:, Column.LEAD_OFF, None] != 0
        ecg = np.where(off, np.nan, counts / self._divisor)
        self._emit_leads("ecg", index - healthypi.ECG_DELAYS[self._model], ecg, off, estimated)
        ppg = rows.take((Column.RED, Column.INFRARED), axis=1)
        self._emit(Samples("ppg", index, index / rate_hz, rate_hz, ppg, estimated=estimated))
