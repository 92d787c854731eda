"""`vitalgate analyze`: choosing channels, and printing what the pipeline finds."""

import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from acquisition.cli.summary import Summary
from acquisition.frames import KINDS
from acquisition.offline import FileDevice
from acquisition.pipeline.options import Options
from streaming.errors import InputError
from streaming.messages import Message
from streaming.recordings import Channel, Recording, guess_signals, open_recording
from streaming.wire import to_json


def open_file(
    path: Path, choices: Sequence[str], rate_hz: float | None, unit: str | None
) -> FileDevice:
    recording = open_recording(path)
    signals = _choose(recording, choices) if choices else guess_signals(recording)
    if not signals:
        names = ", ".join(f"{c.number} {c.name!r}" for c in recording.channels)
        raise InputError(
            f"{path}: no channel's name says what it carries; choose with, for example, "
            f"--signal ecg=1. Its channels are: {names}"
        )
    return FileDevice(recording, signals, rate_hz, unit)


def json_printer(waves: bool, raw: bool) -> Callable[[Message], None]:
    wanted = {"wave": waves, "average": waves, "raw": raw}

    def write(message: Message) -> None:
        if wanted.get(message.kind, True):
            print(to_json(message))

    return write


def print_json(device: FileDevice, options: Options, waves: bool) -> None:
    _play(device, options, json_printer(waves, options.raw), show_progress=not sys.stdout.isatty())


def print_summary(device: FileDevice, options: Options) -> None:
    summary = Summary(device.signals, device.duration_s)
    _play(device, options, summary.take, show_progress=True)
    print(summary)


def _play(
    device: FileDevice, options: Options, sink: Callable[[Message], None], show_progress: bool
) -> None:
    console = Console(stderr=True)
    quiet = not (show_progress and console.is_terminal)
    with Progress(console=console, transient=True, redirect_stdout=False, disable=quiet) as bar:
        task = bar.add_task("Analysing", total=device.duration_s)
        for done_s in device.play(options, sink):
            bar.update(task, completed=done_s)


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
