"""One device's pipeline: a clock, and a chain for each of its signals."""

from collections import Counter
from dataclasses import replace

from acquisition.alarms.limits import Bed
from acquisition.alarms.panel import Panel
from acquisition.alarms.rules import Rules
from acquisition.analyses.base import Context
from acquisition.analyses.findings import Unaligned
from acquisition.analyses.inputs import Inputs
from acquisition.analyses.patient import Patient
from acquisition.analyses.relay import Relay
from acquisition.emitter import Emitter
from acquisition.frames import (
    Battery,
    Break,
    CuffReading,
    Description,
    Frame,
    Intervals,
    Measurement,
    Samples,
    SignalInfo,
)
from acquisition.options import Options
from acquisition.pipeline.chain import Chain
from acquisition.pipeline.clock import DeviceClock
from acquisition.pipeline.rate import RateControl
from acquisition.pipeline.timeline import Timeline
from streaming.errors import InputError

MAX_HELD_FRAMES = 4096


class Pipeline:
    """Frames and host times go in; messages come out through the emitter."""

    def __init__(
        self,
        options: Options,
        out: Emitter,
        patient: Patient,
        clock: DeviceClock | None = None,
        bed: Bed | None = None,
    ) -> None:
        self.out = out
        self.alarms = Panel(out, bed or Bed())
        self._rules = Rules(self.alarms, patient, out.device)
        out.observe = self._rules.observe
        self.clock = clock or DeviceClock()
        self.chains: dict[str, Chain] = {}
        self.counters: Counter[str] = Counter()
        self.battery_percent: int | None = None
        self.relay = Relay({}, out, patient)
        self.rates = RateControl(options.link_bytes_per_s, self.counters)
        self._options = options
        self._patient = patient
        self._boot_id: int | None = None
        self._timelines: dict[str, Timeline] = {}
        self._kinds: list[str] = []
        self._worn = options.worn
        self._held: list[Samples] = []

    def push(self, frame: Frame, now_s: float) -> None:
        if isinstance(frame, Samples):  # Nearly all are, and a pattern is slow.
            self._take(frame, now_s)
            return
        match frame:
            case Battery():
                self.battery_percent = frame.percent
            case Measurement() | Intervals() | CuffReading():
                self.relay.push(frame, now_s)
            case Break():
                self._release()
                self.clock.restart()
            case Description():
                self._describe(frame, now_s)

    def tick(self, now_s: float) -> None:
        """Call this at least once a second, so that silence shows."""
        if self.clock.is_settled(now_s):
            self._release()
        if not self.clock.is_aligned():
            self._patient.note(self.out.device, Unaligned(now_s))
        for chain in self.chains.values():
            chain.tick(now_s)
        self.relay.tick(now_s)
        self.alarms.tick(now_s)

    def close(self) -> None:
        self._release()
        for chain in self.chains.values():
            chain.close()
        self._rules.finish()

    def _take(self, frame: Samples, now_s: float) -> None:
        epoch = self.clock.epoch
        self.clock.observe(frame.end_s - frame.period_s, now_s)
        if self.clock.epoch != epoch:
            # The clock can no longer place them; they become part of the gap.
            self._held.clear()
        # The first frames wait for the clock, since a time once published cannot be taken back.
        self._held += frame.known_runs()
        if self.clock.is_settled(now_s) or len(self._held) >= MAX_HELD_FRAMES:
            self._release()

    def _release(self) -> None:
        held, self._held = self._held, []
        for frame in held:
            self.chains[frame.signal].push(frame)

    def _describe(self, description: Description, now_s: float) -> None:
        self._release()
        if self._boot_id not in (None, description.boot_id):
            self.clock.restart()
            self.out.event(now_s, "restart")
        self._boot_id = description.boot_id
        self.clock.tolerance = description.clock_tolerance
        if description.vitals != self.relay.units:
            self.relay = Relay(description.vitals, self.out, self._patient)
        self._kinds[:] = (info.kind for info in description.signals)
        self._worn = self._options.worn or description.worn
        old = self.chains
        self.chains = {i.kind: self._chain_for(i, old.get(i.kind)) for i in description.signals}
        for kind, chain in old.items():
            if self.chains.get(kind) is not chain:
                chain.close()
        self.rates.loops = {kind: chain.loop for kind, chain in self.chains.items()}

    def _chain_for(self, info: SignalInfo, old: Chain | None) -> Chain:
        options = self._options.signals[info.kind]
        if names := options.channels:
            if len(names) != len(info.channels):
                raise InputError(f"{info.kind}.channels needs {len(info.channels)} names")
            info = replace(info, channels=names)
        if old and replace(old.info, rate_hz=info.rate_hz) == info:
            return old
        context = Context(info, options, Inputs(info), self.out.device, self._patient, self._kinds)
        context.worn, context.relayed = self._worn, self.relay.units
        # A signal that comes back changed keeps its timeline, so that the break is a gap.
        timeline = self._timelines.setdefault(info.kind, Timeline(self.clock))
        return Chain(context, self._options, timeline, self.rates, self.out, self.counters)
