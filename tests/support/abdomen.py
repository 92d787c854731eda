"""Abdominal leads, played through the pipeline."""

import time
from dataclasses import dataclass, field, replace

import numpy as np

from acquisition.analyses.patient import Patient as BedPatient
from acquisition.emitter import Emitter
from acquisition.frames import Description, Samples, SignalInfo
from acquisition.options import AbdominalOptions, Options
from acquisition.pipeline.clock import FileClock
from acquisition.pipeline.device import Pipeline
from hil_sim.sources import Feed, Patient, PatientSpec, SignalSpec
from tests.support.log import Log


@dataclass
class Run:
    log: Log = field(default_factory=Log)
    patient: BedPatient = field(default_factory=BedPatient)
    delays_s: dict = field(default_factory=dict)
    """For each message, how far the input had got beyond its time."""
    costs_s: list = field(default_factory=list)
    """The processor time of each frame."""

    def beats_s(self, source="fetal"):
        return self.log.of("beat", source=source).t

    def vital(self, name="fetal_heart_rate", start_s=0, stop_s=np.inf):
        """The values, with NaN for none."""
        return np.array(self.log.of("vital", name=name).between(start_s, stop_s).values, float)


def synthetic(duration_s, rate_hz=500, seed=1, noise=(), **keys):
    """A simulated patient, and her four leads."""
    patient = Patient(PatientSpec(**keys), seed)
    feed = Feed("abdominal", SignalSpec(noise=noise), patient, seed)
    return patient, feed.sample(0, round(duration_s * rate_hz), rate_hz)


def play(leads, rate_hz=500, frame_s=1.0, lost_s=(0, 0), **keys):
    """`leads` is (samples, channels) in mV. The frames that start within `lost_s` never come."""
    run, now_s = Run(), 0.0

    def keep(message):
        run.log.append(message)
        run.delays_s[message] = now_s - message.t

    signals = Options().signals | {"abdominal": AbdominalOptions(**keys)}
    out = Emitter("bed", "belt", "run", keep)
    pipeline = Pipeline(replace(Options(), signals=signals), out, run.patient, FileClock())
    names = tuple(f"abdomen_{n + 1}" for n in range(leads.shape[1]))
    pipeline.push(Description((SignalInfo("abdominal", names, "mV", rate_hz),)), 0.0)
    size = round(frame_s * rate_hz)
    for index in range(0, len(leads), size):
        frame = Samples("abdominal", index, index / rate_hz, rate_hz, leads[index : index + size])
        if not lost_s[0] <= frame.time_s < lost_s[1]:
            now_s, began_s = frame.end_s, time.thread_time()
            pipeline.push(frame, now_s)
            run.costs_s.append(time.thread_time() - began_s)
    pipeline.close()
    return run
