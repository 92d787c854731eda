"""Full beds that cost next to nothing to play: a simulated device's bytes, prepared beforehand."""

import asyncio
import os
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from firmware_protocol import native
from hil_sim.device import SimulatedDevice
from hil_sim.scenario import DeviceSpec

RATES_HZ = {"ecg": 500, "ppg": 125, "abdominal": 1000, "accel": 100}
BLOCK_MS = 100


class Tape(NamedTuple):
    description: bytes
    pieces: list[tuple[float, bytes]]
    """What the device sends, by seconds from Start."""


@cache
def record(seed: int, duration_s: float) -> Tape:
    signals = {kind: {"rates": [rate_hz]} for kind, rate_hz in RATES_HZ.items()}
    device = SimulatedDevice(DeviceSpec.model_validate({"port": "port", **signals}), seed)

    def sent(now_s: float) -> bytes:
        return b"".join(packet for _, packet in device.poll(now_s))

    device.connect(0.0)
    device.write("", native.encode(native.Describe(1)), 0.0)
    _, description = native.Decoder().feed(sent(0.0))
    device.write("", native.encode(native.Start(2, BLOCK_MS)), 0.0)
    sent(0.0)  # The Ack, which bears a token that the gateway need not choose.
    pieces = []
    while (now_s := device.next_due_s()) < duration_s:
        if data := sent(now_s):
            pieces.append((now_s, data))
    return Tape(native.encode(description), pieces)


class _Player:
    """Confirms each command, and plays the tape from the first Start on."""

    def __init__(self, tape: Tape, port: int) -> None:
        self._tape = tape
        self._port = port
        self._loop = asyncio.get_running_loop()
        self._decoder = native.Decoder()
        self.timer: asyncio.TimerHandle | None = None

    def answer(self) -> None:
        for command in self._decoder.feed(os.read(self._port, 4096)):
            self._write(native.encode(native.Ack(command.token, native.Result.OK)))
            if isinstance(command, native.Describe):
                self._write(self._tape.description)
            elif isinstance(command, native.Start) and not self.timer:
                self._play(self._loop.time(), iter(self._tape.pieces), b"")

    def _play(self, start_s: float, pieces: Iterator[tuple[float, bytes]], data: bytes) -> None:
        self._write(data)
        if piece := next(pieces, None):
            after_s, data = piece
            self.timer = self._loop.call_at(start_s + after_s, self._play, start_s, pieces, data)

    def _write(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # What a full buffer refuses is lost, as on a UART.
            os.write(self._port, data)


@contextmanager
def playing(tape: Tape, path: Path) -> Iterator[None]:
    """A native device on a pty, with a link to it at `path`."""
    port, other_end = os.openpty()
    tty.setraw(other_end)
    os.set_blocking(port, False)
    path.symlink_to(os.ttyname(other_end))
    loop, player = asyncio.get_running_loop(), _Player(tape, port)
    loop.add_reader(port, player.answer)
    try:
        yield
    finally:
        if player.timer:
            player.timer.cancel()
        loop.remove_reader(port)
        os.close(port)
        os.close(other_end)
