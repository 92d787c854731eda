"""What the models of BLE devices share."""

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from firmware_protocol.ble import battery
from hil_sim.board import Board
from hil_sim.models.firmware import Firmware, Gatt
from hil_sim.sampler import Block

BATTERY_S = 10.0

NOTIFYING_BATTERY: Gatt = {battery.SERVICE_UUID: {battery.LEVEL_UUID: ("read", "notify")}}
READABLE_BATTERY: Gatt = {battery.SERVICE_UUID: {battery.LEVEL_UUID: ("read",)}}


def sensed(block: Block, channels: int, limit: float) -> NDArray[np.float64]:
    """The source's channels, repeated or cut to the sensor's number and clipped to its range."""
    columns = np.arange(channels) % block.values.shape[1]
    return np.asarray(np.nan_to_num(block.values[:, columns].clip(-limit, limit)), np.float64)


class BatteryFirmware(Firmware):
    """A device with the standard Battery service."""

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._percent = board.battery_percent
        if "notify" in self.gatt[battery.SERVICE_UUID][battery.LEVEL_UUID]:
            self._report_battery()

    def on_read(self, channel: str) -> bytes:
        return battery.encode(self.board.battery_percent)

    def _report_battery(self) -> None:
        if self._percent != self.board.battery_percent:
            self._percent = self.board.battery_percent
            self.board.send(battery.encode(self._percent), battery.LEVEL_UUID)
        self.board.call_later(BATTERY_S, self._report_battery)


class Meter(BatteryFirmware):
    """Takes no commands, and reports the patient's numbers at its own pace once connected."""

    kinds = ()

    def __init__(self, board: Board, period_s: float) -> None:
        super().__init__(board)
        self._period_s = period_s
        self._started = False

    @abstractmethod
    def _measure(self, body_s: float, *, worn: bool) -> None: ...

    def on_connect(self) -> None:
        if not self._started:
            self._started = True
            self.board.begin()
            self.board.call_later(self._period_s, self._tick)

    def _tick(self) -> None:
        self.board.call_later(self._period_s, self._tick)
        self._measure(self.board.body_s, worn=self.board.is_worn)
