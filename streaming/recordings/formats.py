"""Chooses a reader by a file's first bytes or ending. A new format is a reader and a line here."""

import re
from collections.abc import Callable
from pathlib import Path

from streaming.errors import InputError
from streaming.recordings import content, labs, packets
from streaming.recordings.csv import CsvRecording, text
from streaming.recordings.edf import EdfRecording
from streaming.recordings.empatica import EmpaticaSession, session_files
from streaming.recordings.journal import JournalRecording, Selection, is_journal
from streaming.recordings.matlab import read_matlab
from streaming.recordings.recording import Recording, reading
from streaming.recordings.wfdb import WfdbRecording

_Reader = Callable[[Path, float | None], Recording]


def _read_edf(path: Path, rate_hz: float | None) -> Recording:
    return EdfRecording(path)


_BY_START: dict[bytes, _Reader] = {
    rb"(0 {7}|\xffBIOSEMI)[^\n]{176}\d": _read_edf,
    rb"MATLAB \d": read_matlab,
    rb"\x89HDF": labs.read_hdf5,
    rb"XDF:": labs.read_xdf,
    rb"VITA.\0": labs.read_vital,
}
_BY_ENDING: dict[str, _Reader] = {
    ".acq": labs.read_acq,
    ".bdf": _read_edf,
    ".edf": _read_edf,
    ".hea": lambda path, _: WfdbRecording(path),
    ".mat": read_matlab,
}
_BY_TEXT: dict[str, _Reader] = {
    r'\A(?!\{[^[{\n]*\}\s*\{)[\s\[]*\{\s*"[^"]*"\s*:(?!.*\n[-\d])': packets.read_movesense,
    r'^"?(\d+\W{1,3}){3}(P[IRG]|A[XYZ]|EA)\W{1,3}\d+\W{1,3}\d+\W': packets.read_emotibit,
}


def open_recording(
    path: Path, rate_hz: float | None = None, selection: Selection | None = None
) -> Recording:
    """Open a local file. A WFDB record goes by its header, its signal file or its bare name.

    `rate_hz` is for a table or a MATLAB file, and `selection` for a journal.
    """
    with reading(path):
        file = _main_file(path)
        if not file.exists():
            raise InputError(f"{path}: no such file; check the path")
        is_session = file.is_dir() and session_files(file)
        if is_journal(file) and not is_session and (file.is_dir() or file.is_file()):
            return JournalRecording(file, selection or Selection())
        if selection not in (None, Selection()):
            raise InputError(f"{path}: not a journal, so it has no bed or span to choose")
        if is_session:
            return EmpaticaSession(file)
        if not file.is_file():
            raise InputError(f"{path}: not a regular file; name the recording itself")
        return _reader(file)(file, rate_hz)


def _reader(file: Path) -> _Reader:
    if not (head := content.first_bytes(file)):
        raise InputError(f"{file}: the file is empty")
    for mark, reader in _BY_START.items():
        if re.match(mark, head, re.DOTALL):
            return reader
    content.refuse_foreign(file, head)
    if by_ending := _BY_ENDING.get(Path(re.sub(r"\.(gz|bz2|xz)$", "", file.name.lower())).suffix):
        return by_ending
    with text.open_text(file) as opened:
        start = opened.read(len(head))
    for pattern, reader in _BY_TEXT.items():
        if re.search(pattern, start, re.MULTILINE):
            return reader
    return CsvRecording


def _main_file(path: Path) -> Path:
    header = path.parent / f"{path.stem}.hea"
    return header if path.suffix.lower() in ("", ".dat", ".mat") and header.is_file() else path
