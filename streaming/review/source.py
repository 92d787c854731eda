"""What review needs of a journal or a file."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from streaming.recordings.journal import Annotated
from streaming.recordings.journal.source import Fields, Progress
from streaming.review.index import Bed, Index, Series

FLUSH_BYTES = 8 << 20
"""So much of a bed is read between two commits. It bounds the memory, and the wait of a request."""


class Source(ABC):
    path: Path
    recipe: str
    """An index that was made by another recipe is made again."""
    is_journal: bool
    """Then its times are Unix times, and it may grow. A file's count from its start."""
    is_zoned = True
    """Whether its times can be told in the browser's time zone."""
    began_s: float | None = None
    """A file's start in Unix seconds. A time that has no zone is taken as UTC."""

    @abstractmethod
    def catch_up(self, index: Index) -> Iterator[float]:
        """Add what the index lacks, and yield the share done often. May raise `StaleError`."""

    @abstractmethod
    def blocks(
        self, index: Index, bed: Bed, wanted: Sequence[Series], from_s: float, to_s: float
    ) -> Iterator[Fields]:
        """The raw blocks of a span, and perhaps others."""

    @abstractmethod
    def excerpt(
        self, index: Index, bed: Bed, from_s: float, to_s: float
    ) -> Callable[[Progress], Annotated]:
        """Returns what reads a span for export. That may run in another thread."""

    @abstractmethod
    def remarks(self, index: Index) -> Sequence[str]:
        """What was assumed, or could not be read."""
