"""Arrays from a caller, checked and made into a recording."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from acquisition.frames import MAX_CHANNELS
from streaming.errors import InputError
from streaming.recordings.csv import headings
from streaming.recordings.memory import MemoryRecording, Trace
from vitalgate._reading import Channels, Signal, check_kinds, listed

Rates = float | Mapping[str, float]


def as_samples(kind: str, array: ArrayLike) -> NDArray[np.float64]:
    """Samples by channels, with NaN for masked ones."""
    try:
        if np.iscomplexobj(array):
            raise TypeError("they are complex")
        samples = np.ma.asarray(array, np.float64).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{kind} must be an array of real numbers: {error}") from None
    samples = samples.reshape(-1, 1) if samples.ndim < 2 else samples
    if samples.ndim != 2 or not 0 < samples.shape[1] <= MAX_CHANNELS:
        raise InputError(
            f"{kind} has the shape {samples.shape}; give samples by channels, with at most"
            f" {MAX_CHANNELS} channels. An array of channels by samples needs .T"
        )
    return np.asarray(samples)


def rate_of(kind: str, rate_hz: Rates | None) -> float | None:
    if isinstance(rate_hz, Mapping):
        check_kinds("rate_hz", rate_hz)
        rate_hz = rate_hz.get(kind)
    try:
        return None if rate_hz is None else float(rate_hz)
    except (TypeError, ValueError):
        raise InputError(f"rate_hz is a number or a dict of numbers, not {rate_hz!r}") from None


def columns_of(kind: str, array: object) -> list[str]:
    """The names of a DataFrame's columns."""
    names = [str(name) for name in getattr(array, "columns", ())]
    for name in names:
        if headings.is_time(headings.name_and_unit(name)[0]):
            raise InputError(f"{kind} has the column {name!r}, which is no channel; drop it")
    return names


def names_of(kind: str, count: int, given: Sequence[object]) -> list[str]:
    if len(given) not in (0, count):
        raise InputError(f"{kind} has {count} channels and {len(given)} names")
    usual = "xyz" if (kind, count) == ("accel", 3) else range(1, count + 1)
    return [str(name) for name in given or usual]


def as_recording(
    arrays: Mapping[str, ArrayLike | Signal], rate_hz: Rates | None, channels: Channels | None
) -> tuple[MemoryRecording, dict[str, list[int]]]:
    """The recording, and the numbers of each signal's channels in it."""
    traces: list[Trace] = []
    numbers = {}
    for kind, array in arrays.items():
        own_hz, unit, names = rate_of(kind, rate_hz), "", columns_of(kind, array)
        if isinstance(array, Signal):
            own_hz, unit, names = own_hz or array.rate_hz, array.unit, list(array.channels)
        samples = as_samples(kind, array.samples if isinstance(array, Signal) else array)
        if own_hz is None:
            raise InputError(
                f"give the rate of {kind}, as rate_hz=250 or rate_hz={{{kind!r}: 250}}"
            )
        if not len(samples):
            raise InputError(f"{kind} holds no samples")
        names = names_of(kind, samples.shape[1], listed(channels).get(kind, names))
        numbers[kind] = [len(traces) + n + 1 for n in range(len(names))]
        traces += [Trace(n, unit, own_hz, c) for n, c in zip(names, samples.T, strict=True)]
    return MemoryRecording(Path("arrays"), "", traces), numbers
