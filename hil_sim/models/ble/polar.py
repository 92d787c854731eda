"""Polar H10 and Verity Sense."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from firmware_protocol.ble import heart_rate, polar, polar_data
from firmware_protocol.ble.fields import MalformedError
from firmware_protocol.ble.polar import Command, Opcode, Setting, Settings, Status, Type
from hil_sim.board import Board
from hil_sim.hardware import Hardware
from hil_sim.models.ble.base import NOTIFYING_BATTERY, BatteryFirmware, sensed
from hil_sim.models.ble.polar_hardware import H10_SENSORS, VERITY_SENSORS, PolarSettings, Sensor
from hil_sim.models.firmware import Firmware, Gatt
from hil_sim.sampler import Block, Sampler

MIN_MTU, MAX_MTU = 70, 232
START_S = 0.1
SET_NS = polar_data.RESET_NS + 200_000_000 * 10**9
"""Where a phone has left the clock."""
DELTA_SAMPLES = 36
AMBIENT_COUNTS = 1200
SWING_S = 8.0

_KINDS: dict[int, str] = {Type.ECG: "ecg", Type.PPG: "ppg", Type.ACCEL: "accel"}
_REFUSALS: dict[int, Status] = {
    Setting.RATE: Status.BAD_RATE,
    Setting.RESOLUTION: Status.BAD_RESOLUTION,
    Setting.RANGE: Status.BAD_RANGE,
    Setting.CHANNELS: Status.BAD_CHANNEL_COUNT,
}


def _swing(since_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """From -1 through +1 to 0, fitted to the start of a real H10's ECG."""
    return (8.4 * since_s - 1.04) * np.exp(-since_s / 0.42)


