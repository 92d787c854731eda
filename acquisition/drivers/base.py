"""What a driver is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from acquisition.frames import Frame
from acquisition.links.base import Link, Sighting
from streaming.settings import Table


class RateError(Exception):
    """The device did not take a new rate, and streams on as before."""


@dataclass(frozen=True, slots=True)
class Setup:
    """What the configuration asks of a driver."""

    block_s: float = 0.04
    signals: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """The channels, from 1, that carry each kind; empty unless configured."""
    settings: Table = field(default_factory=Table)
    """An instance of the driver's `settings_table`."""


class Driver(ABC):
    """One conversation with a device, over one connection.

    It raises `LinkError` when the device misbehaves. Reconnecting, the watchdog and the timeline
    are the gateway's business.
    """

    baud: ClassVar[int | None] = None
    """The serial speed, or None if the device has no serial link."""
    ble: ClassVar[bool] = False
    settings_table: ClassVar[type[Table]] = Table
    """The keys of `[device.settings]`."""
    example: ClassVar[str] = ""
    """Further lines of TOML that `scan` prints for such a device."""
    numbers_only: ClassVar[bool] = False
    """Whether it brings vitals but no waveform."""
    occasional: ClassVar[bool] = False
    """Whether it can be reached only when it has something to tell, so that absence is no fault."""
    watchdog_s: ClassVar[float] = 3.0
    """A connection on which any signal is silent for this long is made anew."""

    @classmethod
    def check_signals(cls, signals: Mapping[str, tuple[int, ...]], settings: Table) -> None:
        """Raise ValueError, with the remedy, unless the configured `signals` suit the device."""
        if signals:
            raise ValueError("this device names its own signals; remove `signals`")

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        """Whether a scan's find looks like this driver's device."""
        return False

    @classmethod
    def suggest(cls, sighting: Sighting) -> str:
        """The further lines of TOML for a find that it recognises."""
        return cls.example

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        self._link = link
        self._emit = emit
        self._setup = setup

    @property
    def bad_frames(self) -> int:
        """How many frames could not be read on this connection."""
        return 0

    @abstractmethod
    async def start(self) -> None:
        """Emit a `Description`, and have the device stream."""

    async def set_rate(self, signal: str, rate_hz: float) -> None:
        """Switch to one of the signal's `rates_hz`, or raise `RateError`.

        The pipeline goes by the rate in the frames that follow, not by this returning.
        """
        raise RateError("its rate is fixed")

    @abstractmethod
    async def stop(self) -> None:
        """Have the device stop, so that it saves its battery."""
