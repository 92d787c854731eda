"""A Nonin WristOx2 3150."""

from typing import ClassVar

from firmware_protocol.ble import nonin
from firmware_protocol.ble.nonin import Flag
from hil_sim.board import Board
from hil_sim.models.firmware import Firmware, Gatt
from hil_sim.models.pleth import Pleth, numbers
from hil_sim.sampler import Block, Sampler

_CHANNELS = nonin.OXIMETRY_UUID, nonin.WAVE_UUID, nonin.STATUS_UUID


class Nonin(Firmware):
    default_name = "Nonin3150_000000001"
    kinds = ("ppg",)
    gatt: ClassVar[Gatt] = {nonin.SERVICE_UUID: dict.fromkeys(_CHANNELS, ("notify",))}
    advertised = encrypted = (nonin.SERVICE_UUID,)

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._pleth = Pleth(board, 65_535)
        self._sampler = Sampler(
            board, "ppg", nonin.RATE_HZ, lambda _: nonin.WAVE_SAMPLES, self._send
        )

    def on_connect(self) -> None:
        self._sampler.start()

    def _send(self, block: Block) -> None:
        board, counts = self.board, self._pleth.counts(block)
        second, rest = divmod(block.index, nonin.RATE_HZ)
        if not rest:
            reading = nonin.Oximetry(0, 3.0, 0, second, None, None)
            if all(counts):
                reading = nonin.Oximetry(Flag.IN_PLACE, 3.0, 3.5, second, *numbers(board))
            board.send(nonin.encode_oximetry(reading), nonin.OXIMETRY_UUID)
            board.send(nonin.encode_status(0, board.battery_percent), nonin.STATUS_UUID)
        wave = nonin.encode_wave(block.index // nonin.WAVE_SAMPLES, counts)
        board.send(wave, nonin.WAVE_UUID, "ppg")
