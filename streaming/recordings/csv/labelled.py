"""Logs that name each value, as in `red=512, ir=498`, made into tables."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

_PAIR = re.compile(
    r"""(?<![\w:])([A-Za-z]\w{0,31}(?: [A-Za-z]\w{0,31})?(?: ?\([^()]{1,8}\))?)["']? ?[=:[][ \t]*"""
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan\b)(?![:\d])",
    re.I,
)
# As a serial terminal puts before each line.
_STAMP = re.compile(r"\[?((?:\d{4}-\d\d-\d\d[T ])?\d\d?:\d\d:\d\d(?:[.:]\d+)?)\]?(?: ->)?")
_TIME = "time of arrival"
_FEWEST_LINES = 8


def names_in(head: Sequence[str]) -> list[str]:
    """The names of the values, if most of these lines hold named values and no others."""
    body = [line for line in head[len(head) // 2 :] if line.strip()]
    lines = [pairs for pairs in map(_pairs, body) if pairs]
    if len(lines) < max(len(body) / 2, _FEWEST_LINES):
        return []
    counts = Counter(name for pairs in map(_pairs, head) for name in pairs)
    most = max(count for name, count in counts.items() if name != _TIME)
    return [name for name, count in counts.items() if count > most / 2]


def as_table(lines: Iterable[str], names: Sequence[str]) -> Iterator[str]:
    """A row ends where a name comes again, so a sample's values may be on several lines."""
    lines, wanted = iter(lines), set(names) - {_TIME}
    for line in lines:
        if wanted & _pairs(line).keys():
            lines = itertools.chain([line], lines)
            break
        yield line  # It may state the rate.
    yield "\t".join(names) + "\n"
    row: dict[str, str] = {}
    for pairs in map(_pairs, lines):
        if wanted & row.keys() & pairs.keys():
            yield _line(row, names)
            row = {}
        if wanted & pairs.keys():
            row = pairs | row
    yield _line(row, names)


def _line(row: dict[str, str], names: Sequence[str]) -> str:
    return "\t".join(row.get(name, "") for name in names) + "\n"


def _pairs(line: str) -> dict[str, str]:
    stamp = _STAMP.match(line)
    parts = _PAIR.split(line[stamp.end() if stamp else 0 :])
    if len(parts) == 1 or re.search(r"\d", "".join(parts[::3])):
        return {}
    return ({_TIME: stamp[1]} if stamp else {}) | dict(zip(parts[1::3], parts[2::3], strict=True))
