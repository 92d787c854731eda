"""Chooses a reader by the file's ending. A new format is a `Recording` and a line here."""

from collections.abc import Callable
from pathlib import Path

from streaming.errors import InputError
from streaming.recordings.edf import EdfRecording
from streaming.recordings.recording import Recording, reading
from streaming.recordings.wfdb import WfdbRecording

_READERS: dict[str, Callable[[Path], Recording]] = {
    ".bdf": EdfRecording,
    ".edf": EdfRecording,
    ".hea": WfdbRecording,
}


def open_recording(path: Path) -> Recording:
    """Open a local file. A WFDB record goes by its header, its signal file or its bare name."""
    with reading(path):
        file = _main_file(path)
        if not file.exists():
            raise InputError(f"{path}: no such file; check the path")
        if not file.is_file():
            raise InputError(f"{path}: not a regular file; name the recording itself")
        if file.stat().st_size == 0:
            raise InputError(f"{file}: the file is empty")
        if file.suffix.lower() not in _READERS:
            raise InputError(
                f"{path}: not a known kind of recording; use one of {', '.join(_READERS)}"
                " (a WFDB signal file needs its .hea beside it)"
            )
        return _READERS[file.suffix.lower()](file)


def _main_file(path: Path) -> Path:
    header = path.parent / f"{path.stem}.hea"
    return header if path.suffix.lower() in ("", ".dat", ".mat") and header.is_file() else path
