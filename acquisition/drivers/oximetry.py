"""What oximeters that work out their own numbers have in common."""

from collections.abc import Iterable, Iterator
from enum import IntFlag

from acquisition.frames import Measurement, SignalInfo

DOUBTFUL_QUALITY = 0.5
UNITS = {"spo2": "%", "pulse_rate": "bpm", "perfusion_index": "%"}

_HIGHEST = {"spo2": 100, "pulse_rate": 300, "perfusion_index": 100}


def pleth(rate_hz: float) -> SignalInfo:
    """The pulse wave, which the device scales as it likes."""
    return SignalInfo("ppg", ("pleth",), "counts", rate_hz)


def measurements(
    values: Iterable[float | None],
    fault: str | None,
    doubt: str | None = None,
    usual: str | None = None,
) -> Iterator[Measurement]:
    """`values` are in the order of `UNITS`. A fault withholds them, and a doubt marks them."""
    for name, value in zip(UNITS, values, strict=False):
        if fault or value is None or not 0 < value <= _HIGHEST[name]:
            yield Measurement(name, None, 0.0, fault or doubt or "unavailable")
        else:
            yield Measurement(name, value, DOUBTFUL_QUALITY if doubt else 1.0, doubt or usual)


def cause(among: IntFlag, bits: int) -> str | None:
    """The name of the highest bit that is set, which is the nearest to the cause."""
    names = [str(flag.name).lower() for flag in among if flag & bits]
    return names[-1] if names else None
