"""From a file's bytes to rows of cells."""

import codecs
import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Generator, Iterable, Iterator, Sequence
from pathlib import Path

from streaming.errors import InputError
from streaming.recordings.content import first_bytes, unpacked
from streaming.recordings.csv import labelled

MAX_LINE = 1 << 16
MAX_COLUMNS = 512

_MAX_SIDEWAYS = 1 << 26
_MAX_SIDEWAYS_ROWS = 16
_FEWEST_IN_ONE_ROW = 32
_TELLING_LINES = 300

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_NUMBER_CELL = re.compile(r"\d\"?[,;|\s]")
_SPACED_NUMBERS = re.compile(r"\s*[-+]?\d[-+\d.,eE]*\d( +[-+]?\d([-+\d.,eE]*\d)?)+\s*")
_SPACED_CELL = re.compile(r'(?:"[^"]*"|[^ \t\n])+(?: +[\[(][^\])]*[\])])?')


def lines(path: Path) -> Generator[str]:
    """With a row for each sample, also from a row for each channel, or from named values."""
    with open_text(path) as file:
        head = [file.readline(MAX_LINE) for _ in range(_MAX_SIDEWAYS_ROWS)]
        file.seek(0)
        is_one_row = not "".join(head[1:]).strip()
        fewest = _FEWEST_IN_ONE_ROW if is_one_row and not head[-1] else MAX_COLUMNS
        if any(_is_wide(line, fewest) for line in head):
            yield from _turned(path, file.read(_MAX_SIDEWAYS), fewest)
            return
        rest = _whole_lines(path, file)
        head = list(itertools.islice(rest, _TELLING_LINES))
        every = itertools.chain(head, rest)
        yield from labelled.as_table(every, names) if (names := labelled.names_in(head)) else every


def _whole_lines(path: Path, file: io.TextIOWrapper) -> Iterator[str]:
    while line := file.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise InputError(
                f"{path}: a line has over {MAX_LINE} characters; put each sample on its own row"
            )
        yield line.replace("\0", "")  # Some loggers pad empty fields so.


def open_text(path: Path) -> io.TextIOWrapper:
    """Bytes that are not UTF-8 are left to `clean`: digits are the same in any code page."""
    encoding = _encoding(path)
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    return io.TextIOWrapper(unpacked(path), encoding, errors)


def _is_wide(line: str, fewest: int) -> bool:
    return len(line) > 2 * fewest and len(_NUMBER_CELL.findall(line[:MAX_LINE])) > fewest


def _turned(path: Path, content: str, fewest: int) -> Iterator[str]:
    rows = content.splitlines()
    wide = [row.strip().strip("[]") for row in rows if _is_wide(row, fewest)]
    if len(content) == _MAX_SIDEWAYS or len(wide) > _MAX_SIDEWAYS_ROWS:
        raise InputError(
            f"{path}: over {MAX_COLUMNS} columns, in more than {_MAX_SIDEWAYS_ROWS} rows or"
            " 64 MiB; put each sample on its own row"
        )
    yield from itertools.takewhile(lambda row: not _is_wide(row, fewest), rows)
    separator = find_separator([wide[0][: 2 * MAX_COLUMNS].rstrip("-+.,eE ")])
    columns = list(split(wide, separator))
    if len(columns) == 2 and columns[0][-3:] == [str(len(columns[0]) - n) for n in (3, 2, 1)]:
        del columns[0]  # pandas has numbered the columns.
    for row in itertools.zip_longest(*columns, fillvalue=""):
        yield "\t".join(row) + "\n"


def _encoding(path: Path) -> str:
    head = first_bytes(path)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if len(head) / 3 < zeros.count(0) == head.count(0):
            return encoding
    if len(_CONTROL.findall(head)) > len(head) / 100 or head.count(0) > len(head) / 2:
        raise InputError(
            f"{path}: not text, nor a known kind of recording; export it as EDF or CSV"
            " (a WFDB signal file needs its .hea beside it)"
        )
    return "utf-8-sig"


def clean(cell: str) -> str:
    """Without padding, quotes or typography. Stray bytes are read as Windows-1252."""
    if not cell.isascii():
        cell = re.sub(
            "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), cell
        )
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    return cell.strip().strip("'\"").strip()


def find_separator(sample: Sequence[str]) -> str | None:
    """The separator of most of these lines; " " for any spaces, and None for a single column."""
    filled = [line for line in sample if line.strip()]
    spaced = sum(bool(_SPACED_NUMBERS.fullmatch(line)) for line in filled) > len(filled) / 2
    for separator in "\t;| " if spaced else "\t;|, ":
        if sum(len(row) > 1 for row in split(filled, separator)) > len(filled) / 2:
            return separator
    return None


def split(text: Iterable[str], separator: str | None) -> Iterator[list[str]]:
    if separator is None:
        return ([line.strip().rstrip(",;").strip('"')] for line in text)
    if separator == " ":
        return (_SPACED_CELL.findall(line) for line in text)
    return csv.reader(text, delimiter=separator, skipinitialspace=True)
