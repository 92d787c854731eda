"""`vitalgate export`."""

import logging
import signal
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from acquisition.cli.progress import progress_bar
from streaming.errors import InputError
from streaming.export import export_to
from streaming.export.output import new_files
from streaming.recordings.journal import JournalRecording, Selection, is_journal
from streaming.recordings.journal.source import utc_text

log = logging.getLogger(__name__)


def export_journal(
    journal: Path, output: Path, selection: Selection, align: bool, force: bool
) -> None:
    writer = export_to(output)
    if not is_journal(journal):
        problem = "not a journal" if journal.exists() else "no such folder"
        raise InputError(f"{journal}: {problem}; name a gateway's data_dir, or a .mcap file in it")
    # Like Ctrl-C, so that the unfinished files are removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with new_files(writer.paths, force) as files:
        with progress_bar("Reading") as show:
            recording = JournalRecording(journal, selection, align, show)
        with progress_bar("Writing") as show:
            for share in writer.write(recording, files):
                show(share)
    print("\n".join(_describe(recording)))
    print(f"wrote {', '.join(map(str, reversed(writer.paths)))}")
    if recording.drift_s > 0.1:
        log.warning(
            "by their count, samples stray up to %.2f s from the gateway's clock, as the 'clock'"
            " annotations say; --align resamples them onto it",
            recording.drift_s,
        )


def _describe(recording: JournalRecording) -> Iterator[str]:
    duration = timedelta(seconds=round(recording.duration_s))
    yield f"bed {recording.bed!r}, {duration} from {utc_text(recording.start_s)}"
    for channel, device in zip(recording.channels, recording.devices, strict=True):
        yield f"  {channel.name} [{channel.unit}] at {channel.rate_hz:g} Hz, from {device}"
    counts = ", ".join(f"{count} {word}" for word, count in recording.counts.most_common())
    yield f"annotations: {counts or 'none'}"
