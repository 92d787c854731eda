"""The scenario file. docs/simulator.md explains every key."""

import os
import re
from typing import Literal, Self, get_args

from pydantic import Field, ValidationInfo, field_validator, model_validator

from hil_sim.faults import Fault, SignalKind
from hil_sim.models import MODELS
from hil_sim.models.firmware import Firmware
from hil_sim.sources import PatientSpec, SignalSpec
from streaming.settings import RelativePath, Table, suggest

MAX_RATE_HZ = 65_535

AdapterFault = Literal["reject_overlap", "in_progress", "powered_off", "absent", "denied"]


class AdapterSpec(Table):
    """The simulated Bluetooth adapter."""

    faults: tuple[AdapterFault, ...] = ()


class DeviceSpec(Table):
    """A `[[device]]`. Without an address it is a serial device."""

    model: str = "native"
    port: RelativePath | None = None
    address: str | None = None
    mtu: int = Field(247, ge=23, le=517)
    name: str | None = None
    battery_percent: float = Field(100, ge=0, le=100)
    battery_drain_per_hour: float = Field(0, ge=0)
    drift_ppm: float = Field(0, ge=-100_000, le=100_000)
    jitter_ms: float = Field(0, ge=0, le=10_000)
    patient: PatientSpec = PatientSpec.model_validate({})
    ecg: SignalSpec | None = None
    ppg: SignalSpec | None = None
    abdominal: SignalSpec | None = None
    accel: SignalSpec | None = None
    faults: tuple[Fault, ...] = ()
    settings: Table = Field(default_factory=dict, validate_default=True)

    @property
    def signals(self) -> dict[str, SignalSpec]:
        return {kind: spec for kind in get_args(SignalKind) if (spec := getattr(self, kind))}

    @property
    def firmware(self) -> type[Firmware]:
        return MODELS[self.model].variant(self)

    @property
    def shown_name(self) -> str:
        return self.name or self.firmware.default_name

    def lead_off_signal(self, fault: Fault) -> str:
        return fault.signal or next(iter(self.signals))

    @field_validator("model")
    @classmethod
    def _check_model(cls, model: str) -> str:
        if model not in MODELS:
            raise ValueError(f"unknown model {model!r}; {suggest(model, list(MODELS))}")
        return model

    @field_validator("settings", mode="plain")
    @classmethod
    def _read_settings(cls, table: object, info: ValidationInfo) -> Table:
        if "model" not in info.data:
            return Table()
        return MODELS[info.data["model"]].settings_table.model_validate(table, context=info.context)

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str | None) -> str | None:
        if address is not None and not re.fullmatch(r"([0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}", address):
            raise ValueError(f'{address!r} is no BLE address; write it like "C0:00:00:00:00:01"')
        return address and address.upper()

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str | None) -> str | None:
        if name is not None and not (name.isprintable() and 0 < len(name.encode()) <= 32):
            raise ValueError(f"{name!r} cannot be sent; use 1 to 32 bytes of printable text")
        return name

    @field_validator(*get_args(SignalKind))
    @classmethod
    def _check_rates(cls, signal: SignalSpec | None) -> SignalSpec | None:
        for rate in (signal and signal.rates) or ():
            if rate % 1 or rate > MAX_RATE_HZ:
                raise ValueError(f"rates cannot hold {rate:g}; use whole Hz up to {MAX_RATE_HZ}")
        return signal

    @model_validator(mode="after")
    def _check_link(self) -> Self:
        model = MODELS[self.model]
        if self.port and self.address:
            raise ValueError("has both 'port' and 'address'; keep one")
        if self.address and not model.gatt:
            raise ValueError(f"a {self.model} has no BLE; give it a 'port'")
        if not self.address and not model.serial:
            raise ValueError(f"a {self.model} has only BLE; give it an 'address'")
        return self

    @model_validator(mode="after")
    def _check_signals(self) -> Self:
        kinds = self.firmware.kinds
        if kinds and not self.signals:
            raise ValueError(f"has no signal; add a table such as [device.{kinds[0]}]")
        for kind in self.signals:
            if kind not in kinds:
                remedy = f"use one of: {', '.join(kinds)}" if kinds else "remove that table"
                raise ValueError(f"a {self.model} has no {kind}; {remedy}")
        for number, fault in enumerate(self.faults, 1):
            if not kinds and (fault.signal or fault.channels):
                raise ValueError(
                    f"faults[{number}]: it has no signals; remove 'signal', 'channels'"
                )
            if fault.signal and fault.signal not in self.signals:
                raise ValueError(
                    f"faults[{number}] is for a signal it lacks; add [device.{fault.signal}]"
                )
        return self


class Scenario(Table):
    seed: int = Field(0, ge=0)
    bus: RelativePath | None = None
    adapter: AdapterSpec = AdapterSpec()
    device: tuple[DeviceSpec, ...]

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        if not self.device:
            raise ValueError("device: empty; add a [[device]] table")
        taken = set()
        for number, spec in enumerate(self.device, 1):
            place = os.path.normpath(spec.port) if spec.port else spec.address
            if place is None:
                raise ValueError(f"device[{number}]: add a 'port' (serial) or an 'address' (BLE)")
            if place in taken:
                raise ValueError(f"device[{number}]: {place} is taken; give each device its own")
            taken.add(place)
        return self
