"""Builds programs on the C device side of the native protocol."""

import subprocess
from pathlib import Path

import firmware_protocol
from tests.support.programs import require

SOURCES = Path(firmware_protocol.__file__).parent / "c"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-O1"]


def build(main: Path, folder: Path, *flags: str) -> Path:
    program = folder / main.stem
    sources = [main, *sorted(SOURCES.glob("vg_*.c"))]
    subprocess.run(
        [require("cc"), *STRICT, *flags, f"-I{SOURCES}", "-o", program, *sources], check=True
    )
    return program


def build_example(folder: Path) -> Path:
    """A device on the tty named by its argument, or on standard input (a pty's master) for `-`.

    Sample number i of its ECG has the count `i % 1000 - 500`, at 0.001 mV a count.
    """
    return build(SOURCES / "example.c", folder)
