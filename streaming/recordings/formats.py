"""Chooses a reader by the file's ending. A new format is a `Recording` and a line here."""

from collections.abc import Callable
from pathlib import Path

from streaming.errors import InputError
from streaming.recordings.csv import CsvRecording
from streaming.recordings.edf import EdfRecording
from streaming.recordings.journal import JournalRecording, Selection, is_journal
from streaming.recordings.recording import Recording, reading
from streaming.recordings.wfdb import WfdbRecording

_READERS: dict[str, Callable[[Path], Recording]] = {
    ".bdf": EdfRecording,
    ".edf": EdfRecording,
    ".hea": WfdbRecording,
}
_TABLES = (".csv", ".tsv", ".txt")


def open_recording(
    path: Path, rate_hz: float | None = None, selection: Selection | None = None
) -> Recording:
    """Open a local file. A WFDB record goes by its header, its signal file or its bare name.

    `rate_hz` is for a table, and `selection` for a journal.
    """
    with reading(path):
        file = _main_file(path)
        if not file.exists():
            raise InputError(f"{path}: no such file; check the path")
        if is_journal(file) and (file.is_dir() or file.is_file()):
            return JournalRecording(file, selection or Selection())
        if selection not in (None, Selection()):
            raise InputError(f"{path}: not a journal, so it has no bed or span to choose")
        if not file.is_file():
            raise InputError(f"{path}: not a regular file; name the recording itself")
        if file.stat().st_size == 0:
            raise InputError(f"{file}: the file is empty")
        if file.suffix.lower() in _TABLES:
            return CsvRecording(file, rate_hz)
        if file.suffix.lower() not in _READERS:
            raise InputError(
                f"{path}: not a known kind of recording; use one of"
                f" {', '.join([*_READERS, *_TABLES])}, .mcap"
                " (a WFDB signal file needs its .hea beside it)"
            )
        return _READERS[file.suffix.lower()](file)


def _main_file(path: Path) -> Path:
    header = path.parent / f"{path.stem}.hea"
    return header if path.suffix.lower() in ("", ".dat", ".mat") and header.is_file() else path
