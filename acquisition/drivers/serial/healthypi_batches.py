"""The frames of the HealthyPi's Zephyr 1 firmware, as rows like those of the others."""

from collections import deque

import numpy as np

from acquisition.drivers.serial.base import Run
from acquisition.drivers.serial.blocks import Rows
from firmware_protocol.healthypi import BATCH, Column, Form

LIGHT_DELAY = 32
"""The light is read so many ECG samples back, by when its frame has come."""
REMEMBERED_FRAMES = 128
FITTED_FRAMES = 8
SILENT_SAMPLES = 64


class Batches:
    """Its light comes in frames of its own, at the pace of a loop that differs by version.

    A line through the order in which the two kinds came lays the light on the ECG's samples.
    """

    def __init__(self) -> None:
        self._ecg_count = self._light_count = 0
        self._marks: deque[tuple[int, int]] = deque(maxlen=REMEMBERED_FRAMES)
        self._light: deque[float] = deque(maxlen=BATCH * REMEMBERED_FRAMES)
        self._damaged = False

    def spread(self, runs: list[Run]) -> list[Run]:
        """A row for each ECG sample. In place of the light, it has its number as received."""
        spread = []
        for run in runs:
            counter, rows, damaged = run
            if rows[:, Column.FORM].max() < Form.ECG_BATCH:
                spread.append(run)
                continue
            self._damaged |= damaged
            for row in rows:
                if row[Column.FORM] == Form.ECG_BATCH:
                    spread.append((counter, self._ecg_rows(row[1 : 1 + BATCH]), self._damaged))
                    self._damaged = False
                elif row[Column.FORM] == Form.RED_BATCH:
                    self._take_light(row[1 : 1 + BATCH])
        return spread

    def light(self, rows: Rows) -> Rows:
        """What it was `LIGHT_DELAY` samples before each row, or NaN."""
        if len(self._marks) < FITTED_FRAMES:
            return np.full((len(rows), 1), np.nan)
        ecg_counts, light_counts = np.array(self._marks, float).T
        ecg_mean, light_mean = ecg_counts.mean(), light_counts.mean()
        slope = np.cov(ecg_counts, light_counts)[0, 1] / np.var(light_counts, ddof=1)
        numbers = np.arange(self._light_count - len(self._light), self._light_count)
        # On average half a frame of the ECG was taken, but not yet sent, at each mark.
        places = ecg_mean + BATCH / 2 + slope * (numbers + 1 - light_mean)
        wanted = rows[:, Column.RED] - LIGHT_DELAY
        return np.interp(wanted, places, self._light, np.nan, np.nan)[:, None]

    def _ecg_rows(self, counts: Rows) -> Rows:
        rows = np.zeros((BATCH, len(Column)))
        rows[:, Column.FORM], rows[:, Column.ECG] = Form.ECG_BATCH, counts
        rows[:, Column.RED] = np.arange(self._ecg_count, self._ecg_count + BATCH)
        self._ecg_count += BATCH
        return rows

    def _take_light(self, counts: Rows) -> None:
        if self._marks and self._ecg_count - self._marks[-1][0] > SILENT_SAMPLES:
            self._marks.clear()
            self._light.clear()
        self._light += counts.tolist()
        self._light_count += BATCH
        self._marks.append((self._ecg_count, self._light_count))
