"""What can be chosen about a device's pipeline; docs/configuration.md describes each key."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal, Self, TypeVar

from pydantic import Field, ValidationInfo, field_validator, model_validator

from acquisition.stages import Stage, read_stages
from dsp_ext.conditioning import BANDS, Band
from dsp_ext.motion.sites import Worn
from streaming.settings import Table

Hertz = Annotated[float, Field(gt=0)]
Axis = Literal["+x", "-x", "+y", "-y", "+z", "-z"]
S = TypeVar("S", bound=Stage)


class SignalOptions(Table):
    kind: ClassVar[str]

    channels: tuple[Annotated[str, Field(min_length=1, max_length=32)], ...] | None = None
    band_hz: tuple[float, float] | None = None
    wave_rate_hz: float | None = Field(default=None, ge=25, le=2000)
    policy: Literal["target", "plateau", "fixed"] = "target"
    target_snr_db: float = Field(default=15, ge=0, le=60)
    min_rate_hz: Hertz = 10
    max_rate_hz: Hertz = 16_000
    max_window_ms: float = Field(default=0, ge=0, le=200)
    stages: tuple[Stage, ...] = ()

    @property
    def band(self) -> Band:
        usual = BANDS[self.kind]
        low_hz, high_hz = self.band_hz or (usual.low_hz, usual.high_hz)
        return Band(self.wave_rate_hz or usual.rate_hz, low_hz or None, high_hz)

    def stage(self, wanted: type[S]) -> S:
        """The settings of a stage that is switched on."""
        return next(stage for stage in self.stages if isinstance(stage, wanted))

    @field_validator("stages", mode="plain")
    @classmethod
    def _read_stages(cls, tables: object, info: ValidationInfo) -> tuple[Stage, ...]:
        return read_stages(cls.kind, tables, info.context)

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            _ = self.band
        except ValueError as error:
            raise ValueError(f"{error}; change band_hz or wave_rate_hz") from None
        if "min_rate_hz" in self.model_fields_set and self.min_rate_hz > self.max_rate_hz:
            raise ValueError("min_rate_hz is above max_rate_hz; swap them")
        return self


class EcgOptions(SignalOptions):
    kind = "ecg"

    min_rate_hz: Hertz = 250
    max_window_ms: float = Field(default=20, ge=0, le=200)


class PpgOptions(SignalOptions):
    kind = "ppg"

    min_rate_hz: Hertz = 50
    max_window_ms: float = Field(default=80, ge=0, le=200)
    spo2_curve: tuple[float, ...] | None = Field(default=None, min_length=2, max_length=4)
    """SpO2 in percent as a polynomial in the ratio of ratios, from the constant term up."""


class AbdominalOptions(SignalOptions):
    kind = "abdominal"

    target_snr_db: float = Field(default=18, ge=0, le=60)
    min_rate_hz: Hertz = 500
    max_window_ms: float = Field(default=8, ge=0, le=200)


class AccelOptions(SignalOptions):
    kind = "accel"

    min_rate_hz: Hertz = 50
    max_window_ms: float = Field(default=20, ge=0, le=200)
    upright: Axis = "-y"
    """The axis that reads 1 g when the wearer stands."""


SIGNAL_OPTIONS = (EcgOptions, PpgOptions, AbdominalOptions, AccelOptions)


@dataclass(frozen=True, slots=True)
class Options:
    block_s: float = 0.04
    mains_hz: float | None = 50.0
    raw: bool = False
    waves: bool = True
    """Whether anybody wants the filtered waves. What is found does not depend on it."""
    link_bytes_per_s: float = 24_000
    """What the samples of all the device's signals together may take of its link."""
    worn: Worn | None = None
    signals: Mapping[str, SignalOptions] = field(
        default_factory=lambda: {options.kind: options() for options in SIGNAL_OPTIONS}
    )
