"""Polar H10 and Verity Sense."""

import asyncio
from collections.abc import Callable
from dataclasses import replace

from pydantic import StrictBool

from acquisition.drivers.base import Setup
from acquisition.drivers.ble.base import Questions
from acquisition.drivers.ble.settling import Swing
from acquisition.drivers.ble.streams import StreamDriver, signal_info
from acquisition.frames import Frame, SignalInfo
from acquisition.links.base import Link, LinkError, Sighting
from firmware_protocol.ble import polar, polar_data
from firmware_protocol.ble.fields import MalformedError
from firmware_protocol.ble.polar import Command, Opcode, Reply, Setting, Status, Type
from streaming.settings import Table

START_TRIES = 3
RETRY_S = 0.5
MAX_REPLY_BYTES = 4096

_TYPES = {"ecg": Type.ECG, "ppg": Type.PPG, "accel": Type.ACCEL}
_SIGNALS = {int(kind): signal for signal, kind in _TYPES.items()}
_LIMITS = {"ecg": 19.99, "ppg": 2**21 - 1, "accel": 7.99}
_ASKED = (Setting.RATE, Setting.RESOLUTION, Setting.RANGE, Setting.CHANNELS)
_MAX_RANGE_G = 8


class PolarSettings(Table):
    sdk_mode: StrictBool = False


class PolarDriver(StreamDriver):
    example = "# settings = { sdk_mode = true }  # Verity Sense: more rates to choose from"
    settings_table = PolarSettings
    stamps_last = True
    watchdog_s = 5.0  # A frame at 25 Hz takes 1.44 s, and the first waits for the second.

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        named = sighting.name.startswith(("Polar H10", "Polar Sense", "Polar OH1"))
        return named or polar.SERVICE_UUID in sighting.services

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._control = Questions[Reply](link, polar.CONTROL_UUID)
        self._parameters = b""
        self._sdk_mode = isinstance(setup.settings, PolarSettings) and setup.settings.sdk_mode
        self._offered: dict[str, polar.Settings] = {}
        self._factors: dict[str, float] = {}  # Of the signals that run.
        self._swing = Swing(0)

    async def stop(self) -> None:
        await super().stop()
        if self._sdk_mode:
            await self._ask(Command(Opcode.STOP, Type.SDK_MODE))

    async def _survey(self) -> list[SignalInfo]:
        self._require(polar.CONTROL_UUID, "Polar measurement")
        # BlueZ would also deliver this as a notification, so it comes before subscribing.
        features = polar.decode_control(await self._link.read(polar.CONTROL_UUID))
        if not isinstance(features, polar.Features):
            raise MalformedError("it does not list its features")
        await self._listen(polar.CONTROL_UUID, self._take_control)
        await self._listen(polar.DATA_UUID, self._take_data)
        signals = [signal for signal, kind in _TYPES.items() if kind in features.types]
        if self._sdk_mode:
            if Type.SDK_MODE not in features.types:
                raise LinkError("the device has no SDK mode; remove `sdk_mode`")
            for signal in signals:
                await self._end(signal)
            _check(await self._ask(Command(Opcode.START, Type.SDK_MODE)), "SDK mode", again=True)
        return [await self._describe(signal) for signal in signals]

    async def _describe(self, signal: str) -> SignalInfo:
        opcode = Opcode.SDK_SETTINGS if self._sdk_mode else Opcode.SETTINGS
        reply = _check(await self._ask(Command(opcode, _TYPES[signal])), f"the {signal} settings")
        offered = self._offered[signal] = polar.decode_settings(reply.parameters)
        rates_hz = offered.get(Setting.RATE, ())
        if signal == "ppg" and rates_hz == (135,):
            rates_hz = (55,)  # What firmware 1.1.5 to 2.0 really sends.
        return signal_info(signal, rates_hz, _LIMITS[signal])

    async def _begin(self, signal: str, rate_hz: int) -> None:
        command = Command(Opcode.START, _TYPES[signal], _choose(self._offered[signal], rate_hz))
        for _ in range(START_TRIES):
            reply = await self._ask(command)
            if reply.status == Status.ALREADY_IN_STATE:  # At a rate that we do not know.
                await self._end(signal)
            elif reply.status == Status.BAD_MTU:  # It may still be under negotiation.
                await asyncio.sleep(RETRY_S)
            else:
                break
        _check(reply, f"{signal} at {rate_hz} Hz")
        if signal == "ecg":
            self._swing = Swing(rate_hz)
        self._factors[signal] = polar.factor(polar.decode_settings(reply.parameters))

    async def _end(self, signal: str) -> None:
        try:
            await self._ask(Command(Opcode.STOP, _TYPES[signal]))
        finally:
            self._factors.pop(signal, None)

    async def _ask(self, command: Command) -> Reply:
        self._parameters = b""
        key = command.opcode, command.type
        return await self._control.ask(polar.encode_command(command), key)

    def _take_control(self, data: bytes) -> None:
        match polar.decode_control(data):
            case Reply() as reply:
                parameters = (self._parameters + reply.parameters)[:MAX_REPLY_BYTES]
                self._parameters = parameters if reply.more else b""
                if not reply.more:
                    whole = replace(reply, parameters=parameters)
                    self._control.answer((reply.opcode, reply.type), whole)
            case polar.Stopped(types):
                if stopped := [signal for signal in self._factors if _TYPES[signal] in types]:
                    raise LinkError(f"the device stopped its {' and '.join(stopped)}")

    def _take_data(self, data: bytes) -> None:
        frame = polar_data.decode(data)
        signal = _SIGNALS[frame.type]
        if signal in self._factors:
            stamp_s = (frame.time_ns - polar_data.RESET_NS) / 1e9
            row_bytes = (len(data) - polar_data.HEADER_BYTES) / len(frame.counts)
            values = frame.values(self._factors[signal])
            if signal == "ecg":
                values = self._swing.blank(values)
            self._pass_on(signal, stamp_s, values, row_bytes)


def _choose(offered: polar.Settings, rate_hz: int) -> polar.Settings:
    """The most of everything, but for the rate and a range beyond the usual."""
    wanted: dict[int, int] = {Setting.RATE: rate_hz, Setting.RANGE: _MAX_RANGE_G}
    return {
        key: (wanted[key] if wanted.get(key) in offered[key] else max(offered[key]),)
        for key in _ASKED
        if key in offered
    }


def _check(reply: Reply, what: str, *, again: bool = False) -> Reply:
    if reply.status == Status.OK or (again and reply.status == Status.ALREADY_IN_STATE):
        return reply
    raise LinkError(f"the device refused {what}: {polar.status_text(reply.status)}")
