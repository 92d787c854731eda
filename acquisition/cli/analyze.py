"""`vitalgate analyze`: printing what the pipeline finds."""

import logging
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from acquisition.alarms.limits import Bed
from acquisition.cli.progress import progress_bar
from acquisition.offline import FileDevice
from acquisition.options import Options
from acquisition.reports.clock import Clock
from acquisition.reports.report import Report, check_replaceable
from acquisition.reports.summary import Summary
from streaming.errors import InputError
from streaming.export.output import new_files
from streaming.messages import Message
from streaming.recordings.annotations import read_annotations
from streaming.recordings.journal import JournalRecording
from streaming.wire import to_json

log = logging.getLogger(__name__)


def json_printer(waves: bool, raw: bool) -> Callable[[Message], None]:
    wanted = {"wave": waves, "average": waves, "raw": raw}

    def write(message: Message) -> None:
        if wanted.get(message.kind, True):
            print(to_json(message))

    return write


def analyze_file(
    device: FileDevice, options: Options, bed: Bed, json: bool, waves: bool, report: Path | None
) -> None:
    """Print the messages or their summary, and write the report if one is asked for."""
    summary = Summary(device.signals, device.duration_s, device.recording)
    sinks = [summary.take, *([json_printer(waves, options.raw)] if json else [])]

    def send(message: Message) -> None:
        for sink in sinks:
            sink(message)

    with ExitStack() as stack:
        if report:
            [file] = stack.enter_context(new_files([report], overwrite=True))
            check_replaceable(report)
            page = _report_of(device, summary)
            sinks.append(page.take)
        options = replace(options, waves=waves or report is not None)
        with progress_bar("Analysing", not (json and sys.stdout.isatty())) as show:
            for done_s in device.play(options, send if sinks[1:] else summary.take, bed):
                show(done_s / device.duration_s)
        if report:
            file.write(page.html().encode())
    if not json:
        print(summary)
    elif notes := summary.notes():
        log.info("%s: read with these notes: %s", device.name, "; ".join(notes))
    if (failure := summary.failure()) and (waves or options.raw):
        log.warning("%s: %s", device.name, failure)  # The samples were asked for, and are there.
    elif failure:
        raise InputError(f"{device.recording.path}: {failure}")


def _report_of(device: FileDevice, summary: Summary) -> Report:
    recording, duration_s = device.recording, device.duration_s
    [track, *_] = device.tracks.values()
    speed = track.info.rate_hz / track.channels[0].rate_hz  # Not 1 after --rate.
    clock = Clock(duration_s, ((time_s / speed, shown) for time_s, shown in recording.clock()))
    notes = read_annotations(recording, duration_s, speed)
    # A journal's folder may hold a whole ward.
    bed = f"{recording.bed} in " if isinstance(recording, JournalRecording) else ""
    return Report(bed + device.name, summary, duration_s, clock, notes)
