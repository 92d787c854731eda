"""The synthetic patient as a source."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hil_sim.sources import heart, light, motion
from hil_sim.sources.patient import Patient
from hil_sim.sources.source import TrackSource
from hil_sim.sources.track import BLOCK, Array, Track, generator
from streaming.errors import InputError
from streaming.recordings.recording import name_key

_POWER_SPAN_S = 120


@dataclass(frozen=True)
class Sensor:
    measure: Callable[[Patient, Array, np.random.Generator], Array]
    channels: tuple[str, ...]
    usual: tuple[str, ...]
    unit: str
    rate_hz: float
    peak: float


SENSORS = {
    "ecg": Sensor(heart.twelve_leads, heart.LEADS, ("II",), "mV", 500, 3),
    "ppg": Sensor(light.light, light.COLOURS, light.COLOURS, "counts", 100, 125_000),
    "abdominal": Sensor(
        heart.abdominal_leads, heart.ABDOMINAL_LEADS, heart.ABDOMINAL_LEADS, "mV", 1000, 1
    ),
    "accel": Sensor(motion.acceleration, motion.AXES, motion.AXES, "g", 100, 8),
}


class Synthetic(TrackSource):
    def __init__(self, kind: str, wanted: Sequence[int | str] | None, patient: Patient) -> None:
        self._kind = kind
        self._sensor = sensor = SENSORS[kind]
        self._patient = patient
        self._columns = [_column(kind, one) for one in wanted or sensor.usual]
        self.channels = tuple(sensor.channels[column] for column in self._columns)
        self.unit = sensor.unit
        track = self._track(patient)
        track.read(0, 1)  # What the first block imports must not hold up the first frame.
        super().__init__(track, sensor.peak)

    def power(self) -> Array:
        steady = Patient(self._patient.spec.model_copy(update={"changes": ()}), self._patient.seed)
        return np.asarray(
            self._track(steady).read(0, round(_POWER_SPAN_S * self.rate_hz)).var(axis=0)
        )

    def _track(self, patient: Patient) -> Track:
        def make(first: int) -> Array:
            times_s = np.arange(first, first + BLOCK) / self._sensor.rate_hz
            rng = generator(patient.seed, self._kind, first)
            return self._sensor.measure(patient, times_s, rng)[:, self._columns]

        return Track(make, self._sensor.rate_hz)


def _column(kind: str, wanted: int | str) -> int:
    names = SENSORS[kind].channels
    for column, name in enumerate(names):
        if name_key(str(wanted)) in (name_key(name), str(column + 1)):
            return column
    raise InputError(f"synthetic {kind} has no channel {wanted!r}; use one of: {', '.join(names)}")
