"""The tables of a scenario that describe a patient, a signal and its noise."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from streaming.settings import Table

MAX_SCHEDULE = 10_000

Seconds = Annotated[float, Field(ge=0, le=1e9)]
Hertz = Annotated[float, Field(ge=0.1, le=100_000)]
HeartRate = Annotated[float, Field(ge=0, le=400)]
DrivenRate = Annotated[float, Field(ge=20, le=400)]
BeatCount = Annotated[int, Field(ge=1, le=1000)]
Pause = Annotated[float, Field(ge=1, le=600)]
PulseSize = Annotated[float, Field(ge=0, le=1)]
BreathingRate = Annotated[float, Field(ge=0, le=90)]
Saturation = Annotated[float, Field(ge=50, le=100)]
FetalSize = Annotated[float, Field(ge=0, le=2)]
Posture = Literal["upright", "supine", "prone", "left", "right"]
HeartRhythm = Literal[
    "sinus",
    "supraventricular_ectopics",
    "ventricular_ectopics",
    "bigeminy",
    "ventricular_runs",
    "pauses",
    "atrial_fibrillation",
    "ventricular_tachycardia",
    "coarse_fibrillation",
    "fine_fibrillation",
    "paced",
    "lost_capture",
]
FetalRhythm = Literal["sinus", "supraventricular_ectopics", "bigeminy", "atrial_fibrillation"]


class Change(Table):
    """From `at` on, the keys that are given replace the patient's."""

    at: Seconds
    heart_rate: HeartRate | None = None
    rhythm: HeartRhythm | None = None
    ventricular_rate: DrivenRate | None = None
    pacing_rate: DrivenRate | None = None
    normal_beats: BeatCount | None = None
    run_beats: BeatCount | None = None
    pause_s: Pause | None = None
    pulse_size: PulseSize | None = None
    breathing_rate: BreathingRate | None = None
    spo2: Saturation | None = None
    fetal_rate: HeartRate | None = None
    fetal_rhythm: FetalRhythm | None = None
    fetal_size: FetalSize | None = None
    posture: Posture | None = None
    activity: Literal["rest", "walking", "fall"] | None = None


class PatientSpec(Table):
    heart_rate: HeartRate = 72
    rhythm: HeartRhythm = "sinus"
    ventricular_rate: DrivenRate = 180
    pacing_rate: DrivenRate = 70
    spike_mv: float = Field(2, ge=-100, le=100)
    normal_beats: BeatCount = 10
    run_beats: BeatCount = 4
    pause_s: Pause = 3
    pulse_size: PulseSize = 1
    breathing_rate: BreathingRate = 15
    spo2: Saturation = 97
    fetal_rate: HeartRate = 140
    fetal_rhythm: FetalRhythm = "sinus"
    fetal_size: FetalSize = 0.25
    posture: Posture = "upright"
    activity: Literal["rest", "walking"] = "rest"
    variability: float = Field(1, ge=0, le=2)
    changes: tuple[Change, ...] = Field((), max_length=MAX_SCHEDULE)


def _locate(source: str, info: ValidationInfo) -> str:
    """A recording lies beside the scenario, or else under $VITALGATE_DATA."""
    if source in ("synthetic", "ramp"):
        return source
    folders = [(info.context or {}).get("folder", Path.cwd()), os.environ.get("VITALGATE_DATA")]
    name = Path(source).expanduser() if source.startswith("~/") else source
    paths = [str(Path(folder, name)) for folder in folders if folder]
    return next(filter(is_recording, paths), paths[0])


def is_recording(path: str) -> bool:
    return any(map(os.path.exists, (path, f"{path}.hea")))


Source = Annotated[str, Field(min_length=1), AfterValidator(_locate)]

_NOISE_KEYS = {
    "none": set(),
    "white": {"snr_db"},
    "mains": {"snr_db", "hz"},
    "impulsive": {"snr_db", "per_second", "width_ms"},
    "band-limited": {"snr_db", "low_hz", "high_hz"},
    "recorded": {"snr_db", "source"},
}


class NoiseSpec(Table):
    at: Seconds = 0
    kind: Literal["none", "white", "mains", "impulsive", "band-limited", "recorded"]
    snr_db: float = Field(0, ge=-100, le=200)
    hz: Hertz = 50
    per_second: Hertz = 2
    width_ms: float = Field(4, gt=0, le=10_000)
    low_hz: float = Field(20, ge=0)
    high_hz: float = Field(100, ge=0.1, le=10_000)
    source: Source = ""

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        keys = _NOISE_KEYS[self.kind]
        if stray := self.model_fields_set - keys - {"at", "kind"}:
            raise ValueError(f"{min(stray)!r} does not apply to kind {self.kind!r}; remove it")
        if missing := keys & {"snr_db", "source"} - self.model_fields_set:
            raise ValueError(f"kind {self.kind!r} needs {min(missing)!r}; add this key")
        if self.low_hz > 0.95 * self.high_hz:
            raise ValueError(f"low_hz ({self.low_hz:g}) must be at least 5 % below high_hz")
        return self


class SignalSpec(Table):
    source: Source = "synthetic"
    channels: tuple[int | str, ...] | None = Field(None, min_length=1, max_length=256)
    unit: str | None = None
    source_rate: Hertz | None = None
    source_bed: str | None = None
    rates: tuple[Hertz, ...] | None = Field(None, min_length=1)
    noise: tuple[NoiseSpec, ...] = Field((), max_length=MAX_SCHEDULE)
