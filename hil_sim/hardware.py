"""What a scenario says of one device, whichever firmware runs on it."""

import re
from typing import TypeVar, get_args

from pydantic import Field, field_validator

from hil_sim.faults import Fault, SignalKind
from hil_sim.sources import PatientSpec, SignalSpec
from streaming.settings import RelativePath, Table

MAX_RATE_HZ = 65_535

_Settings = TypeVar("_Settings", bound=Table)


class Hardware(Table):
    """Without an address it is a serial device."""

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

    def settings_as(self, table: type[_Settings]) -> _Settings:
        """`table` is the model's `settings_table`, as which they were read."""
        assert isinstance(self.settings, table)
        return self.settings

    def lead_off_signal(self, fault: Fault) -> str:
        return fault.signal or next(iter(self.signals))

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
