"""What a file's first bytes say that it is."""

import bz2
import gzip
import lzma
import re
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from streaming.errors import InputError

_HEAD_BYTES = 4096
_EXPORT = "export it as CSV or EDF"

_PACKERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}

# Kinds that we know and cannot read, by their first bytes or else by their ending.
_FOREIGN = {
    rb"PK\x03\x04.*(\[Content_Types\]|xl/|opendocument)": ("a spreadsheet", "save it as CSV"),
    rb"\xd0\xcf\x11\xe0": ("an Excel workbook", "save it as CSV"),
    rb"PK\x03\x04.*(log\.bin|activity\.bin|info\.txt.*Serial)": ("an ActiGraph .gt3x", _EXPORT),
    rb"PK\x03\x04": ("a zip archive", "unpack it"),
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar": ("an archive", "unpack it"),
    rb"%PDF-": ("a PDF", "it holds a picture and no samples"),
    rb"\x89PNG|\xff\xd8\xff": ("a picture", "it holds no samples"),
    rb".{128}DICM": ("a DICOM file", _EXPORT),
    rb"ISHNE1": ("an ISHNE Holter file", _EXPORT),
    rb".{16}SCPECG": ("an SCP-ECG file", _EXPORT),
    rb"GDF \d": ("a GDF file", _EXPORT),
    rb"MD\xfc\x03": ("an Axivity .cwa", _EXPORT),
    rb"Device Identity\s": ("a GENEActiv .bin", "convert it to CSV"),
    rb"SBEM": ("a Movesense .sbem log", "convert it to JSON"),
    rb".{8}\.FIT": ("a FIT file", _EXPORT),
    rb"Obj\x01": ("an Avro file, as from an Empatica EmbracePlus", _EXPORT),
    rb"PAR1": ("a Parquet file", "load it in Python, and call vitalgate.analyze"),
    rb"\x93NUMPY": ("a NumPy array", "load it in Python, and call vitalgate.analyze"),
    rb"\x80[\x02-\x05][]}(c\x95]": ("a pickle", "load it in Python, and call vitalgate.analyze"),
    rb"RIFF....WAVE": ("a WAV file", _EXPORT),
    rb"SQLite format": ("an SQLite database", _EXPORT),
    rb"Brain ?Vision Data Exchange": ("a BrainVision header", _EXPORT),
    rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE)": ("an XML file", _EXPORT),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the file with `git lfs pull`"),
}
_FOREIGN_ENDINGS = {
    ".adicht": ("a LabChart document", "export it as text"),
    ".gt3x": ("an ActiGraph .gt3x", _EXPORT),
    ".fif": ("an MNE file", _EXPORT),
}


def is_packed(path: Path) -> bool:
    return _packer(path) is not None


def unpacked(path: Path) -> IO[bytes]:
    return unpack(path) if (unpack := _packer(path)) else path.open("rb")


def _packer(path: Path) -> Callable[[Path], Any] | None:
    with path.open("rb") as file:
        start = file.read(8)
    return next((unpack for mark, unpack in _PACKERS.items() if start.startswith(mark)), None)


def first_bytes(path: Path) -> bytes:
    with unpacked(path) as file:
        return file.read(_HEAD_BYTES)


def refuse_foreign(path: Path, head: bytes) -> None:
    by_content = (named for mark, named in _FOREIGN.items() if re.match(mark, head, re.DOTALL))
    if named := _FOREIGN_ENDINGS.get(path.suffix.lower()) or next(by_content, None):
        raise InputError(f"{path}: {named[0]}, which vitalgate cannot read; {named[1]}")
