"""`vitalgate analyze`: choosing channels, and printing what the pipeline finds."""

import logging
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from acquisition.cli.progress import progress_bar
from acquisition.cli.report import Report, check_replaceable
from acquisition.cli.summary import Summary
from acquisition.frames import KINDS
from acquisition.offline import FileDevice
from acquisition.pipeline.options import Options
from streaming.errors import InputError
from streaming.export.output import new_files
from streaming.messages import Message
from streaming.recordings import Channel, Recording, guess_signals, open_recording
from streaming.recordings.csv import CsvRecording
from streaming.recordings.journal import Selection
from streaming.recordings.kinds import is_from_second
from streaming.wire import to_json

log = logging.getLogger(__name__)


def open_file(
    path: Path,
    choices: Sequence[str],
    rate_hz: float | None,
    unit: str | None,
    selection: Selection | None = None,
) -> FileDevice:
    recording = open_recording(path, rate_hz, selection)
    if isinstance(recording, CsvRecording):
        rate_hz = None  # It has taken the rate in, and its columns may differ.
    signals = _choose(recording, choices) if choices else guess_signals(recording)
    if not signals:
        names = ", ".join(f"{c.number} {c.name!r}" for c in recording.channels)
        raise InputError(
            f"{path}: no channel's name says what it carries; choose with, for example, "
            f"--signal ecg=1. Its channels are: {names}"
        )
    if not choices and (others := [c.name for c in recording.channels if is_from_second(c)]):
        log.warning("leaving out another device's %s; choose with --signal", ", ".join(others))
    return FileDevice(recording, signals, rate_hz, unit)


def json_printer(waves: bool, raw: bool) -> Callable[[Message], None]:
    wanted = {"wave": waves, "average": waves, "raw": raw}

    def write(message: Message) -> None:
        if wanted.get(message.kind, True):
            print(to_json(message))

    return write


def analyze_file(
    device: FileDevice, options: Options, json: bool, waves: bool, report: Path | None
) -> None:
    """Print the messages or their summary, and write the report if one is asked for."""
    summary = Summary(device.signals, device.duration_s)
    sinks = [summary.take, *([json_printer(waves, options.raw)] if json else [])]

    def send(message: Message) -> None:
        for sink in sinks:
            sink(message)

    with ExitStack() as stack:
        if report:
            [file] = stack.enter_context(new_files([report], overwrite=True))
            check_replaceable(report)
            page = Report(device.name, summary, device.duration_s)
            sinks.append(page.take)
        with progress_bar("Analysing", not (json and sys.stdout.isatty())) as show:
            for done_s in device.play(options, send):
                show(done_s / device.duration_s)
        if report:
            file.write(page.html().encode())
    if not json:
        print(summary)


def _choose(recording: Recording, choices: Sequence[str]) -> dict[str, tuple[Channel, ...]]:
    signals: dict[str, tuple[Channel, ...]] = {}
    for choice in choices:
        kind, _, channels = choice.partition("=")
        kind = kind.strip().lower()
        wanted = [name for name in re.split(r"\s*,\s*", channels.strip()) if name]
        if kind not in KINDS or not wanted:
            raise InputError(
                f"--signal {choice!r}: write KIND=CH[,CH...], with KIND one of {', '.join(KINDS)}"
            )
        if kind in signals:
            raise InputError(
                f"--signal names {kind} twice; list its channels in one, as {kind}=1,2"
            )
        signals[kind] = recording.select(wanted)
    return signals
