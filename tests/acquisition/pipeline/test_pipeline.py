"""The pipeline alone: frames and times in, messages out."""

import numpy as np
import pytest

from acquisition.analyses.patient import Patient as BedPatient
from acquisition.emitter import Emitter
from acquisition.frames import Description, Samples, SignalInfo
from acquisition.options import Options
from acquisition.pipeline.clock import FileClock
from acquisition.pipeline.device import Pipeline
from benchmarks.scoring import match_beats
from hil_sim.sources import Feed, Patient, PatientSpec, SignalSpec
from tests.support.log import Log

RATE_HZ = 500.0
PATIENT = Patient(PatientSpec(), seed=1)


def ecg(duration_s):
    return Feed("ecg", SignalSpec(), PATIENT, 1).sample(0, round(duration_s * RATE_HZ), RATE_HZ)


def start(clock=None):
    log = Log()
    pipeline = Pipeline(
        Options(raw=True), Emitter("bed", "patch", "run", log.append), BedPatient(), clock
    )
    pipeline.push(Description((SignalInfo("ecg", ("II",), "mV", RATE_HZ),)), 0.0)
    return pipeline, log


def frame(index, count=20, time_s=None, rate_hz=RATE_HZ):
    time_s = index / rate_hz if time_s is None else time_s
    return Samples("ecg", index, time_s, rate_hz, np.zeros((count, 1)))


def play(values, size):
    pipeline, log = start(FileClock())
    for index in range(0, len(values), size):
        part = Samples("ecg", index, index / RATE_HZ, RATE_HZ, values[index : index + size])
        pipeline.push(part, part.end_s)
    pipeline.close()
    return log


@pytest.mark.parametrize("size", [1, 7, 73])
def test_results_do_not_depend_on_how_the_input_is_cut(size):
    values = ecg(12)
    values[3000:3100] = np.nan
    whole, cut = play(values, len(values)), play(values, size)

    for kind in ("raw", "wave"):
        np.testing.assert_array_equal(cut.of(kind).data, whole.of(kind).data)
        assert cut.of(kind).times == pytest.approx(whole.of(kind).times, abs=1e-9)
    assert len(whole.of("beat")) > 10
    assert cut.of("beat").t == pytest.approx(whole.of("beat").t, abs=1e-9)
    for name in {vital.name for vital in whole.of("vital")}:
        assert cut.of("vital", name=name).values == whole.of("vital", name=name).values
    assert cut.gaps == whole.gaps == [100]


def test_a_nan_and_a_hole_on_a_large_offset_are_flagged_and_leave_no_trace():
    values = ecg(30) + 100
    intact = play(values, 20).of("wave")
    values[5000] = values[10000:10100] = np.nan
    log = play(values, 20)

    assert log.gaps == [1, 100]
    assert log.of("event", name="gap").t == pytest.approx([10, 20])
    wave = log.of("wave")
    known = np.isfinite(wave.data[:, 0])
    assert not known[(wave.times > 20) & (wave.times < 20.18)].any()
    assert known.sum() > 29.5 * 250
    expected = np.interp(wave.times[known], intact.times, intact.data[:, 0])
    assert np.abs(wave.data[known, 0] - expected).max() < 0.2
    score = match_beats(PATIENT.beats_s(0, 30), log.of("beat").t, 0.02)
    assert score.invented == 0
    assert score.missed <= 1


@pytest.mark.parametrize("count", [0, 1, 2, 600])
def test_a_few_samples_or_one_beat_give_no_value(count):
    log = play(ecg(1.2)[:count], 20)
    assert sum(len(block.data) for block in log.of("raw")) == count
    assert set(log.of("vital").values) <= {None}


def test_a_wrapping_counter_is_seamless():
    pipeline, log = start()
    for step in range(100):
        index = (2**32 - 1000 + 20 * step) % 2**32
        pipeline.push(frame(index, time_s=step * 0.04), 0.04 + step * 0.04)
    assert log.gaps == []
    assert len(log.of("raw").data) == 2000


def test_a_change_of_rate_leaves_no_seam():
    pipeline, log = start()
    for step in range(100):
        index, rate_hz = (20 * step, 500.0) if step < 50 else (40 * step - 1000, 1000.0)
        pipeline.push(frame(index, round(rate_hz * 0.04), step * 0.04, rate_hz), 0.04 * step + 1)
    (event,) = log.of("event")
    assert (event.name, event.details["rate"]) == ("rate", 1000)
    assert np.abs(log.of("raw").steps_s).max() < 0.001
    assert np.abs(log.of("wave").steps_s).max() < 0.001


@pytest.mark.parametrize("jump_s", [-3600, 3600])
def test_a_device_clock_that_is_set_starts_a_new_segment_in_the_right_place(jump_s):
    pipeline, log = start()
    for step in range(200):
        if not 100 <= step < 125:
            time_s = 5000 + step * 0.04 + jump_s * (step >= 100)
            pipeline.push(frame(20 * step, time_s=time_s), 0.038 + step * 0.04)
    (gap,) = log.of("event", name="gap")
    assert (gap.details["samples"], gap.details["estimated"]) == (500, True)
    assert log.of("raw")[-1].end == pytest.approx(8)


def test_a_backlog_at_the_start_is_timed_once_it_has_drained():
    pipeline, log = start()
    for step in range(500):
        pipeline.push(frame(20 * step), max(0.038 + step * 0.04, 3 + step * 0.02))
    assert log.of("raw").times == pytest.approx(np.arange(10_000) / RATE_HZ)


def test_a_delay_that_shows_only_when_it_ends_costs_a_gap_and_not_a_step_back():
    pipeline, log = start()
    for step in range(500):
        on_time_s = 0.038 + step * 0.04
        pipeline.push(frame(20 * step), max(on_time_s, min(on_time_s + 1.5, 8)))
    raw = log.of("raw")
    assert (np.diff(raw.times) > 0).all()
    assert len(raw.data) + sum(log.gaps) == 10_000
    assert raw[-1].end == pytest.approx(20, abs=0.01)


def test_a_signal_that_comes_back_with_other_channels_reports_its_gap():
    pipeline, log = start(FileClock())
    pipeline.push(frame(0, 500), 1.0)
    pipeline.push(Description((SignalInfo("ecg", ("V1",), "mV", RATE_HZ),)), 2.0)
    pipeline.push(frame(1500, 500), 4.0)

    assert log.gaps == [1000]
    assert [(raw.t, raw.channels) for raw in log.of("raw")] == [(0, ("II",)), (3, ("V1",))]
