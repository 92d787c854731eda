"""Opens a recording as a device, with its channels recognised or chosen by the user."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from acquisition.frames import KINDS
from acquisition.offline import FileDevice, describe
from acquisition.recognition import find_signals, find_unknown
from acquisition.units import assign_units, check_gravity, check_height
from streaming.errors import InputError
from streaming.recordings import Channel, Recording, open_recording
from streaming.recordings.csv import CsvRecording
from streaming.recordings.journal import Selection
from streaming.recordings.kinds import is_from_second

_SCAN_SAMPLES = 1 << 16

Wanted = Mapping[str, Sequence[int | str]]
"""By kind of signal, its channels' numbers or names."""


def open_file(
    path: Path,
    choices: Sequence[str],
    rate_hz: float | None,
    unit: str | Sequence[str] | None,
    selection: Selection | None = None,
) -> FileDevice:
    """`choices` and `unit` are written as for --signal and --unit."""
    wanted = _parse(choices)
    units = [unit] if isinstance(unit, str) else unit or []
    return as_device(open_recording(path, rate_hz, selection), wanted, rate_hz, units)


def as_device(
    recording: Recording, wanted: Wanted, rate_hz: float | None, units: Sequence[str]
) -> FileDevice:
    """Where the names decide, a signal that cannot be used is left out, if another remains."""
    if isinstance(recording, CsvRecording):
        rate_hz = None  # It has taken the rate in, and its columns may differ.
    signals = {kind: recording.select(each) for kind, each in wanted.items()} or _guess(recording)
    given = assign_units(units, signals)
    usable, faults = {}, {}
    for kind, channels in signals.items():
        try:
            usable[kind] = _check(recording, kind, channels, rate_hz, given.get(kind))
        except InputError as error:
            faults[kind] = str(error).removeprefix(f"{recording.path}: ")
    if faults and (wanted or not usable or faults.keys() & given.keys()):
        advice = "" if wanted else "; --signal chooses other channels"
        raise InputError(f"{recording.path}: {next(iter(faults.values()))}{advice}")
    for kind, fault in faults.items():
        recording.warn(f"leaving out {kind}: {fault}")
    return FileDevice(recording, {kind: signals[kind] for kind in usable}, rate_hz, usable)


def _guess(recording: Recording) -> dict[str, tuple[Channel, ...]]:
    if not (signals := find_signals(recording)):
        names = ", ".join(f"{c.number} {c.name!r}" for c in recording.channels)
        likely, *_ = *find_unknown(recording, {}), recording.channels[0]
        kind = "ecg" if likely.unit.endswith("V") else "ppg"
        raise InputError(
            f"{recording.path}: no channel's name says what it carries, and none shows a plain ECG;"
            f" choose with, for example, --signal {kind}={likely.number}. Its channels are: {names}"
        )
    if others := [c.name for c in recording.channels if is_from_second(c)]:
        recording.warn(f"leaving out another device's {', '.join(others)}; choose with --signal")
    return signals


def _check(
    recording: Recording,
    kind: str,
    channels: Sequence[Channel],
    rate_hz: float | None,
    unit: str | None,
) -> str | None:
    """The unit to read a signal in, if not the file's. Raises if the signal cannot be used."""
    names = ", ".join(repr(channel.name) for channel in channels)
    starts = range(0, channels[0].length, _SCAN_SAMPLES)
    if all(np.isnan(recording.read(channels, at, at + _SCAN_SAMPLES)).all() for at in starts):
        raise InputError(f"{names} holds no samples")
    if kind == "accel":
        unit = check_gravity(recording, channels, unit)
    describe(kind, channels, rate_hz, unit)
    return check_height(recording, channels, unit) if kind == "ecg" else unit


def _parse(choices: Sequence[str]) -> Wanted:
    wanted: dict[str, list[str]] = {}
    for choice in choices:
        kind, _, channels = choice.partition("=")
        kind = kind.strip().lower()
        names = [name for name in re.split(r"\s*,\s*", channels.strip()) if name]
        if kind not in KINDS or not names:
            raise InputError(
                f"--signal {choice!r}: write KIND=CH[,CH...], with KIND one of {', '.join(KINDS)}"
            )
        if kind in wanted:
            raise InputError(
                f"--signal names {kind} twice; list its channels in one, as {kind}=1,2"
            )
        wanted[kind] = names
    return wanted
