"""One synthetic body: what it does and when. The sensors that see it are in other modules."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hil_sim.sources.arrhythmia import Beats, Heartbeat, pattern
from hil_sim.sources.rhythm import Rhythm, Wander, ease, glide
from hil_sim.sources.spec import PatientSpec
from hil_sim.sources.track import Array, generator

PULSE_DELAY_S = 0.33
"""From the R wave to the systolic peak at the finger."""
FALL_S = 0.6
"""From losing balance to hitting the floor."""
SPIKE_LEAD_S = 0.07
"""From a pacemaker's spike to the peak of the beat that it causes."""

_REFRACTORY_S = 0.3
_FILLING_S = 1.0
# The size of a pulse against the time since the last beat, which the ventricles had to fill.
_PULSE_SIZES = {
    "normal": ((0.18, 0.24), (0, 1)),
    "supraventricular": ((0.2, 0.5, 0.8), (0, 0.7, 1)),
    "ventricular": ((0.3, 0.4, 0.5, 0.8), (0, 0.3, 0.45, 0.8)),
    "paced": ((0.2, 0.5), (0, 0.9)),
}
_SETTLE_S = 2.0
_STEP_HZ = 1.8
_ACCELERATION_EVERY_S = 240.0
_TILT_AND_ROLL_DEG = {
    "upright": (0, 0),
    "supine": (90, 0),
    "left": (90, 90),
    "prone": (90, 180),
    "right": (90, -90),
}


