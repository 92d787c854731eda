"""An Uno's processor, which runs only when it is told to. runner.c is the other end."""

import struct
import subprocess
import weakref
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hil_sim.models.arduino.toolchain import build_runner
from streaming.errors import InputError

MCU = "atmega328p"
CLOCK_HZ = 16_000_000
SUPPLY_MV = 5000
PINS = [f"{port}{bit}" for port, bits in (("D", 8), ("B", 6), ("C", 6)) for bit in range(bits)]
"""Each digital pin's port and bit, by its Arduino number."""

_REQUEST, _ANSWER = struct.Struct("=4I"), struct.Struct("=i")


class Chip:
    """`seed` decides what its RAM holds at power-on."""

    def __init__(self, firmware: Path, analog_input: int, pins: Sequence[int], seed: int) -> None:
        arguments = firmware, MCU, CLOCK_HZ, SUPPLY_MV, seed, analog_input, *(PINS[n] for n in pins)
        self._process = subprocess.Popen(
            [build_runner(), *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the simulator. This ends with its input.
        )
        self.close = weakref.finalize(self, _end, self._process)

    def run(
        self, duration_s: float, received: bytes, levels_mv: NDArray[np.float64], pins_high: bool
    ) -> bytes:
        """What its UART sends meanwhile. `levels_mv` are spread evenly over the time."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests
        assert answers
        head = _REQUEST.pack(round(duration_s * CLOCK_HZ), pins_high, len(received), len(levels_mv))
        with suppress(BrokenPipeError):
            requests.write(head + received + np.rint(levels_mv).astype(np.uint16).tobytes())
            requests.flush()
        if len(answer := answers.read(_ANSWER.size)) < _ANSWER.size:
            raise InputError(f"simavr cannot run the firmware; build it for an Uno ({MCU})")
        (count,) = _ANSWER.unpack(answer)
        if count < 0:
            raise InputError("the firmware crashed; does it need more RAM than an Uno has?")
        return answers.read(count)


def _end(process: "subprocess.Popen[bytes]") -> None:
    with suppress(BrokenPipeError), process:
        process.kill()
