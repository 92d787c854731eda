"""A journal, written in the field's file formats. A new format is a module and a line here."""

from collections.abc import Callable
from pathlib import Path

from streaming.errors import InputError
from streaming.export.csv import CsvExport
from streaming.export.edf import EdfExport
from streaming.export.format import Export
from streaming.export.wfdb import WfdbExport

_FORMATS: dict[str, Callable[[Path], Export]] = {
    ".edf": EdfExport,
    ".bdf": EdfExport,
    ".hea": WfdbExport,
    ".dat": WfdbExport,
    ".csv": CsvExport,
}


def export_to(path: Path) -> Export:
    """The writer for the ending of `path`."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(
            f"{path}: its ending chooses the format; use .edf, .bdf, .hea (WFDB) or .csv"
        )
    return _FORMATS[path.suffix.lower()](path)
