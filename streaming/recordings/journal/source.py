"""Finds a journal's files, and reads one bed's messages from them."""

import itertools
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Protocol, Self

import msgpack

from streaming.errors import InputError
from streaming.journal.files import Batch, list_files, read_batches
from streaming.recordings.journal.steps import Steps, find_reports
from streaming.text import printable

MARGIN_S = 3600.0
"""Batches this far outside a span are read too, for late samples and alarms that are still on."""
_MAX_OFFSET_S = 1e8
_SURVEY_BATCHES = 20

Fields = dict[str, Any]
Progress = Callable[[float], None]
"""Takes the share that is done, from 0 to 1."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Selection:
    bed: str | None = None
    device: str | None = None
    start_s: float = -math.inf
    """Unix seconds; below 1e8, seconds from the first sample."""
    stop_s: float = math.inf

    @classmethod
    def parse(
        cls, bed: str | None, device: str | None, start: str | None, stop: str | None
    ) -> Self:
        """From a command's options. `device` may have its bed before it, as in bed-1/chest."""
        if device and "/" in device:
            bed, _, device = device.partition("/")
        start_s = -math.inf if start is None else parse_time(start)
        return cls(bed, device, start_s, math.inf if stop is None else parse_time(stop))


def parse_time(text: str) -> float:
    """Seconds, or a time in ISO 8601, which is local unless it says otherwise."""
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    with suppress(ValueError, OverflowError):
        if (time_s := datetime.fromisoformat(text).timestamp()) >= _MAX_OFFSET_S:
            return time_s
    raise InputError(
        f"{text!r} is not a time; write 2026-03-01T08:30 (local), 2026-03-01T08:30Z,"
        " Unix seconds, or seconds from the first sample"
    )


def utc_text(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


def is_journal(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".mcap"


class Messages(Protocol):
    """What a recording needs of a `Source`."""

    selection: Selection

    @property
    def shift_s(self) -> float: ...

    def messages(self, progress: Progress) -> Iterator[Fields]: ...

    def contents(self) -> str: ...


class Source:
    """A data_dir, a gateway's folder or one file. Files made after this are not read."""

    def __init__(self, path: Path, selection: Selection) -> None:
        self.path = path
        self.selection = selection
        self._files = find_files(path)
        self._steps = Steps(find_reports(self._survey()))
        self._folder: Path | None = None
        self._bed_is_given = selection.bed is not None
        start_s, stop_s = span = selection.start_s, selection.stop_s
        if any(0 <= edge_s < _MAX_OFFSET_S for edge_s in span):
            self.selection = replace(selection, start_s=-math.inf, stop_s=math.inf)
            first_s = next((m["t"] for m in self.messages() if m["kind"] == "raw"), 0.0)
            start_s, stop_s = (s + first_s * (s < _MAX_OFFSET_S) for s in span)
            self.selection = replace(self.selection, start_s=start_s, stop_s=stop_s)
        if start_s >= stop_s:
            raise InputError("the span is empty: --stop must come after --start")

    def messages(self, progress: Progress = lambda _: None) -> Iterator[Fields]:
        """In the order recorded, as they are on the wire: checking each costs too much."""
        bed, device = self.selection.bed, self.selection.device
        mark = msgpack.packb(bed) if self._bed_is_given else b""
        steps = deepcopy(self._steps)
        for folder, place, payloads in self._payloads(progress):
            for payload in payloads:
                if mark not in payload:
                    continue
                message = msgpack.unpackb(payload)
                if "bed" not in message:
                    continue
                # A note is about the bed, whichever device carries it.
                if device not in (None, message["device"]) and not (
                    message.get("name") == "note" and message["bed"] == bed
                ):
                    continue
                if message["bed"] != bed or folder is not self._folder:
                    if self._bed_is_given and message["bed"] != bed:
                        continue
                    bed = self._settle_on(message["bed"], folder)
                steps.correct(message, place)
                yield message

    @property
    def shift_s(self) -> float:
        """The most by which a time was moved, for a clock that was set later."""
        return max(self._steps.shifts_s, key=abs)

    def contents(self) -> str:
        """The beds and devices that the first seconds of each file show, and the span."""
        beds: dict[str, set[str]] = {}
        times_s = []
        for _, path in self._files:
            for batch in itertools.islice(self._batches(path), _SURVEY_BATCHES):
                times_s.append(batch.start_s)
                for message in map(msgpack.unpackb, batch.payloads()):
                    if "bed" in message:
                        beds.setdefault(message["bed"], set()).add(message["device"])
        if not beds:
            return "It is empty"
        times_s += [batch.stop_s for batch in self._batches(self._files[-1][1])]
        listing = ", ".join(f"{bed} ({', '.join(sorted(beds[bed]))})" for bed in sorted(beds))
        span = f"from {utc_text(min(times_s))} to {utc_text(max(times_s))}"
        return f"It holds these beds and devices, {span}: {printable(listing)}"

    def _settle_on(self, bed: str, folder: Path) -> str:
        if self.selection.bed not in (None, bed):
            raise InputError(
                f"{self.path}: more than one bed, such as {self.selection.bed!r} and {bed!r};"
                f" choose with --bed (source_bed in a scenario). {self.contents()}"
            )
        if self._folder not in (None, folder):
            raise InputError(
                f"both {self._folder} and {folder} recorded {bed!r}; name one of these folders"
            )
        self.selection, self._folder = replace(self.selection, bed=bed), folder
        return bed

    def _survey(self) -> Iterator[tuple[tuple[int, int], Batch]]:
        """What is wrong with a file is said when it is read."""
        for index, (_, path) in enumerate(self._files):
            with suppress(InputError, FileNotFoundError):
                for count, batch in enumerate(read_batches(path)):
                    yield (index, count), batch

    def _payloads(self, progress: Progress) -> Iterator[tuple[Path, tuple[int, int], list[bytes]]]:
        low_s, high_s = self.selection.start_s - MARGIN_S, self.selection.stop_s + MARGIN_S
        taken: dict[Path, int] = {}
        for done, (first, path) in enumerate(self._files):
            progress(done / len(self._files))
            folder = path.parent
            for number, batch in enumerate(self._batches(path), first):
                # After a failed write, a batch can be in two files.
                is_new = number > taken.get(folder, -1)
                in_span = any(
                    batch.stop_s + shift_s >= low_s and batch.start_s + shift_s <= high_s
                    for shift_s in self._steps.shifts_s
                )
                if is_new and in_span and (payloads := batch.payloads()):
                    taken[folder] = number
                    yield folder, (done, number - first), payloads

    def _batches(self, path: Path) -> Iterator[Batch]:
        """One bad file, as a loss of power leaves, does not cost the others."""
        try:
            yield from read_batches(path)
        except FileNotFoundError:
            log.warning("%s: deleted before it could be read; its samples are missing", path)
        except InputError as error:
            if len(self._files) == 1:
                raise
            log.warning("%s; skipping it", error)


def find_files(path: Path) -> list[tuple[int, Path]]:
    if not path.is_dir():
        return [(0, path)]
    files = list_files(path)
    if not files:
        for folder in sorted(filter(Path.is_dir, path.iterdir())):
            if folder.name != "lost+found":
                files += list_files(folder)
    if not files:
        raise InputError(
            f"{path}: a folder that holds no journal; name a gateway's data_dir, or a file"
        )
    return files
