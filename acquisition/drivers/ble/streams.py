"""BLE devices whose signals are started one by one, and restarted to change their rate."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from acquisition.drivers.base import RateError, Setup
from acquisition.drivers.ble.base import BleDriver
from acquisition.drivers.ble.stamps import Stamps
from acquisition.frames import Break, Description, Frame, SignalInfo
from acquisition.links.base import Link, LinkError
from dsp_ext.motion.sites import Worn
from firmware_protocol.ble.fields import MalformedError

MIN_RATE_HZ, MAX_RATE_HZ = 10, 16_000

_UNITS = {"ecg": "mV", "ppg": "counts", "accel": "g"}
_CHANNELS = {
    "ecg": ("ECG",),
    "ppg": ("green_1", "green_2", "green_3", "ambient"),
    "accel": ("x", "y", "z"),
}
_USUAL_RATES_HZ = {"ecg": 250, "ppg": 50, "accel": 50}


class NoSuchSignalError(LinkError):
    """For a device that tells only when it is asked to start one."""


def signal_info(kind: str, offered_hz: Iterable[int], limit: float) -> SignalInfo:
    """It starts at the lowest rate that is usual for its kind, or else at the highest."""
    rates_hz = sorted({float(rate) for rate in offered_hz if MIN_RATE_HZ <= rate <= MAX_RATE_HZ})
    if not rates_hz:
        raise LinkError(f"the device offers no usable rate for {kind}")
    rate_hz = next((rate for rate in rates_hz if rate >= _USUAL_RATES_HZ[kind]), rates_hz[-1])
    choice = tuple(rates_hz) if len(rates_hz) > 1 else ()
    return SignalInfo(kind, _CHANNELS[kind], _UNITS[kind], rate_hz, choice, (-limit, limit))


class StreamDriver(BleDriver):
    stamps_last: ClassVar[bool]
    """Whether a frame's timestamp is its last sample's rather than its first's."""

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._stamps: dict[str, Stamps] = {}

    @abstractmethod
    async def _survey(self) -> Sequence[SignalInfo]:
        """Subscribe, and ask the device what it has."""

    @abstractmethod
    async def _begin(self, signal: str, rate_hz: int) -> None:
        """Start a signal, or raise `LinkError`."""

    @abstractmethod
    async def _end(self, signal: str) -> None:
        """Stop a signal, if it runs. None of its frames is taken after this."""

    async def set_rate(self, signal: str, rate_hz: float) -> None:
        previous_hz = self._stamps[signal].rate_hz
        try:
            await self._restart(signal, rate_hz)
        except (LinkError, MalformedError) as error:
            await self._restart(signal, previous_hz)
            raise RateError(str(error)) from error

    async def stop(self) -> None:
        await super().stop()
        for signal in self._stamps:
            await self._end(signal)

    async def _start(self) -> None:
        infos = {info.kind: info for info in await self._survey()}
        self._announce(infos.values())
        # Nothing tells whether the device has rebooted since the last connection.
        self._emit(Break())
        for info in list(infos.values()):
            try:
                await self._open(info.kind, info.rate_hz)
            except NoSuchSignalError:
                del infos[info.kind], self._stamps[info.kind]
                self._announce(infos.values())

    def _announce(self, infos: Collection[SignalInfo]) -> None:
        if not infos:
            raise LinkError("the device has no signal that this gateway knows")
        # The straps have an ECG, and the armband has light.
        kinds = {info.kind for info in infos}
        worn: Worn | None = "chest" if "ecg" in kinds else "arm" if "ppg" in kinds else None
        self._emit(Description(tuple(infos), worn=worn))

    async def _restart(self, signal: str, rate_hz: float) -> None:
        await self._end(signal)
        await self._open(signal, rate_hz)

    async def _open(self, signal: str, rate_hz: float) -> None:
        # With the count running on, the timeline measures the pause by the timestamps.
        index = self._stamps[signal].next_index if signal in self._stamps else 0
        self._stamps[signal] = Stamps(signal, rate_hz, index, on_last=self.stamps_last)
        await self._begin(signal, round(rate_hz))

    def _pass_on(
        self, signal: str, stamp_s: float, values: NDArray[np.float64], row_bytes: float
    ) -> None:
        for frame in self._stamps[signal].take(stamp_s, values, row_bytes):
            self._emit(frame)
