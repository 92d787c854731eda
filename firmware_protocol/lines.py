"""Numbers that a sketch prints, a line for each sample, among whatever else it prints."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

BAUDS = (
    *(115_200, 9600, 57_600, 38_400, 19_200),
    *(230_400, 250_000, 460_800, 500_000, 921_600, 1_000_000, 2_000_000),
)
"""The commonest first."""
MAX_LINE_BYTES = 512
MAX_VALUE = 1e15
OFF = math.inf
"""The value of a column that holds `!`."""
TELLING_BYTES = 32
COMMON_SHARE = 0.8

_VALUE = re.compile(
    rb"(?<![\w.])([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|-?(?:nan|inf|ovf)\b"
    rb"|(?<![a-z] )(?<![)!\x80-\xff])!(?![\w!]))",  # After a word, it only ends a sentence.
    re.I,
)
_TAGGED = re.compile(rb"([A-Z])(-?\d+)")  # As a PulseSensor prints: S512, and now and then B72.
_LEADS_OFF = re.compile(
    rb"\W*(\w+\W+)?(lead|electrode)s?[ _-]?(is |are )?(off|disconnected|not connected)"
    rb"( detected)?(\W*|[.,:;!] \D*)",
    re.I,
)
_NAME = re.compile(rb"[A-Za-z][\w ]{0,31}")
_STRANGE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffd]")
_LETTER = re.compile(r"[^\W\d_]")

Shape = tuple[bytes, ...]
"""The text before each value, and after the last."""


class Line(NamedTuple):
    shape: Shape
    values: tuple[float, ...]
    """NaN where the sketch printed `nan`, `inf` or `ovf`."""

    @property
    def says_off(self) -> bool:
        return OFF in self.values

    @property
    def is_prose(self) -> bool:
        """Whether it can be a message, as opposed to numbers that were damaged."""
        text = b"".join(self.shape).decode(errors="replace")
        is_long = len(text) > 2 or (bool(self.values) and text.isupper() and bool(self.shape[0]))
        return is_long and not _STRANGE.search(text) and bool(_LETTER.search(text))


def parse(text: bytes) -> Line:
    if text.isdigit():
        return Line((b"", b""), (_value(text),))
    if _LEADS_OFF.fullmatch(text):
        return Line((b"", b""), (OFF,))
    if tagged := _TAGGED.fullmatch(text):
        return Line((tagged[1], b""), (_value(tagged[2]),))
    parts = _VALUE.split(text)
    shape = [part.strip(b" \t,;") for part in parts[::2]]
    if len(shape) > 1 and shape[-2]:
        shape[-1] = b""  # After named values, a remark such as "No finger?" comes and goes.
    return Line(tuple(shape), tuple(map(_value, parts[1::2])))


def _value(text: bytes) -> float:
    if text == b"!":
        return OFF
    value = math.nan if text[-1] in b"fF" else float(text)
    return value if abs(value) < MAX_VALUE else math.nan


def is_garbled(data: bytes) -> bool:
    """Whether these bytes look like a port that is read at the wrong speed."""
    strange = len(_STRANGE.findall(data.decode(errors="replace")))
    unbroken = len(data) > MAX_LINE_BYTES and not re.search(rb"[\r\n]", data)
    return len(data) >= TELLING_BYTES and (strange > len(data) / 4 or unbroken)


class Decoder:
    """Leaves out the first line, whose start it may have missed, and any that is too long."""

    def __init__(self) -> None:
        self._rest = b""
        self._is_whole = False

    def feed(self, data: bytes) -> list[Line]:
        *texts, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[: MAX_LINE_BYTES + 1]
        if texts and not self._is_whole:
            self._is_whole = True
            del texts[0]
        return [parse(text) for text in texts if 0 < len(text) <= MAX_LINE_BYTES]


def _extends(long: Shape, short: Shape) -> bool:
    """Whether `long` only adds named values. A name that comes twice is of two lines in one."""
    shared = len(short) - 1
    if len(long) <= len(short) or long[:shared] != short[:shared] or short[-1]:
        return False
    return long[shared].endswith((b":", b"=")) and long[shared] not in short


class Layout:
    """The lines that make up a sample: the commonest shape, and any that comes as often.

    Where a sketch prints each value on a line of its own, their names order the columns.
    """

    def __init__(self, lines: Iterable[Line]) -> None:
        counts = Counter(line.shape for line in lines if line.values)
        least = COMMON_SHARE * max(counts.values(), default=0)
        common = [shape for shape, count in counts.items() if count >= least]
        self.shapes = sorted(
            shape for shape in common if not any(_extends(other, shape) for other in common)
        )
        found = (_NAME.search(text) for shape in self.shapes for text in shape[:-1])
        self.names = tuple(name[0].decode().strip() if name else "" for name in found)
        """Each column's, or an empty one."""
        self._parts: dict[Shape, tuple[float, ...]] = {}

    def fit(self, line: Line) -> Line | None:
        """The line as one of `shapes`, if it is one but for named values at its end.

        Many sketches add a heart rate to a line only when they have one.
        """
        if line.shape in self.shapes:
            return line
        if len(self.shapes) != 1 or not line.values:
            return None
        own, width = self.shapes[0], len(self.names)
        if not (_extends(line.shape, own) or _extends(own, line.shape)):
            return None
        return Line(own, (*line.values, *[math.nan] * width)[:width])

    def complete(self, line: Line) -> Sequence[float] | None:
        """Take a line of one of `shapes`. Gives the sample, if that is now whole."""
        if len(self.shapes) == 1:
            return line.values
        self._parts[line.shape] = line.values
        if len(self._parts) < len(self.shapes):
            return None
        return [value for shape in self.shapes for value in self._parts.pop(shape)]
