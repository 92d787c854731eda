"""The gateway's configuration file; docs/configuration.md describes each key."""

import re
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    StrictBool,
    StrictInt,
    ValidationInfo,
    field_validator,
    model_validator,
)

from acquisition.alarms.limits import Bed
from acquisition.drivers.registry import find_driver
from acquisition.frames import KINDS
from acquisition.options import (
    AbdominalOptions,
    AccelOptions,
    EcgOptions,
    Options,
    PpgOptions,
)
from dsp_ext.motion.sites import Worn
from streaming.errors import InputError
from streaming.messages import IDENTIFIER
from streaming.mqtt.address import DEFAULT_URL, BrokerAddress
from streaming.mqtt.security import Security
from streaming.settings import RelativePath, Table, load_settings, suggest

BLE_BYTES_PER_S = 24_000


def _identifier(text: str) -> str:
    if not re.fullmatch(IDENTIFIER, text):
        raise ValueError(f"{text!r} cannot stand in a topic; use 1 to 64 of A-Z a-z 0-9 _ -")
    return text


def _driver(name: str) -> str:
    find_driver(name)
    return name


def _ble_address(text: str) -> str:
    if not re.fullmatch(r"([0-9A-F]{2}:){5}[0-9A-F]{2}", text.upper()):
        raise ValueError(f"{text!r} is not a BLE address; write it like C0:FF:EE:00:00:01")
    return text.upper()


Kind = Literal["ecg", "ppg", "abdominal", "accel"]
Channels = Annotated[tuple[Annotated[StrictInt, Field(ge=1)], ...], Field(min_length=1)]
Identifier = Annotated[str, AfterValidator(_identifier)]
Broker = Annotated[BrokerAddress, PlainValidator(lambda url: BrokerAddress.parse(str(url)))]


class GatewayConfig(Table):
    id: Identifier = "gateway"
    data_dir: RelativePath = Field(Path("data"), validate_default=True)
    block_ms: StrictInt = Field(40, ge=10, le=1000)
    mains_hz: Literal[50, 60] = 50


class JournalConfig(Table):
    enabled: StrictBool = True
    quota_mb: float = Field(default=10_000, ge=1, le=1e9)

    @property
    def quota_bytes(self) -> int:
        return round(self.quota_mb * 1e6)


class MqttConfig(Table):
    brokers: tuple[Broker, ...] = ()
    listen: Broker = BrokerAddress.parse(DEFAULT_URL)
    raw: StrictBool = False
    as_json: StrictBool = Field(default=False, alias="json")
    fhir: StrictBool = False
    backfill_per_s: StrictInt = Field(default=500, ge=0)
    allow_plaintext: StrictBool = False
    username: str | None = None
    password_file: RelativePath | None = None
    ca_file: RelativePath | None = None
    cert_file: RelativePath | None = None
    key_file: RelativePath | None = None

    @property
    def security(self) -> Security:
        return Security(**{field.name: getattr(self, field.name) for field in fields(Security)})

    @field_validator("brokers", mode="before")
    @classmethod
    def _hide_passwords(cls, brokers: object) -> object:
        """Any other complaint would quote the value."""
        return BrokerAddress.parse(str(brokers)) if "@" in str(brokers) else brokers

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.brokers and "listen" in self.model_fields_set:
            raise ValueError("`listen` is for the embedded broker; remove it or `brokers`")
        if self.listen.tls:
            raise ValueError("the embedded broker has no TLS; name one that has in `brokers`")
        self.security.check(self.brokers or [self.listen])
        return self


class HealthConfig(Table):
    port: StrictInt | None = Field(default=None, ge=1, le=65535)


class DeviceConfig(Table):
    id: Identifier
    bed: Identifier
    driver: Annotated[str, AfterValidator(_driver)]
    port: RelativePath | None = None
    address: Annotated[str, AfterValidator(_ble_address)] | None = None
    settings: Table = Field(default_factory=dict, validate_default=True)
    signals: dict[Kind, Channels] = Field(default_factory=dict, validate_default=True)
    link_bytes_per_s: float | None = Field(default=None, gt=0)
    worn: Worn | None = None
    ecg: EcgOptions = EcgOptions()
    ppg: PpgOptions = PpgOptions()
    abdominal: AbdominalOptions = AbdominalOptions()
    accel: AccelOptions = AccelOptions()

    @property
    def link_budget(self) -> float:
        """Bytes a second for samples, which leaves room for headers."""
        baud = find_driver(self.driver).baud
        usual = 0.7 * baud / 10 if self.port and baud else BLE_BYTES_PER_S
        return self.link_bytes_per_s or usual

    @field_validator("signals")
    @classmethod
    def _check_signals(cls, signals: dict[str, Channels], info: ValidationInfo) -> object:
        if {"driver", "settings"} <= info.data.keys():
            find_driver(info.data["driver"]).check_signals(signals, info.data["settings"])
        return signals

    @field_validator("settings", mode="plain")
    @classmethod
    def _read_settings(cls, table: object, info: ValidationInfo) -> Table:
        if "driver" not in info.data:
            return Table()
        settings_table = find_driver(info.data["driver"]).settings_table
        return settings_table.model_validate(table, context=info.context)

    @model_validator(mode="after")
    def _check_link(self) -> Self:
        driver = find_driver(self.driver)
        if (self.port is None) == (self.address is None):
            raise ValueError("give either `port` for a serial device or `address` for a BLE one")
        if self.port and not driver.baud:
            raise ValueError(f"a {self.driver} device has no serial link; give its `address`")
        if self.address and not driver.ble:
            raise ValueError(f"a {self.driver} device has no BLE link; give its `port`")
        return self


class Config(Table):
    gateway: GatewayConfig = Field(default_factory=dict, validate_default=True)
    mqtt: MqttConfig = MqttConfig()
    journal: JournalConfig = JournalConfig()
    health: HealthConfig = HealthConfig()
    beds: dict[str, Bed] = Field(default_factory=dict, alias="bed")
    devices: tuple[DeviceConfig, ...] = Field((), alias="device")

    def bed(self, name: str) -> Bed:
        return self.beds.get(name) or Bed()

    def device(self, name: str | None) -> DeviceConfig:
        """The one that --device names, by its id or as bed/id; without a name, the only one."""
        found = [d for d in self.devices if name in (None, d.id, f"{d.bed}/{d.id}")]
        if len(found) != 1:
            names = ", ".join(f"{device.bed}/{device.id}" for device in self.devices)
            raise InputError(f"choose one device with --device: {names}")
        return found[0]

    def options(self, device: DeviceConfig) -> Options:
        return Options(
            block_s=self.gateway.block_ms / 1000,
            mains_hz=self.gateway.mains_hz,
            raw=True,  # For the journal; `mqtt.raw` only decides whether they are published.
            link_bytes_per_s=device.link_budget,
            worn=device.worn,
            signals={kind: getattr(device, kind) for kind in KINDS},
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.devices:
            raise ValueError("device: there is none; add a [[device]] table")
        in_use = sorted({device.bed for device in self.devices})
        for name in self.beds.keys() - in_use:
            raise ValueError(f"bed: no device is at {name!r}; {suggest(name, in_use)}")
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


def load_runnable(path: Path) -> Config:
    """Also check the password and certificates, which only a gateway needs."""
    config = load_config(path)
    try:
        config.mqtt.security.check_files()
    except InputError as error:
        raise InputError(f"{path}: mqtt: {error}") from None
    return config
