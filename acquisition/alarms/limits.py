"""What can be chosen about a bed; docs/alarms.md describes each key."""

import re
from functools import cached_property
from typing import Literal, Self, get_args

from pydantic import Field, StrictBool, StrictInt, field_validator, model_validator

from streaming.settings import Table

Physiological = Literal[
    "asystole",
    "fibrillation",
    "ventricular_tachycardia",
    "extreme_bradycardia",
    "extreme_tachycardia",
    "heart_rate_high",
    "heart_rate_low",
    "irregular_rhythm",
    "spo2_low",
    "apnoea",
    "resp_rate_high",
    "resp_rate_low",
    "fetal_heart_rate_high",
    "fetal_heart_rate_low",
    "fall",
]
_PATIENT = r"(https?://\S+/)?Patient/[A-Za-z0-9.-]{1,64}"


class Limit(Table):
    """A key that is left out keeps the profile's value."""

    low: float = Field(default=0, ge=0)
    high: float = Field(default=1000, gt=0)
    critical_low: float = Field(default=0, ge=0)
    critical_high: float = Field(default=1000, gt=0)
    delay_s: float = Field(default=0, ge=0, le=1200)
    hysteresis: float = Field(default=0, ge=0, le=20)


class VentricularTachycardia(Table):
    beats: StrictInt = Field(default=5, ge=3, le=60)
    rate_bpm: float = Field(default=100, ge=90, le=250)


class ExtremeBradycardia(Table):
    beats: StrictInt = Field(default=5, ge=3, le=60)
    rate_bpm: float = Field(default=40, ge=20, le=100)


class ExtremeTachycardia(Table):
    beats: StrictInt = Field(default=17, ge=3, le=60)
    rate_bpm: float = Field(default=140, gt=100, le=300)


_ADULT = {
    "heart_rate": Limit(
        low=50, high=120, critical_low=35, critical_high=160, delay_s=4, hysteresis=3
    ),
    "spo2": Limit(low=90, critical_low=80, delay_s=10, hysteresis=1),
    "resp_rate": Limit(low=8, high=30, delay_s=20, hysteresis=1),
    "fetal_heart_rate": Limit(low=110, high=160, critical_low=100, delay_s=60, hysteresis=3),
}
_PROFILES = {
    "adult": _ADULT,
    "pregnancy": _ADULT
    | {
        "heart_rate": _ADULT["heart_rate"].model_copy(update={"high": 130}),
        "spo2": _ADULT["spo2"].model_copy(update={"low": 94, "critical_low": 85}),
        "resp_rate": _ADULT["resp_rate"].model_copy(update={"low": 10}),
    },
}


def _adjusted(usual: Limit, given: dict[str, float]) -> Limit:
    """A critical limit that was set inside the ordinary one draws that in with it."""
    limit = usual.model_copy(update=given)
    if "critical_low" in given:
        given["low"] = max(limit.low, limit.critical_low)
    if "critical_high" in given:
        given["high"] = min(limit.high, limit.critical_high)
    return usual.model_copy(update=given)


class Bed(Table):
    label: str | None = Field(default=None, max_length=200)
    patient: str | None = Field(default=None, max_length=400)
    shared: StrictBool = False
    profile: Literal["adult", "pregnancy"] = "adult"
    latching: Literal["none", "high", "all"] = "high"
    alarms_off: tuple[Physiological, ...] = ()
    asystole_s: float = Field(default=4, ge=3, le=10)
    apnoea_s: float | None = Field(default=None, ge=15, le=120)
    ventricular_tachycardia: VentricularTachycardia = VentricularTachycardia()
    extreme_bradycardia: ExtremeBradycardia = ExtremeBradycardia()
    extreme_tachycardia: ExtremeTachycardia = ExtremeTachycardia()
    heart_rate: Limit = Limit()
    spo2: Limit = Limit()
    resp_rate: Limit = Limit()
    fetal_heart_rate: Limit = Limit()

    @cached_property
    def limits(self) -> dict[str, Limit]:
        return {
            name: _adjusted(usual, getattr(self, name).model_dump(exclude_unset=True))
            for name, usual in _PROFILES[self.profile].items()
        }

    @cached_property
    def bounds(self) -> dict[str, dict[str, float]]:
        """Each vital's `low` and `high`, where that alarm exists and is on."""
        on = set(get_args(Physiological)) - set(self.alarms_off)
        return {
            name: {side: getattr(limit, side) for side in ("low", "high") if f"{name}_{side}" in on}
            for name, limit in self.limits.items()
        }

    @field_validator("patient")
    @classmethod
    def _check_patient(cls, reference: str | None) -> str | None:
        if reference is None or re.fullmatch(_PATIENT, reference):
            return reference
        raise ValueError(f"{reference!r} is not a FHIR reference; write it like Patient/123")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.spo2.model_fields_set & {"high", "critical_high"}:
            raise ValueError("spo2 has no upper limit; remove it")
        for name, limit in self.limits.items():
            if limit.low + limit.hysteresis >= limit.high - limit.hysteresis:
                raise ValueError(
                    f"{name}: low ({limit.low:g}) and high ({limit.high:g}) leave no room "
                    "between them; move them apart"
                )
        return self
