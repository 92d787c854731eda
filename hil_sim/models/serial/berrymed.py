"""A BerryMed BM1000, on USB or BLE."""

from typing import ClassVar

from firmware_protocol import berrymed
from firmware_protocol.berrymed import NO_PULSE, NO_SPO2, Fault
from hil_sim.board import Board
from hil_sim.models.firmware import Firmware, Gatt
from hil_sim.models.pleth import Pleth, numbers
from hil_sim.sampler import Block, Sampler

PACKETS = 4  # What one notification holds.


class BerryMed(Firmware):
    default_name = "BerryMed"
    kinds = ("ppg",)
    serial = True
    gatt: ClassVar[Gatt] = {berrymed.SERVICE_UUID: {berrymed.DATA_UUID: ("notify",)}}

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._pleth = Pleth(board, 100)
        self._sampler = Sampler(board, "ppg", berrymed.RATE_HZ, lambda _: PACKETS, self._send)
        self._numbers = 0, 0

    def on_connect(self) -> None:
        self._sampler.start()

    def _send(self, block: Block) -> None:
        if block.index % berrymed.RATE_HZ < PACKETS:
            self._numbers = numbers(self.board)
        spo2, pulse = self._numbers
        packets = (
            berrymed.encode(0, count, min(pulse or NO_PULSE, NO_PULSE), spo2)
            if count
            else berrymed.encode(Fault.NOT_WORN, 0, NO_PULSE, NO_SPO2)
            for count in self._pleth.counts(block)
        )
        self.board.send(b"".join(packets), berrymed.DATA_UUID, "ppg")
