"""What a simulated Polar is made of: its sensors, and the quirks that a scenario can choose."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from pydantic import Field

from firmware_protocol.ble import polar_data
from firmware_protocol.ble.polar import Setting, Settings, Type
from streaming.settings import Table


class PolarSettings(Table):
    variant: Literal["h10", "verity-sense"] | None = None
    rate_error_percent: float = Field(0, ge=-5, le=5)
    clock_reset_at: float | None = Field(None, ge=0)
    transient_mv: float = Field(0, ge=-12, le=12)
    refused_starts: int = Field(0, ge=0)
    stray_features: bool = False
    left_streaming: bool = False
    misreports_ppg_rate: bool = False


class Sensor(NamedTuple):
    form: int
    limit: float
    rates_hz: tuple[int, ...]
    others: Settings
    sdk_rates_hz: tuple[int, ...] = ()
    factor: float = 1.0


H10_SENSORS: Mapping[int, Sensor] = {
    Type.ECG: Sensor(0, 20, (130,), {Setting.RESOLUTION: (14,)}),
    Type.ACCEL: Sensor(
        1, 8, (25, 50, 100, 200), {Setting.RESOLUTION: (16,), Setting.RANGE: (2, 4, 8)}
    ),
}
VERITY_SENSORS: Mapping[int, Sensor] = {
    Type.PPG: Sensor(
        polar_data.DELTA,
        2**21 - 1,
        (55,),
        {Setting.RESOLUTION: (22,), Setting.CHANNELS: (4,)},
        (28, 44, 55, 135, 176),
    ),
    Type.ACCEL: Sensor(
        polar_data.DELTA,
        7.995,
        (52,),
        {Setting.RESOLUTION: (16,), Setting.RANGE: (8,), Setting.CHANNELS: (3,)},
        (26, 52, 104, 208, 416),
        0.000244,
    ),
}
