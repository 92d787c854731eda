"""One signal as an ADC meets it."""

from hil_sim.sources.noise import Noise
from hil_sim.sources.patient import Patient
from hil_sim.sources.ramp import Ramp
from hil_sim.sources.replay import Replay
from hil_sim.sources.source import Ahead, Source
from hil_sim.sources.spec import SignalSpec
from hil_sim.sources.synthetic import SENSORS, Synthetic
from hil_sim.sources.track import Array
from streaming.errors import InputError
from streaming.settings import suggest


class Feed:
    """A source and its noise. `seed` decides the noise; the body has the patient's own seed."""

    def __init__(self, kind: str, spec: SignalSpec, patient: Patient, seed: int) -> None:
        self._source = source = _open(kind, spec, patient)
        self.channels = source.channels
        self.unit = source.unit
        self.natural_rate_hz = float(source.rate_hz)
        self.peak = float(source.peak)
        """No clean value is larger than this in size. Noise may be."""
        self._noise = None
        if spec.noise:
            self._noise = Ahead(Noise(spec.noise, source.power(), f"{seed} {kind}"))

    def sample(self, start_s: float, count: int, rate_hz: float) -> Array:
        """Samples by channels at `start_s + k / rate_hz`, with noise."""
        clean = self._source.take(start_s, count, rate_hz)
        return clean + self._noise(start_s, count, rate_hz) if self._noise else clean.copy()

    def clean(self, start_s: float, count: int, rate_hz: float) -> Array:
        """The same without noise. It changes nothing that `sample` will give."""
        return self._source.look(start_s, count, rate_hz).copy()


def _open(kind: str, spec: SignalSpec, patient: Patient) -> Source:
    if kind not in SENSORS:
        raise InputError(f"unknown kind of signal {kind!r}; {suggest(kind, list(SENSORS))}")
    if spec.source not in ("synthetic", "ramp"):
        return Replay(kind, spec)
    if spec.unit not in (None, SENSORS[kind].unit):
        raise InputError(f"{spec.source} {kind} is always in {SENSORS[kind].unit}; remove 'unit'")
    if spec.source == "ramp":
        return Ramp(kind, spec.channels)
    return Synthetic(kind, spec.channels, patient)
