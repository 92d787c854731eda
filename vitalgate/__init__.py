"""Beats, vitals and alarms from recordings and arrays; see docs/library.md.

    >>> result = vitalgate.analyze(ecg=samples, rate_hz=360, unit="mV")
    >>> result.vitals["heart_rate"].value

Each name is loaded when it is first used, so that the import is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from acquisition.drivers import (
        Battery,
        Break,
        Description,
        Driver,
        Intervals,
        Link,
        LinkError,
        Measurement,
        RateError,
        Samples,
        Setup,
        Sighting,
        SignalInfo,
        Table,
    )
    from streaming import (
        Alarm,
        Average,
        Backfill,
        Beat,
        Block,
        DeviceMessage,
        Event,
        Heartbeat,
        Message,
        Raw,
        Security,
        Status,
        Subscriber,
        Vital,
        Wave,
        decode,
    )
    from streaming.errors import InputError
    from vitalgate._analysis import analyze
    from vitalgate._reading import Signal, read
    from vitalgate._result import Beats, Result, Trend
    from vitalgate._stream import Stream

    __version__: str

__all__ = [
    "Alarm",
    "Average",
    "Backfill",
    "Battery",
    "Beat",
    "Beats",
    "Block",
    "Break",
    "Description",
    "DeviceMessage",
    "Driver",
    "Event",
    "Heartbeat",
    "InputError",
    "Intervals",
    "Link",
    "LinkError",
    "Measurement",
    "Message",
    "RateError",
    "Raw",
    "Result",
    "Samples",
    "Security",
    "Setup",
    "Sighting",
    "Signal",
    "SignalInfo",
    "Status",
    "Stream",
    "Subscriber",
    "Table",
    "Trend",
    "Vital",
    "Wave",
    "analyze",
    "decode",
    "read",
]

_HOMES = {
    "analyze": "vitalgate._analysis",
    "InputError": "streaming.errors",
    "Stream": "vitalgate._stream",
    **dict.fromkeys(("Signal", "read"), "vitalgate._reading"),
    **dict.fromkeys(("Beats", "Result", "Trend"), "vitalgate._result"),
}


def _load(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("vitalgate")
    if name not in __all__:
        raise AttributeError(f"module 'vitalgate' has no attribute {name!r}")
    home = import_module(_HOMES.get(name, "streaming"))
    return getattr(home if hasattr(home, name) else import_module("acquisition.drivers"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # A type checker would otherwise accept any name.
    __getattr__ = _load
