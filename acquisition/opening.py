"""Opens a recording as a device, with its channels chosen by name or by the user."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from acquisition.frames import KINDS
from acquisition.offline import FileDevice
from streaming.errors import InputError
from streaming.recordings import Channel, Recording, guess_signals, open_recording
from streaming.recordings.csv import CsvRecording
from streaming.recordings.journal import Selection
from streaming.recordings.kinds import is_from_second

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