class H10(BatteryFirmware):
    default_name = "Polar H10 00000001"
    kinds: ClassVar[tuple[str, ...]] = ("ecg", "accel")
    gatt: ClassVar[Gatt] = {
        polar.SERVICE_UUID: {
            polar.CONTROL_UUID: ("read", "write", "indicate"),
            polar.DATA_UUID: ("notify",),
        },
        **NOTIFYING_BATTERY,
    }
    advertised = (heart_rate.SERVICE_UUID,)
    encrypted: ClassVar[tuple[str, ...]] = (polar.SERVICE_UUID,)
    settings_table = PolarSettings
    is_verity: ClassVar[bool] = False
    sensors: ClassVar[Mapping[int, Sensor]] = H10_SENSORS

    @classmethod
    def variant(cls, spec: Hardware) -> type[Firmware]:
        usual = "verity-sense" if spec.ppg else "h10"
        return H10 if (spec.settings_as(PolarSettings).variant or usual) == "h10" else VeritySense

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._settings = board.spec.settings_as(PolarSettings)
        self._max_bytes = min(board.spec.mtu, MAX_MTU) - 3
        self._refusals = self._settings.refused_starts
        self._left_streaming = self._settings.left_streaming
        self._sdk_mode = False
        self._starting: dict[int, Command] = {}
        self._used: set[int] = set()
        self._ecg_started_s = -np.inf
        speed = 1 + self._settings.rate_error_percent / 100
        self._samplers = {
            kind: Sampler(
                board,
                _KINDS[kind],
                sensor.rates_hz[0],
                partial(self._size, kind),
                partial(self._send, kind),
                speed,
            )
            for kind, sensor in self.sensors.items()
            if _KINDS[kind] in board.feeds
        }

    def on_connect(self) -> None:
        if self._left_streaming:
            self._left_streaming = False
            for sampler in self._samplers.values():
                sampler.start()

    def on_disconnect(self) -> None:
        self._starting.clear()
        self._used.clear()
        for sampler in self._samplers.values():
            sampler.stop()

    def on_read(self, channel: str) -> bytes:
        if channel != polar.CONTROL_UUID:
            return super().on_read(channel)
        types = [*self._samplers, Type.SDK_MODE] if self.is_verity else self._samplers
        return polar.encode_features(polar.Features(frozenset(map(Type, types))))

    def on_write(self, channel: str, data: bytes) -> None:
        try:
            command = polar.decode_command(data)
        except MalformedError:
            opcode, kind = data.ljust(2, b"\0")[:2]
            self._reply(Command(opcode, kind), Status.BAD_LENGTH)
            return
        if command.type == Type.SDK_MODE and self.is_verity:
            self._reply(command, self._switch_mode(command.opcode == Opcode.START))
        elif command.type not in self._samplers:
            self._reply(command, Status.UNSUPPORTED)
        elif command.opcode in (Opcode.SETTINGS, Opcode.SDK_SETTINGS):
            sdk_mode = self._sdk_mode or command.opcode == Opcode.SDK_SETTINGS
            offer = self._offer(command.type, sdk_mode=sdk_mode)
            self._reply(command, Status.OK, polar.encode_settings(offer))
        elif command.opcode == Opcode.START:
            self._request_start(command)
        elif command.opcode == Opcode.STOP:
            sampler = self._samplers[command.type]
            running = self._starting.pop(command.type, None) or sampler.running
            sampler.stop()
            self._reply(command, Status.OK if running else Status.ALREADY_IN_STATE)
        else:
            self._reply(command, Status.BAD_OPCODE)

    def _switch_mode(self, on: bool) -> Status:
        if any(sampler.running for sampler in self._samplers.values()):
            return Status.BAD_STATE
        was_on, self._sdk_mode = self._sdk_mode, on
        return Status.ALREADY_IN_STATE if was_on == on else Status.OK

    def _offer(self, kind: int, *, sdk_mode: bool) -> Settings:
        sensor = self.sensors[kind]
        rates_hz = (sdk_mode and sensor.sdk_rates_hz) or sensor.rates_hz
        if kind == Type.PPG and not sdk_mode and self._settings.misreports_ppg_rate:
            rates_hz = (135,)
        return {Setting.RATE: rates_hz, **sensor.others}

    def _objection(self, command: Command) -> Status | None:
        if self._samplers[command.type].running:
            return Status.ALREADY_IN_STATE
        if self._refusals or self.board.spec.mtu < MIN_MTU:
            self._refusals = max(self._refusals - 1, 0)
            return Status.BAD_MTU
        for key, values in self._offer(command.type, sdk_mode=self._sdk_mode).items():
            if command.settings.get(key, (None,))[0] not in values:
                return _REFUSALS[key]
        return None

    def _request_start(self, command: Command) -> None:
        if objection := self._objection(command):
            self._reply(command, objection)
            return
        kind, sensor = command.type, self.sensors[command.type]
        rate_hz = command.settings[Setting.RATE][0]
        if not self._sdk_mode and rate_hz not in sensor.rates_hz:
            rate_hz = sensor.rates_hz[0]
        self._starting[kind] = command
        accept = partial(self.board.call_later, START_S, partial(self._start, command, rate_hz))
        if kind in self._used and rate_hz != self._samplers[kind].rate_hz:
            self.board.rate_command(accept, partial(self._reply, command, Status.BAD_RATE))
        else:
            accept()

    def _start(self, command: Command, rate_hz: int) -> None:
        if self._starting.get(command.type) is command:
            del self._starting[command.type]
            self._used.add(command.type)
            self._samplers[command.type].set_rate(rate_hz)
            self._samplers[command.type].start()
            if command.type == Type.ECG:
                self._ecg_started_s = self.board.uptime_s
            factor = polar.encode_factor(self.sensors[command.type].factor)
            self._reply(command, Status.OK, factor if self.is_verity else b"\x01")

    def _reply(self, command: Command, status: Status, parameters: bytes = b"") -> None:
        if self._settings.stray_features:
            self.board.send(self.on_read(polar.CONTROL_UUID), polar.CONTROL_UUID)
        reply = polar.Reply(command.opcode, command.type, status, parameters)
        for part in polar.encode_reply(reply, self._max_bytes):
            self.board.send(part, polar.CONTROL_UUID)

    def _size(self, kind: int, rate_hz: int) -> int:
        form = self.sensors[kind].form
        channels, bits, _ = polar_data.LAYOUTS[kind, form]
        room = self._max_bytes - polar_data.HEADER_BYTES
        return DELTA_SAMPLES if form & polar_data.DELTA else max(8 * room // (channels * bits), 1)

    def _send(self, kind: int, block: Block) -> None:
        sensor = self.sensors[kind]
        channels, _, scale = polar_data.LAYOUTS[kind, sensor.form]
        values = sensed(block, channels, sensor.limit)
        if kind == Type.ECG and (since_s := block.uptime_s - self._ecg_started_s) < SWING_S:
            swing = _swing(since_s + np.arange(len(values))[:, None] / block.rate_hz)
            values = (values + self._settings.transient_mv * swing).clip(
                -sensor.limit, sensor.limit
            )
        if kind == Type.PPG:
            values[:, -1] = AMBIENT_COUNTS
        counts = np.rint(values / (scale * sensor.factor)).astype(np.int64)
        for frame in self._frames(kind, counts, block.uptime_s):
            self.board.send(frame, polar.DATA_UUID, block.kind)

    def _frames(self, kind: int, counts: polar_data.Counts, uptime_s: float) -> Iterator[bytes]:
        """One, unless the differences are too wide for it."""
        rate_hz = self._samplers[kind].true_rate_hz
        time_ns = self._time_ns(uptime_s + (len(counts) - 1) / rate_hz)
        frame = polar_data.encode(polar_data.Frame(kind, self.sensors[kind].form, time_ns, counts))
        if len(frame) <= self._max_bytes or not (half := len(counts) // 2):
            yield frame
        else:
            yield from self._frames(kind, counts[:half], uptime_s)
            yield from self._frames(kind, counts[half:], uptime_s + half / rate_hz)

    def _time_ns(self, uptime_s: float) -> int:
        board, reset_at = self.board, self._settings.clock_reset_at
        now_s = board.booted_s + uptime_s
        resets_s = [board.booted_s] if board.booted_s and not self.is_verity else []
        if reset_at is not None and now_s >= board.clock.origin_s + reset_at:
            resets_s.append(board.clock.origin_s + reset_at)
        start_ns = polar_data.RESET_NS if resets_s else SET_NS
        return start_ns + round((now_s - max(resets_s, default=0.0)) * 1e9)


class VeritySense(H10):
    default_name = "Polar Sense 00000001"
    kinds = ("ppg", "accel")
    encrypted = ()
    is_verity = True
    sensors = VERITY_SENSORS
