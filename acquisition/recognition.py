"""Which of a recording's channels carry which signal, where the user has not said."""

from collections.abc import Sequence
from itertools import groupby

from acquisition.frames import KINDS, MAX_CHANNELS
from acquisition.units import ecg_sizes, shows_gravity
from dsp_ext.ecg.likeness import LOWEST_RATE_HZ
from streaming.errors import InputError
from streaming.recordings import Channel, Recording, guess_signals
from streaming.recordings.kinds import find_bare_axes, find_unexplained, kinds_in

_MOST_TRIED = 64


def find_signals(recording: Recording) -> dict[str, tuple[Channel, ...]]:
    """By the channels' names, then by what they show, then by the file's name, with a remark."""
    signals = guess_signals(recording)

    def take(kind: str, channels: Sequence[Channel], reason: str) -> None:
        signals[kind] = tuple(channels)
        names = ", ".join(repr(channel.name) for channel in channels)
        recording.remark(f"taking {names} as {kind}, going by {reason}; --signal overrules that")

    others = find_unknown(recording, signals)
    if not signals.keys() & {"ecg", "abdominal"} and (leads := _find_leads(recording, others)):
        take("ecg", leads, "the shape of its beats")
    axes = find_bare_axes(others) or others
    if not signals and len(axes) == 3 and _have_one_rate(axes) and shows_gravity(recording, axes):
        take("accel", axes, "gravity")
    if not signals and len(kinds := kinds_in(recording.path.name)) == 1:
        [kind] = kinds
        if len(others) == (3 if kind == "accel" else 1) and _have_one_rate(others):
            take(kind, others, "the file's name")
    return {kind: signals[kind] for kind in KINDS if kind in signals}


def find_unknown(recording: Recording, signals: dict[str, tuple[Channel, ...]]) -> list[Channel]:
    """The channels of numbers that are not in `signals`, and not named as something else."""
    taken = {channel for channels in signals.values() for channel in channels}
    return [c for c in find_unexplained(recording) if c not in taken and _is_readable(recording, c)]


def _have_one_rate(channels: Sequence[Channel]) -> bool:
    return len({channel.rate_hz for channel in channels}) == 1


def _is_readable(recording: Recording, channel: Channel) -> bool:
    try:
        recording.read([channel], 0, 1)
    except InputError:
        return False
    return True


def _find_leads(recording: Recording, channels: Sequence[Channel]) -> list[Channel]:
    """Those that show an ECG, of one rate and unit."""
    fast = [channel for channel in channels if channel.rate_hz >= LOWEST_RATE_HZ][:_MOST_TRIED]
    for _, group in groupby(fast, lambda channel: (channel.rate_hz, channel.unit)):
        alike = list(group)
        if leads := [c for c, size in zip(alike, ecg_sizes(recording, alike), strict=True) if size]:
            return leads[:MAX_CHANNELS]
    return []
