"""From a file's bytes to rows of cells."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Generator, Iterable, Iterator, Sequence
from pathlib import Path

from streaming.errors import InputError

MAX_LINE = 1 << 16

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SPACED_NUMBERS = re.compile(r"\s*[-+]?\d[-+\d.,eE]*\d( +[-+]?\d([-+\d.,eE]*\d)?)+\s*")
_SPACED_CELL = re.compile(r'(?:"[^"]*"|[^ \t\n])+(?: +[\[(][^\])]*[\])])?')


def lines(path: Path) -> Generator[str]:
    """Bytes that are not UTF-8 are left to `clean`: digits are the same in any code page."""
    encoding = _encoding(path)
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    with path.open(encoding=encoding, errors=errors) as file:
        while line := file.readline(MAX_LINE):
            if len(line) == MAX_LINE:
                raise InputError(
                    f"{path}: a line has over {MAX_LINE} characters; put each sample on its own row"
                )
            yield line


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if len(head) / 3 < zeros.count(0) == head.count(0):
            return encoding
    if b"\0" in head or head.startswith(b"\x1f\x8b"):
        raise InputError(f"{path}: not text; unpack it, or save it from the spreadsheet as CSV")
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
        return ([line.strip().strip('"')] for line in text)
    if separator == " ":
        return (_SPACED_CELL.findall(line) for line in text)
    return csv.reader(text, delimiter=separator, skipinitialspace=True)
