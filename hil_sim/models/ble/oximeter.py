"""A finger oximeter with the standard Pulse Oximeter service."""

from typing import ClassVar, Literal

from pydantic import Field

from firmware_protocol.ble import oximeter
from firmware_protocol.ble.oximeter import Feature, Measurement, Sensor, Status
from hil_sim.board import Board
from hil_sim.hardware import Hardware
from hil_sim.models.ble.base import READABLE_BATTERY, Meter
from hil_sim.models.firmware import Firmware, Flag, Gatt
from hil_sim.models.pleth import rate_bpm
from streaming.settings import Table


class OximeterSettings(Table):
    variant: Literal["continuous", "spot-check"] = "continuous"
    period_s: float | None = Field(None, ge=0.1, le=86_400)
    perfusion_percent: float = Field(3.5, gt=0, le=20)
    no_pulse: bool = False


def _gatt(channel: str, flag: Flag) -> Gatt:
    service: dict[str, tuple[Flag, ...]] = {channel: (flag,), oximeter.FEATURES_UUID: ("read",)}
    return {oximeter.SERVICE_UUID: service, **READABLE_BATTERY}


class Oximeter(Meter):
    default_name = "Oximeter 0001"
    channel: ClassVar[str] = oximeter.CONTINUOUS_UUID
    usual_period_s: ClassVar[float] = 1.0
    gatt = _gatt(channel, "notify")
    advertised = (oximeter.SERVICE_UUID,)
    settings_table = OximeterSettings

    @classmethod
    def variant(cls, spec: Hardware) -> type[Firmware]:
        is_spot_check = spec.settings_as(OximeterSettings).variant == "spot-check"
        return SpotChecker if is_spot_check else Oximeter

    def __init__(self, board: Board) -> None:
        self._settings = board.spec.settings_as(OximeterSettings)
        super().__init__(board, self._settings.period_s or self.usual_period_s)

    def on_read(self, channel: str) -> bytes:
        if channel == oximeter.FEATURES_UUID:
            return oximeter.encode_features(~Feature(0))
        return super().on_read(channel)

    def _measure(self, body_s: float, *, worn: bool) -> None:
        settings = self._settings
        if not worn:
            reading = Measurement(None, None, None, Status.UNAVAILABLE, Sensor.NOT_WORN)
        elif not (pulse_bpm := round(rate_bpm(self.board))):
            reading = Measurement(None, None, None, Status.UNAVAILABLE, Sensor.NO_PULSATION)
        else:
            reading = Measurement(
                round(self.board.patient.spo2(body_s)),
                0 if settings.no_pulse else pulse_bpm,
                settings.perfusion_percent,
                Status.VALIDATED,
                Sensor.LOW_PERFUSION if settings.perfusion_percent < 0.3 else 0,
            )
        self.board.send(oximeter.encode(reading, self.channel), self.channel, "ppg")


class SpotChecker(Oximeter):
    channel = oximeter.SPOT_CHECK_UUID
    usual_period_s = 30.0
    gatt = _gatt(channel, "indicate")
