"""Sets of whole numbers, kept as runs."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

Span = tuple[int, int]
"""From the first number up to the second."""


class Spans:
    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self._edges: list[int] = []  # Starts and stops in turn, ascending.
        for span in spans:
            self.add(*span)

    def __len__(self) -> int:
        return len(self._edges) // 2

    def __iter__(self) -> Iterator[Span]:
        return zip(self._edges[::2], self._edges[1::2], strict=True)

    def __contains__(self, number: int) -> bool:
        return bisect_right(self._edges, number) % 2 == 1

    def add(self, start: int, stop: int) -> None:
        self._paint(start, stop, inside=True)

    def remove(self, start: int, stop: int) -> None:
        self._paint(start, stop, inside=False)

    def _paint(self, start: int, stop: int, inside: bool) -> None:
        if start < stop:
            low, high = bisect_left(self._edges, start), bisect_right(self._edges, stop)
            ends = ((start, low), (stop, high))
            self._edges[low:high] = [edge for edge, index in ends if index % 2 != inside]