class Patient:
    """The ground truth. Spans include `start_s` and exclude `stop_s`; arrays of times ascend."""

    def __init__(self, spec: PatientSpec, seed: int) -> None:
        self.spec = spec
        self.seed = seed
        self._states = _states(spec)
        self._columns: dict[str, Array] = {}
        self._at_s = self._column("at")
        self._falling = self._column("activity") == "fall"
        rng = generator(seed, "patient")
        self._breath_drift = Wander(0.01, 0.08, rng)
        self._heart_drift = Wander(0.008, 0.13, rng)
        self._fetal_drift = Wander(0.02, 0.3, rng)
        self._gait_drift = Wander(0.05, 0.5, rng)
        self._first_acceleration_s = rng.uniform(90, 150)
        self._lungs = self._clock(self._column("breathing_rate"), self._breath_lead_s, rng)
        own_rates = np.array([_own_rate(state) for state in self._states])
        self._heart = self._heartbeat("rhythm", self._clock(own_rates, self._heart_lead_s, rng))
        fetal_clock = self._clock(self._column("fetal_rate"), self._fetal_lead_s, rng)
        self._fetus = self._heartbeat("fetal_rhythm", fetal_clock)
        pacing = np.isin(self._column("rhythm"), ("paced", "lost_capture"))
        self._pacemaker = self._clock(pacing * self._column("pacing_rate"), np.zeros_like, rng)

    def beats(self, start_s: float, stop_s: float) -> Beats:
        """The peaks of the QRS complexes in lead II, and where each beat started."""
        early_s = start_s - _REFRACTORY_S
        own = self._heart.beats(early_s, stop_s)
        spikes_s = self.spikes_s(early_s - SPIKE_LEAD_S, stop_s - SPIKE_LEAD_S)
        paced_s = spikes_s[self.rhythm(spikes_s) == "paced"] + SPIKE_LEAD_S
        origins = np.append(own.origins, np.full(len(paced_s), "paced"))
        beats = Beats(np.append(own.times_s, paced_s), origins)
        beats = beats.where(beats.times_s.argsort())
        # Where pacing begins or ends, a beat can find the ventricles still refractory.
        handover = np.diff(beats.origins == "paced", prepend=False)
        blocked = handover & (np.diff(beats.times_s, prepend=-np.inf) < _REFRACTORY_S)
        return beats.where(~blocked & (beats.times_s >= start_s))

    def beats_s(self, start_s: float, stop_s: float) -> Array:
        return self.beats(start_s, stop_s).times_s

    def spikes_s(self, start_s: float, stop_s: float) -> Array:
        """The pacemaker's spikes, whether or not they capture."""
        return self._pacemaker.events_s(start_s, stop_s)

    def rhythm(self, times_s: Array) -> Array:
        return self._at("rhythm", times_s)

    def pulses(self, start_s: float, stop_s: float) -> tuple[Array, Array]:
        """The systolic peaks, and their sizes up to 1. A beat that ejects nothing has none."""
        beats_s, origins = self.beats(start_s - PULSE_DELAY_S - _FILLING_S, stop_s - PULSE_DELAY_S)
        filled_s = np.diff(beats_s, prepend=-np.inf)
        sizes = self._at("pulse_size", beats_s).astype(float)
        origins = np.where(
            self.rhythm(beats_s) == "atrial_fibrillation", "supraventricular", origins
        )
        for origin, curve in _PULSE_SIZES.items():
            sizes[origins == origin] *= np.interp(filled_s[origins == origin], *curve)
        felt = (sizes > 0) & (beats_s >= start_s - PULSE_DELAY_S)
        return beats_s[felt] + PULSE_DELAY_S, sizes[felt]

    def pulses_s(self, start_s: float, stop_s: float) -> Array:
        """The systolic peaks, where the least light comes through."""
        return self.pulses(start_s, stop_s)[0]

    def fetal_beats_s(self, start_s: float, stop_s: float) -> Array:
        beats_s = self._fetus.beats(start_s, stop_s).times_s
        return beats_s[self.fetal_size(beats_s) > 0]

    def breaths_s(self, start_s: float, stop_s: float) -> Array:
        """The ends of inspiration."""
        return self._lungs.events_s(start_s, stop_s)

    def falls_s(self, start_s: float, stop_s: float) -> Array:
        """The impacts."""
        impacts_s: Array = self._at_s[self._falling] + FALL_S
        return impacts_s[(impacts_s >= start_s) & (impacts_s < stop_s)]

    def spo2(self, time_s: float) -> float:
        return float(self.saturation(np.array([time_s]))[0])

    def saturation(self, times_s: Array) -> Array:
        return glide(times_s, self._at_s, self._column("spo2"), _SETTLE_S)

    def fetal_size(self, times_s: Array) -> Array:
        return self._at("fetal_size", times_s)

    def breath(self, times_s: Array) -> Array:
        """How full the lungs are, from -1 to 1."""
        return np.cos(2 * np.pi * self._lungs.cycles(times_s))

    def tilt_and_roll(self, times_s: Array) -> tuple[Array, Array]:
        """The trunk's angle from the vertical, and its turn about the spine, in radians."""
        tilt, roll = np.radians([_TILT_AND_ROLL_DEG[s["posture"]] for s in self._states]).T
        over_s = np.where(self._falling, FALL_S, _SETTLE_S)
        return glide(times_s, self._at_s, tilt, over_s), glide(times_s, self._at_s, roll, over_s)

    def gait(self, times_s: Array) -> tuple[Array, Array]:
        """The vigour of walking, from 0 to 1, and the phase of the step in radians."""
        walking = (self._column("activity") == "walking").astype(float)
        vigour = glide(times_s, self._at_s, walking, FALL_S)
        if not vigour.any():
            return vigour, vigour
        return vigour, 2 * np.pi * _STEP_HZ * (times_s + 0.02 * self._gait_drift.integral(times_s))

    def _column(self, key: str) -> Array:
        if key not in self._columns:
            self._columns[key] = np.array([state[key] for state in self._states])
        return self._columns[key]

    def _at(self, key: str, times_s: Array) -> Array:
        return self._column(key)[np.maximum(self._at_s.searchsorted(times_s, side="right") - 1, 0)]

    def _heartbeat(self, key: str, clock: Rhythm) -> Heartbeat:
        patterns = [pattern(state[key], state, self.seed) for state in self._states]
        return Heartbeat(clock, self._at_s, patterns)

    def _clock(
        self, per_minute: Array, lead_s: Callable[[Array], Array], rng: np.random.Generator
    ) -> Rhythm:
        return Rhythm(
            self._at_s,
            per_minute,
            lambda times_s: self.spec.variability * lead_s(times_s),
            rng.uniform(0.2, 0.6),
        )

    def _breath_lead_s(self, times_s: Array) -> Array:
        return 0.04 * self._breath_drift.integral(times_s)

    def _heart_lead_s(self, times_s: Array) -> Array:
        # Sinus arrhythmia: the heart hurries while the lungs fill.
        return 0.02 * self._heart_drift.integral(times_s) + 0.022 * self.breath(times_s)

    def _fetal_lead_s(self, times_s: Array) -> Array:
        # An acceleration gains 3.6 s over 40 s, so the rate peaks 13.5 % up.
        done, since_s = np.divmod(times_s - self._first_acceleration_s, _ACCELERATION_EVERY_S)
        return 0.018 * self._fetal_drift.integral(times_s) + 3.6 * (done + ease(since_s / 40))


def _own_rate(state: dict[str, Any]) -> float:
    """How often the heart fires by itself."""
    if state["rhythm"] in ("coarse_fibrillation", "fine_fibrillation", "paced"):
        return 0.0
    tachycardia = state["rhythm"] == "ventricular_tachycardia"
    return float(state["ventricular_rate" if tachycardia else "heart_rate"])


def _states(spec: PatientSpec) -> list[dict[str, Any]]:
    """The patient's whole state at the start and after each change."""
    states = [spec.model_dump(exclude={"changes"}) | {"at": 0.0}]
    for change in sorted(spec.changes, key=lambda change: change.at):
        states.append(states[-1] | _implied(states[-1], change.activity))
        states[-1] |= change.model_dump(exclude_none=True)
    return states


def _implied(before: dict[str, Any], activity: str | None) -> dict[str, str]:
    if activity in ("walking", "fall"):
        return {"posture": "upright" if activity == "walking" else "supine"}
    return {"activity": "rest"} if before["activity"] == "fall" else {}
