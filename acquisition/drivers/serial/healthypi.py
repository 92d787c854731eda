"""The ProtoCentral HealthyPi, models 4 and 5."""

import logging
from collections.abc import Callable
from typing import cast

import numpy as np
from pydantic import Field

from acquisition.drivers.base import Setup
from acquisition.drivers.serial.base import TELLING_SAMPLES, BoardDriver, Run, is_heard
from acquisition.drivers.serial.blocks import Rows
from acquisition.drivers.serial.healthypi_batches import LIGHT_DELAY, Batches
from acquisition.frames import Description, Frame, Samples, SignalInfo
from acquisition.links.base import Link, LinkError, Sighting
from firmware_protocol import healthypi
from firmware_protocol.healthypi import Column, Form
from streaming.settings import Table

UNASKED_S = 1.0
CLOCK_TOLERANCE = 0.02
MULTIPLES_SHARE = 0.8
"""Of the counts, for a factor to be believed. A damaged frame is no multiple."""

log = logging.getLogger(__name__)


class HealthyPiSettings(Table):
    ecg_counts_per_mv: float | None = Field(default=None, gt=0)


class HealthyPiDriver(BoardDriver):
    baud = healthypi.BAUD
    product = "healthypi"
    example = "# settings = { ecg_counts_per_mv = ... }  # if measured; the default is worked out"
    settings_table = HealthyPiSettings

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return super().recognises(sighting) or is_heard(healthypi.Decoder(), sighting)

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._asked = False
        self._batches = Batches()
        self._form = Form.MODEL_4
        self._factor = 1
        self._counts_per_mv = 1.0
        self._misfits = 0.0

    async def start(self) -> None:
        self._probe(healthypi.Decoder())
        await self._link.listen("", self._receive)
        if not await self._until(self._has_told, UNASKED_S):
            self._asked = True
            await self._send(healthypi.START)
            if not await self._until(self._has_told, self.watchdog_s):
                raise LinkError("the HealthyPi sends nothing; is it on, and is `driver` right?")
        self._describe(np.concatenate([rows for _, rows, _, _ in self._probed]))
        self._stream(float(healthypi.ECGS[self._form].rate_hz))

    async def stop(self) -> None:
        self._end_stream()
        if self._asked:
            await self._send(healthypi.STOP)

    def _has_told(self) -> bool:
        return self._probed_samples >= TELLING_SAMPLES

    def _prepare(self, runs: list[Run]) -> list[Run]:
        return self._batches.spread(runs)

    def _describe(self, rows: Rows) -> None:
        form = self._form = Form(int(np.bincount(rows[:, Column.FORM].astype(int)).argmax()))
        if form in (Form.MODEL_5, Form.ECG_BATCH):
            counts = rows[:, Column.ECG]
            fits = (f for f in healthypi.FACTORS if np.mean(counts % f == 0) >= MULTIPLES_SHARE)
            self._factor = next(fits)
        front = healthypi.ECGS[form]
        measured = cast(HealthyPiSettings, self._setup.settings).ecg_counts_per_mv
        self._counts_per_mv = measured or front.counts_per_mv * self._factor
        if not measured:
            log.info("HealthyPi: %g counts a mV, worked out and not measured", self._counts_per_mv)
        limit_mv = ((1 << front.bits - 1) - 1) * self._factor / self._counts_per_mv
        rate_hz = float(front.rate_hz)
        colours = ("red",) if form == Form.ECG_BATCH else ("red", "infrared")
        ecg = SignalInfo("ecg", ("ecg",), "mV", rate_hz, (), (-limit_mv, limit_mv))
        ppg = SignalInfo("ppg", colours, "counts", rate_hz)
        self._emit(Description((ecg, ppg), clock_tolerance=CLOCK_TOLERANCE))

    def _publish(self, index: int, rows: Rows, estimated: bool) -> None:
        # Damage can make a frame pass for another firmware's.
        rows = np.where(rows[:, Column.FORM, None] == self._form, rows, np.nan)
        counts, rate_hz = rows[:, Column.ECG, None], self._rate_hz
        self._check_factor(counts)
        off = rows[:, Column.LEAD_OFF, None] > 0
        ecg = np.where(off, np.nan, counts / self._counts_per_mv)
        self._emit_leads("ecg", index - healthypi.ECGS[self._form].delay, ecg, off, estimated)
        if self._form == Form.ECG_BATCH:
            index, ppg = index - LIGHT_DELAY, self._batches.light(rows)
        else:
            ppg = rows.take((Column.RED, Column.INFRARED), axis=1)
        self._emit(Samples("ppg", index, index / rate_hz, rate_hz, ppg, estimated=estimated))

    def _check_factor(self, counts: Rows) -> None:
        """A flat start is a multiple of any factor. Connecting anew corrects that."""
        misfits = np.count_nonzero(counts % self._factor > 0)
        self._misfits = max(self._misfits + misfits - (1 - MULTIPLES_SHARE) * len(counts), 0)
        if self._misfits >= TELLING_SAMPLES / 2:
            raise LinkError("the HealthyPi's ECG has another scale than it first seemed")
