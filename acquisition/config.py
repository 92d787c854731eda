"""The gateway's configuration file; docs/configuration.md describes each key."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, StrictBool, StrictInt, model_validator

from acquisition.drivers import DRIVERS
from acquisition.frames import KINDS
from acquisition.pipeline.options import Options
from dsp_ext.conditioning import BANDS, Band, Conditioner
from streaming.messages import IDENTIFIER
from streaming.mqtt.address import DEFAULT_URL, BrokerAddress
from streaming.settings import RelativePath, Table, load_settings, suggest


def _identifier(text: str) -> str:
    if not re.fullmatch(IDENTIFIER, text):
        raise ValueError(f"{text!r} cannot stand in a topic; use 1 to 64 of A-Z a-z 0-9 _ -")
    return text


def _driver(name: str) -> str:
    if name not in DRIVERS:
        raise ValueError(f"there is no driver {name!r}; {suggest(name, list(DRIVERS))}")
    return name


def _ble_address(text: str) -> str:
    if not re.fullmatch(r"([0-9A-F]{2}:){5}[0-9A-F]{2}", text.upper()):
        raise ValueError(f"{text!r} is not a BLE address; write it like C0:FF:EE:00:00:01")
    return text.upper()


Identifier = Annotated[str, AfterValidator(_identifier)]
Broker = Annotated[BrokerAddress, PlainValidator(lambda url: BrokerAddress.parse(str(url)))]


class GatewayConfig(Table):
    id: Identifier = "gateway"
    data_dir: RelativePath = Field(Path("data"), validate_default=True)
    block_ms: StrictInt = Field(40, ge=10, le=1000)
    mains_hz: Literal[50, 60] = 50


class MqttConfig(Table):
    brokers: tuple[Broker, ...] = ()
    listen: Broker = BrokerAddress.parse(DEFAULT_URL)
    raw: StrictBool = False
    allow_plaintext: StrictBool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.brokers and "listen" in self.model_fields_set:
            raise ValueError("`listen` is for the embedded broker; remove it or `brokers`")
        for address in (*self.brokers, self.listen):
            if not (address.is_loopback or self.allow_plaintext):
                raise ValueError(
                    f"{address} would carry patients' data over the network unencrypted; "
                    "if that is acceptable, set allow_plaintext = true"
                )
        return self


class SignalConfig(Table):
    band_hz: tuple[float, float] | None = None
    wave_rate_hz: float | None = Field(default=None, ge=25, le=2000)

    def band(self, kind: str) -> Band:
        usual = BANDS[kind]
        low_hz, high_hz = self.band_hz or (usual.low_hz, usual.high_hz)
        return Band(self.wave_rate_hz or usual.rate_hz, low_hz or None, high_hz)


class DeviceConfig(Table):
    id: Identifier
    bed: Identifier
    driver: Annotated[str, AfterValidator(_driver)]
    port: RelativePath | None = None
    address: Annotated[str, AfterValidator(_ble_address)] | None = None
    signals: dict[str, tuple[StrictInt, ...]] | None = None
    ecg: SignalConfig = SignalConfig()
    ppg: SignalConfig = SignalConfig()
    abdominal: SignalConfig = SignalConfig()
    accel: SignalConfig = SignalConfig()

    @property
    def bands(self) -> dict[str, Band]:
        return {kind: getattr(self, kind).band(kind) for kind in KINDS}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.port is None) == (self.address is None):
            raise ValueError("give either `port` for a serial device or `address` for a BLE one")
        if self.signals is not None:
            raise ValueError(f"a {self.driver} device names its own signals; remove `signals`")
        for kind in KINDS:
            try:
                band = getattr(self, kind).band(kind)
                Conditioner(band, 1, band.rate_hz, None)
            except ValueError as error:
                raise ValueError(f"{kind}: {error}; change band_hz or wave_rate_hz") from None
        return self


class Config(Table):
    gateway: GatewayConfig = Field(default_factory=dict, validate_default=True)
    mqtt: MqttConfig = MqttConfig()
    devices: tuple[DeviceConfig, ...] = Field((), alias="device")

    def options(self, device: DeviceConfig) -> Options:
        gateway = self.gateway
        return Options(gateway.block_ms / 1000, gateway.mains_hz, self.mqtt.raw, device.bands)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.devices:
            raise ValueError("device: there is none; add a [[device]] table")
        first_use: dict[tuple[str, object], int] = {}
        for number, device in enumerate(self.devices, 1):
            for key, value in _exclusive(device):
                if (first := first_use.setdefault((key, value), number)) != number:
                    raise ValueError(
                        f"device[{number}].{key}: the same as device[{first}]'s; give each its own"
                    )
        return self


def _exclusive(device: DeviceConfig) -> Iterator[tuple[str, object]]:
    yield "id", (device.bed, device.id)
    yield ("port", device.port) if device.port else ("address", device.address)


def load_config(path: Path) -> Config:
    return load_settings(path, Config)
