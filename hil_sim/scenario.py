"""The scenario file. docs/simulator.md explains every key."""

import os
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from hil_sim.hardware import Hardware
from hil_sim.models import MODELS
from hil_sim.models.firmware import Firmware
from streaming.settings import RelativePath, Table, suggest

AdapterFault = Literal["reject_overlap", "in_progress", "powered_off", "absent", "denied"]


class AdapterSpec(Table):
    """The simulated Bluetooth adapter."""

    faults: tuple[AdapterFault, ...] = ()


class DeviceSpec(Hardware):
    """A `[[device]]`, checked against what its model can do."""

    @property
    def firmware(self) -> type[Firmware]:
        return MODELS[self.model].variant(self)

    @property
    def shown_name(self) -> str:
        return self.name or self.firmware.default_name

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
