"""Builds sketches, and the program that runs them, with Debian's packages."""

import atexit
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import firmware_protocol
from streaming.errors import InputError

LIBRARY = Path(firmware_protocol.__file__).with_name("c")
EXAMPLE = LIBRARY / "examples/AD8232/AD8232.ino"
BUILDER_PACKAGES = "arduino-builder arduino-core-avr gcc-avr avr-libc"
RUNNER_PACKAGES = "build-essential libsimavr-dev libelf-dev"
SHOWN_LINES = 20

_BUILDER = (
    *("arduino-builder", "-compile", "-fqbn", "arduino:avr:uno", "-tools", "/usr/bin"),
    *("-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"),
    # Debian's core does not compile without this.
    *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"),
)
_AVR_ELF = b"\x7fELF", b"\x53\x00"  # The magic number, and the machine at offset 18.


@cache
def build_firmware(path: Path) -> Path:
    """A sketch is compiled for the Uno; an .elf or a .hex is ready as it is."""
    try:
        with path.open("rb") as file:
            head = file.read(20)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if path.suffix == ".ino":
        return _compile(path.absolute())
    if not (head[:1] == b":" if path.suffix == ".hex" else (head[:4], head[18:]) == _AVR_ELF):
        raise InputError(f"{path}: not firmware for an AVR; name an .ino, an .elf or a .hex")
    return path


@cache
def build_runner() -> Path:
    program, source = _scratch() / "runner", Path(__file__).with_name("runner.c")
    flags = "-O2", "-I/usr/include/simavr", "-lsimavr", "-lelf"
    advice = f"simavr cannot be built; install {RUNNER_PACKAGES}"
    _run(("cc", source, *flags, "-o", program), RUNNER_PACKAGES, advice)
    return program


def _compile(sketch: Path) -> Path:
    folder = _scratch()
    libraries, build = folder / "libraries", folder / "build"
    shutil.copytree(LIBRARY, libraries / "Vitalgate")
    build.mkdir()
    command = *_BUILDER, "-libraries", libraries, "-build-path", build, sketch
    _run(command, BUILDER_PACKAGES, f"{sketch} does not compile")
    return build / f"{sketch.name}.elf"


def _run(command: tuple[str | Path, ...], packages: str, failure: str) -> None:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except FileNotFoundError:
        raise InputError(f"{command[0]} is missing; install {packages}") from None
    if done.returncode:
        raise InputError("\n".join([f"{failure}:", *done.stderr.splitlines()[:SHOWN_LINES]]))


def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="vitalgate-sim-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
