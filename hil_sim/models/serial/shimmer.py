"""A Shimmer3 ECG unit with the LogAndStream firmware."""

import struct
from collections.abc import Iterator
from functools import partial

from firmware_protocol import shimmer
from firmware_protocol.shimmer import ACK, TICKS_PER_S, Command
from hil_sim.board import Board
from hil_sim.models.firmware import Firmware
from hil_sim.models.serial.converter import Blocks, Converter

LATENCY_S = 0.01
STATUS_EVERY = 1000
FIRST_TICKS = 2**24 - 3 * TICKS_PER_S
"""Its clock wraps soon after the start, as a real one does every 512 s."""

_ARGUMENT_BYTES: dict[int, int] = {
    Command.SET_RATE: 2,
    Command.SET_SENSORS: 3,
    Command.WRITE_REGISTERS: 13,
    Command.READ_REGISTERS: 3,
}
_CHIP_CHANNELS = (0x1D, 0x1E, 0x1F), (0x20, 0x21, 0x22)


class Shimmer(Firmware):
    default_name = "Shimmer3"
    kinds = ("ecg",)
    serial = True

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._rate_hz = 512
        self._converter = Converter(board, ["ecg"], self._rate_hz, LATENCY_S, self._encode)
        self._registers = [bytes(10), bytes(10)]
        self._ids: list[int] = []
        self._written = b""
        self._has_streamed = False

    def on_disconnect(self) -> None:
        self._converter.stop()
        self._written, self._has_streamed = b"", False

    def on_write(self, channel: str, data: bytes) -> None:
        rest = self._written + data
        while rest and len(rest) >= (size := 1 + _ARGUMENT_BYTES.get(rest[0], 0)):
            self.board.send(ACK + self._obey(rest[0], rest[1:size]))
            rest = rest[size:]
        self._written = rest

    def _obey(self, command: int, arguments: bytes) -> bytes:
        match command:
            case Command.START:
                self._has_streamed = True
                self._converter.set_rate(self._rate_hz)
                self._converter.start()
            case Command.STOP:
                self._converter.stop()
            case Command.SET_RATE:
                ticks = int.from_bytes(arguments, "little") or TICKS_PER_S
                accept = partial(setattr, self, "_rate_hz", max(TICKS_PER_S // ticks, 1))
                if self._has_streamed:
                    self.board.rate_command(accept, lambda: None)
                else:
                    accept()
            case Command.SET_SENSORS:
                chips = zip(shimmer.CHIP_SENSORS, _CHIP_CHANNELS, strict=True)
                self._ids = [number for bit, ids in chips if arguments[0] & bit for number in ids]
            case Command.WRITE_REGISTERS:
                self._registers[arguments[0] % 2] = arguments[3:]
            case Command.READ_REGISTERS:
                return b"\x62\x0a" + self._registers[arguments[0] % 2]
            case Command.INQUIRE:
                head = struct.pack("<BH4xBB", 2, TICKS_PER_S // self._rate_hz, len(self._ids), 1)
                return head + bytes(self._ids)
        return b""

    def _encode(self, blocks: Blocks) -> Iterator[bytes]:
        block, fields = blocks["ecg"], {}
        for place, (number, chip, at) in enumerate(shimmer.LEADS.values()):
            counts = block.counts(shimmer.mv_per_count(self._registers[chip][at]), 24)
            fields[number] = counts[:, place % counts.shape[1]].tolist()
        for row in range(len(block.values)):
            if (block.index + row) % STATUS_EVERY == STATUS_EVERY - 1:
                self.board.send(b"\xff\x8a\x71\x10")
            ticks = FIRST_TICKS + round((block.uptime_s + row / block.rate_hz) * TICKS_PER_S)
            packet = b"\0" + (ticks % 2**24).to_bytes(3, "little")
            for number in self._ids:
                count = fields[number][row] if number in fields else 0
                packet += count.to_bytes(shimmer.CHANNEL_BYTES[number], "big", signed=True)
            yield packet
