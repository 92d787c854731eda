"""Devices that speak the native protocol."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import cast

from pydantic import Field

from acquisition import frames
from acquisition.drivers.base import Driver, RateError, Setup
from acquisition.links.base import Link, LinkError, Sighting
from firmware_protocol import native
from streaming.settings import Table

ANSWER_S = 1.0
TRIES = 3
BAUDS = (native.BAUD, 115_200)
"""A board with a 16 MHz clock cannot keep the first."""
FIRST_SAMPLE_BYTES = 3
MIN_RATE_HZ, MAX_RATE_HZ = 10, 16_000

_KINDS = {kind.value: kind.name.lower() for kind in native.Kind}
_UNITS = {"ecg": ("mV", "counts"), "abdominal": ("mV",), "accel": ("g",)}

log = logging.getLogger(__name__)


class NativeSettings(Table):
    baud: int | None = Field(default=None, ge=1200, le=12_000_000)


class NativeDriver(Driver):
    baud = native.BAUD
    ble = True
    settings_table = NativeSettings
    example = "# It names its own signals and rates."

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        advertised = native.SERVICE_UUID in sighting.services
        return advertised or bool(native.Decoder().feed(sighting.heard))

    def __init__(self, link: Link, emit: Callable[[frames.Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._decoder = native.Decoder()
        self._misfits = 0
        self._token = 0
        self._acks: dict[int, native.Ack] = {}
        self._news = asyncio.Event()
        self._description: native.Description | None = None
        self._signals: dict[int, native.Signal] = {}
        self._time_us = 0
        self._streaming = False

    @property
    def bad_frames(self) -> int:
        return self._decoder.bad_frames + self._misfits

    async def start(self) -> None:
        await self._link.listen(native.DATA_UUID, self._receive)
        baud = cast(NativeSettings, self._setup.settings).baud
        bauds = (baud,) if baud else BAUDS
        await self._command(native.Describe, lambda: self._description is not None, bauds)
        await self._command(partial(native.Start, frame_ms=round(self._setup.block_s * 1000)))
        self._streaming = True

    async def set_rate(self, signal: str, rate_hz: float) -> None:
        number = next(n for n, s in self._signals.items() if _KINDS[s.kind] == signal)
        try:
            await self._command(partial(native.SetRate, signal=number, rate_hz=round(rate_hz)))
        except LinkError as error:
            # If the link itself is gone, the watchdog sees to that.
            raise RateError(str(error)) from error

    async def stop(self) -> None:
        await self._command(native.Stop)

    async def _command(
        self,
        build: Callable[[int], native.Command],
        done: Callable[[], bool] = lambda: True,
        bauds: Sequence[int] = (),
    ) -> native.Ack:
        """Send a command until it is acknowledged and `done`, at each of `bauds` in turn."""
        token = self._token = (self._token + 1) % 256
        command = build(token)
        self._acks.pop(token, None)
        for attempt in range(TRIES * max(len(bauds), 1)):
            if bauds and not self._acks and not self._description:
                self._link.set_baud(bauds[attempt % len(bauds)])
            await self._link.write(native.COMMAND_UUID, native.encode(command))
            with suppress(TimeoutError):
                async with asyncio.timeout(ANSWER_S / max(len(bauds), 1)):
                    while True:
                        ack = self._acks.get(token)
                        if ack and ack.result != native.Result.OK:
                            name = type(command).__name__
                            raise LinkError(f"the device refused {name}: {ack.result.name.lower()}")
                        if ack and done():
                            return ack
                        self._news.clear()
                        await self._news.wait()
        raise LinkError("the device does not answer; is it on, and is `driver` right?")

    def _receive(self, data: bytes) -> None:
        for message in self._decoder.feed(data):
            if type(message) is native.Samples:
                self._take_samples(message)
            elif type(message) is native.Status:
                self._emit(frames.Battery(message.battery_percent))
            elif type(message) is native.Ack:
                self._acks[message.token] = message
                self._news.set()
            elif type(message) is native.Description:
                self._take_description(message)
                self._news.set()

    def _take_description(self, description: native.Description) -> None:
        if description.version != native.VERSION:
            raise LinkError(
                f"the device speaks protocol {description.version} and this gateway "
                f"{native.VERSION}; update the older one"
            )
        known = self._description
        if known and known.boot_id == description.boot_id:
            return
        if self._streaming:
            raise LinkError("the device restarted")
        self._description = description
        self._time_us = description.time_us
        self._signals = _usable_signals(description)
        infos = tuple(map(_info, self._signals.values()))
        self._emit(frames.Description(infos, description.boot_id))

    def _take_samples(self, samples: native.Samples) -> None:
        signal = self._signals.get(samples.signal)
        if signal is None:
            return
        count, channels = samples.counts.shape
        if not count or channels != len(signal.channels) or samples.rate_hz not in signal.rates_hz:
            self._misfits += 1
            return
        self._time_us += frames.difference_u32(samples.time_us, self._time_us % 2**32)
        # A channel's first sample is sent whole; it is the others that a rate adds or spares.
        row_bytes = max(samples.packed_bytes - FIRST_SAMPLE_BYTES * channels, 0) / max(count - 1, 1)
        self._emit(
            frames.Samples(
                _KINDS[signal.kind],
                samples.index,
                self._time_us / 1e6,
                float(samples.rate_hz),
                native.to_values(samples.counts, signal.scale),
                samples.lead_off,
                row_bytes=row_bytes,
            )
        )


def _info(signal: native.Signal) -> frames.SignalInfo:
    rates_hz = tuple(float(r) for r in signal.rates_hz if MIN_RATE_HZ <= r <= MAX_RATE_HZ)
    limit = (2 ** (signal.bits - 1) - 1) * abs(signal.scale)
    kind, rate_hz = _KINDS[signal.kind], float(signal.rate_hz)
    return frames.SignalInfo(kind, signal.channels, signal.unit, rate_hz, rates_hz, (-limit, limit))


def _usable_signals(description: native.Description) -> dict[int, native.Signal]:
    """The first signal of each known kind, by its number."""
    usable: dict[int, native.Signal] = {}
    for number, signal in enumerate(description.signals):
        kind = _KINDS.get(signal.kind)
        if kind is None or any(other.kind == signal.kind for other in usable.values()):
            log.warning(
                "%r: ignoring signal %d, unknown or second in kind", description.name, number
            )
        elif signal.unit not in _UNITS.get(kind, (signal.unit,)):
            raise LinkError(f"the device gives {kind} in {signal.unit!r}, not {_UNITS[kind][0]}")
        elif not MIN_RATE_HZ <= signal.rate_hz <= MAX_RATE_HZ:
            raise LinkError(
                f"the device samples {kind} at {signal.rate_hz} Hz; "
                f"the gateway takes {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
            )
        else:
            usable[number] = signal
    if not usable:
        raise LinkError("the device has no signal that this gateway knows")
    return usable
