"""`vitalgate arduino-library`: the device side, as the Arduino IDE installs it."""

import zipfile
from pathlib import Path

import firmware_protocol
from streaming.errors import InputError

SOURCES = Path(firmware_protocol.__file__).with_name("c")


def write_library(output: Path) -> str:
    try:
        with zipfile.ZipFile(output, "x", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for path in sorted(filter(Path.is_file, SOURCES.rglob("*"))):
                archive.write(path, "Vitalgate" / path.relative_to(SOURCES))
    except OSError as error:
        raise InputError(f"{output}: {error.strerror}; choose another --output") from None
    return f"{output}: add it in the Arduino IDE, under Sketch > Include Library > Add .ZIP Library"
