"""Devices with different clocks, on the gateway's one.

A day is too long for the whole simulator, so frames go straight to the parts that give them their
times: `Stamps`, `DeviceClock` and `Timeline`. A short run of whole sessions stands beside it.
"""

import numpy as np
import pytest

from acquisition.analyses.patient import Patient
from acquisition.drivers.ble.stamps import Stamps
from acquisition.emitter import Emitter
from acquisition.frames import Description
from acquisition.options import Options
from acquisition.pipeline.device import Pipeline
from acquisition.pipeline.timeline import Timeline
from tests.support.devices import rig_for

JITTER_S = 0.05
WARM_UP_S = 120


class Timer:
    """A chain that does nothing but time its frames."""

    def __init__(self, clock):
        self.starts_s = []
        self._timeline = Timeline(clock)

    def push(self, frame):
        assert self._timeline.check(frame) is None
        self._timeline.advance(frame, None)
        self.starts_s.append(self._timeline.stamp(len(frame.values))[0])


def errors_s(duration_s, rate_hz, true_hz, size, drift, tick_s, seed):
    """The true time of each frame's first sample, and how far off its published time is."""
    stamps, values = Stamps("ecg", rate_hz, 0, on_last=True), np.zeros((size, 1))
    pipeline = Pipeline(Options(), Emitter("bed", "device", "run", print), Patient())
    pipeline.push(Description(()), 0)
    timer = pipeline.chains["ecg"] = Timer(pipeline.clock)
    last_s = np.arange(size - 1, duration_s * true_hz, size) / true_hz
    delays_s = np.random.default_rng(seed).uniform(0, JITTER_S, len(last_s))
    arrivals_s = last_s / (1 + drift) + delays_s
    stamps_s = last_s // tick_s * tick_s
    for stamp_s, arrival_s in zip(stamps_s.tolist(), arrivals_s.tolist(), strict=True):
        for frame in stamps.take(stamp_s, values, 0):
            pipeline.push(frame, arrival_s)
    true_s = np.arange(len(timer.starts_s)) * size / true_hz / (1 + drift)
    return true_s, np.array(timer.starts_s) - true_s


def test_two_clocks_100_ppm_apart_stay_within_5_ms_for_a_day():
    # Long frames are the hard case: they give the fit few chances of a quick arrival.
    slow_h10 = errors_s(86_400, 130, 128.5, 73, 0, 1e-9, seed=1)
    other = errors_s(86_400, 125, 125, 64, 100e-6, 1e-3, seed=2)

    times_s = np.arange(WARM_UP_S, 86_390, 0.5)
    apart_s = np.interp(times_s, *slow_h10) - np.interp(times_s, *other)
    print(f"at most {np.abs(apart_s).max() * 1000:.2f} ms apart")
    assert np.abs(apart_s).max() < 0.005


def test_the_same_beats_through_two_drivers_get_the_same_times():
    jitter = {"jitter_ms": 1000 * JITTER_S}
    rigs = rig_for("native", drift_ppm=100, **jitter), rig_for("movesense", **jitter)
    first, second = (rig.run(45).of("beat", source="ecg").between(25, 40).t for rig in rigs)

    assert len(first) > 15
    assert first == pytest.approx(second, abs=0.005)
