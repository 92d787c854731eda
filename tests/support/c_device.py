"""Builds programs on the C device side of the native protocol."""

import os
import subprocess
from pathlib import Path

import firmware_protocol
from tests.support.programs import require

SOURCES = Path(firmware_protocol.__file__).parent / "c"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-O1"]
# deploy/check-aarch64 sets these, to build for another machine and run under its emulator.
COMPILER = os.environ.get("VITALGATE_CC", "cc")
EMULATOR = os.environ.get("VITALGATE_EMULATOR")


def build(main: Path, folder: Path, *flags: str) -> Path:
    program = folder / main.stem
    sources = [main, *sorted(SOURCES.glob("vg_*.c"))]
    command = [require(COMPILER), *STRICT, *flags, f"-I{SOURCES}", *sources]
    if EMULATOR:
        subprocess.run([*command, "-static", "-o", f"{program}.elf"], check=True)
        program.write_text(f'#!/bin/sh\nexec {require(EMULATOR)} "$0.elf" "$@"\n')
        program.chmod(0o700)
    else:
        subprocess.run([*command, "-o", program], check=True)
    return program


def build_example(folder: Path) -> Path:
    """A device on the tty named by its argument, or on standard input (a pty's master) for `-`.

    Sample number i of its ECG has the count `i % 1000 - 500`, at 0.001 mV a count.
    """
    return build(SOURCES / "example.c", folder)
