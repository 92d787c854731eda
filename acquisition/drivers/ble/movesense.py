"""Movesense sensors."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus

from acquisition.drivers.base import Setup
from acquisition.drivers.ble.base import ANSWER_S, NoAnswerError, Questions
from acquisition.drivers.ble.settling import Settling
from acquisition.drivers.ble.streams import NoSuchSignalError, StreamDriver, signal_info
from acquisition.frames import Frame, SignalInfo, difference_u32
from acquisition.links.base import Link, LinkError, Sighting
from firmware_protocol.ble import movesense
from firmware_protocol.ble.fields import MalformedError
from firmware_protocol.ble.movesense import PATHS, Code, Kind, Packet, Reply

LEFTOVERS_S = 0.2  # Longer than any packet takes to fill.
BUSY_TRIES = 3
BUSY_S = 0.5
UNSUBSCRIBE_S = 0.5

_LIMITS = {"ecg": 32.767, "accel": 7.99}
_ROW_BYTES = {"ecg": 4, "accel": 12}
_TAKEN = (HTTPStatus.OK, HTTPStatus.ACCEPTED)


@dataclass(slots=True)
class _Subscription:
    signal: str
    joiner: movesense.Joiner
    settling: Settling | None


class MovesenseDriver(StreamDriver):
    example = '# ecg = { policy = "fixed" }  # if no gap for a change of rate is acceptable'
    stamps_last = False
    watchdog_s = 4.5  # Longer than the ECG can take to settle.

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return sighting.name.startswith("Movesense") or movesense.SERVICE_UUID in sighting.services

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._commands = Questions[Reply](link, movesense.COMMAND_UUID)
        self._subscriptions: dict[int, _Subscription] = {}
        self._strays: set[int] = set()
        self._reference = 0
        self._time_ms: int | None = None

    async def _survey(self) -> list[SignalInfo]:
        if not self._link.offers(movesense.COMMAND_UUID):
            raise LinkError(
                "the device has no Movesense sensor data service; is `driver` right? If so, "
                "update its firmware to 2.3 or later, or install gatt_sensordata_app"
            )
        await self._listen(movesense.DATA_UUID, self._receive)
        # A link that outlived its last user still carries that one's subscriptions.
        self._strays.clear()
        await asyncio.sleep(LEFTOVERS_S)
        for reference in sorted(self._strays):
            await self._unsubscribe(reference)
        rates_hz = {"ecg": await self._ecg_rates_hz(), "accel": movesense.ACCEL_RATES_HZ}
        return [signal_info(signal, rates_hz[signal], _LIMITS[signal]) for signal in PATHS]

    async def _ecg_rates_hz(self) -> tuple[int, ...]:
        with suppress(NoAnswerError, MalformedError):
            reply = await self._get(movesense.ECG_INFO_PATH)
            if reply.status in _TAKEN:
                return movesense.decode_ecg_info(reply.data).rates_hz
        return movesense.ECG_RATES_HZ

    async def _begin(self, signal: str, rate_hz: int) -> None:
        # Under a new reference, late packets cannot be read at the new rate.
        reference = self._new_reference()
        settling = Settling(rate_hz) if signal == "ecg" else None
        self._subscriptions[reference] = _Subscription(signal, movesense.Joiner(signal), settling)
        path = movesense.encode_path(f"{PATHS[signal]}/{rate_hz}")
        reply = await self._ask(Packet(Code.SUBSCRIBE, reference, path))
        if reply.status not in _TAKEN:
            del self._subscriptions[reference]
        if reply.status == HTTPStatus.NOT_FOUND:
            raise NoSuchSignalError(f"the device has no {signal}")
        _check(reply, f"{signal} at {rate_hz} Hz")

    async def _end(self, signal: str) -> None:
        for reference in [r for r, s in self._subscriptions.items() if s.signal == signal]:
            del self._subscriptions[reference]
            await self._unsubscribe(reference)

    async def _unsubscribe(self, reference: int) -> None:
        with suppress(NoAnswerError):  # The write was acknowledged; a reply is not promised.
            await self._ask(Packet(Code.UNSUBSCRIBE, reference), UNSUBSCRIBE_S)

    async def _read_battery(self) -> bytes:
        return _check(await self._get(movesense.BATTERY_PATH), "the battery level")

    async def _get(self, path: str) -> Reply:
        return await self._ask(Packet(Code.GET, self._new_reference(), movesense.encode_path(path)))

    async def _ask(self, command: Packet, wait_s: float = ANSWER_S) -> Reply:
        """An unanswered command is not repeated, for each uses up a place in the device's pool."""
        key = command.reference, command.lead == Code.SUBSCRIBE
        for _ in range(BUSY_TRIES):
            reply = await self._commands.ask(movesense.encode(command), key, 1, wait_s)
            if reply.status != HTTPStatus.TOO_MANY_REQUESTS:
                return reply
            await asyncio.sleep(BUSY_S)
        if self._stamps:  # What streams is worth more than this answer.
            return reply
        reboot = Packet(Code.SYSTEM_MODE, self._new_reference(), movesense.REBOOT)
        await self._link.write(movesense.COMMAND_UUID, movesense.encode(reboot))
        raise LinkError("the device stays busy, so it was told to reboot")

    def _new_reference(self) -> int:
        self._reference = self._reference % 255 + 1
        taken = self._reference in self._subscriptions
        return self._new_reference() if taken else self._reference

    def _receive(self, data: bytes) -> None:
        packet = movesense.decode(data)
        subscription = self._subscriptions.get(packet.reference)
        key = packet.reference, subscription is not None
        if packet.lead == Kind.REPLY:
            self._commands.answer(key, movesense.decode_reply(packet.payload))
        elif packet.lead not in (Kind.DATA, Kind.REMAINDER):
            raise MalformedError(f"a notification starts with {packet.lead}")
        elif subscription:
            self._commands.answer(key, Reply(HTTPStatus.OK))  # The reply itself can go missing.
            self._take(subscription, packet)
        else:
            self._strays.add(packet.reference)

    def _take(self, subscription: _Subscription, packet: Packet) -> None:
        self._bad_frames += packet.lead == Kind.DATA and subscription.joiner.waiting
        samples = subscription.joiner.feed(packet)
        if samples is None:
            return
        last_ms = samples.time_ms if self._time_ms is None else self._time_ms
        self._time_ms = last_ms + difference_u32(samples.time_ms, last_ms)
        if not (subscription.settling and subscription.settling.discards(samples.values)):
            signal = subscription.signal
            self._pass_on(signal, self._time_ms / 1000, samples.values, _ROW_BYTES[signal])


def _check(reply: Reply, what: str) -> bytes:
    if reply.status not in _TAKEN:
        raise LinkError(f"the device refused {what}: status {reply.status}")
    return reply.data
