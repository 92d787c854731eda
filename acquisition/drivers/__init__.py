"""One device's conversation over a link. The names below are public; see docs/api.md."""

from acquisition.drivers.base import Driver, RateError, Setup
from acquisition.frames import (
    Battery,
    Break,
    Description,
    Intervals,
    Measurement,
    Samples,
    SignalInfo,
)
from acquisition.links.base import Link, LinkError, Sighting
from streaming.settings import Table

__all__ = [
    "Battery",
    "Break",
    "Description",
    "Driver",
    "Intervals",
    "Link",
    "LinkError",
    "Measurement",
    "RateError",
    "Samples",
    "Setup",
    "Sighting",
    "SignalInfo",
    "Table",
]
