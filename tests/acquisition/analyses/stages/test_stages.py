"""Optional stages in the pipeline."""

import numpy as np
import pytest

from acquisition.analyses.patient import Patient as BedPatient
from acquisition.analyses.stages.pulse_classes import TemplateFile
from acquisition.emitter import Emitter
from acquisition.frames import Description, Samples, SignalInfo
from acquisition.options import AccelOptions, EcgOptions, Options, PpgOptions
from acquisition.pipeline.clock import FileClock
from acquisition.pipeline.device import Pipeline
from benchmarks.methods._signals import beat_train, noisy
from benchmarks.methods.restoration import high_pass, st_levels_uv, through
from benchmarks.scoring import match_beats, read_signals
from dsp_ext.methods.vibration import encode
from hil_sim.sources import Feed, Patient, PatientSpec, SignalSpec
from tests.support.arrays import play, series
from tests.support.log import Log
from tests.support.rig import Rig

RESTORATION = {"restoration": {"poles_hz": [-0.5], "zeros_hz": [0]}}
PREFILTERS = RESTORATION | {"smoothing": {}, "mask": {}}


def run(frames, **options):
    """Each frame is the first sample's index, its time, the rate and the samples."""
    log = Log()
    chosen = Options(raw=True, signals={"ecg": EcgOptions(policy="fixed", **options)})
    pipeline = Pipeline(
        chosen, Emitter("bed", "patch", "run", log.append), BedPatient(), FileClock()
    )
    pipeline.push(Description((SignalInfo("ecg", ("II",), "mV", frames[0][2]),)), 0.0)
    for index, time_s, rate_hz, wave in frames:
        frame = Samples("ecg", index, time_s, rate_hz, wave[:, None])
        pipeline.push(frame, frame.end_s)
    pipeline.close()
    return log


def frames_of(wave, rate_hz, size, start=0):
    rows = range(start, len(wave), size)
    return [(row, row / rate_hz, rate_hz, wave[row : row + size]) for row in rows]


def test_restoration_corrects_the_wave_and_leaves_raw_samples_alone():
    true, beats_s = beat_train(45, 250.0, 70, 1)
    recorded = through(high_pass(0.5), true, 250.0)

    def st_uv(wave, **options):
        log = run(frames_of(wave, 250.0, 250), band_hz=(0.05, 40), **options)
        assert log.of("raw").data[:, 0] == pytest.approx(wave, abs=1e-6)
        waves = log.of("wave")
        return st_levels_uv(waves.data[:, 0], beats_s - waves[0].t, 250.0).mean()

    assert abs(st_uv(recorded) - st_uv(true)) > 15
    assert abs(st_uv(recorded, stages=RESTORATION) - st_uv(true)) < 5


@pytest.mark.parametrize(("lost", "breaks"), [(100, 0), (600, 1)])
def test_prefilters_keep_time_across_a_gap_and_a_change_of_rate(lost, breaks):
    (fast, beats_s), (slow, _) = (beat_train(24, rate_hz, 70, 1) for rate_hz in (500.0, 250.0))

    def played(size):
        frames = frames_of(fast[:4000], 500.0, size)
        frames += frames_of(fast[:8000], 500.0, size, 4000 + lost)
        frames += [(i + 4000, *rest) for i, *rest in frames_of(slow, 250.0, size, 4000)]
        return run(frames, stages=PREFILTERS)

    log, other = played(500), played(23)
    assert log.gaps == [lost]
    assert (
        match_beats(beats_s[(beats_s < 8) | (beats_s > 8 + lost / 500)], log.of("beat").t, 0.006).f1
        > 0.97
    )
    assert np.sum(abs(log.of("wave").steps_s) > 0.001) == breaks
    assert log.of("wave")[-1].end == pytest.approx(24, abs=0.05)
    assert np.array_equal(log.of("wave").data, other.of("wave").data, equal_nan=True)
    assert log.of("wave").times == pytest.approx(other.of("wave").times, abs=1e-6)


def test_the_delays_of_all_stages_together_cost_a_live_device_no_heart_rate():
    log = Rig({"ecg": {}}, {"ecg": {"stages": PREFILTERS | {"detector": {}}}}).run(25)
    rates = log.of("vital", name="heart_rate").values
    assert len(rates) > 20
    assert None not in rates[10:20]


@pytest.mark.parametrize("method", ["bispectral", "polynomial"])
def test_a_chosen_detector_gives_the_beats_and_the_heart_rate(method):
    wave, beats_s = beat_train(20, 250.0, 70, 1)
    options = [EcgOptions(stages={"detector": {"method": method}})]
    log = play(250.0, options=options, ecg={"II": noisy(wave, 20)})
    found_s = log.of("beat").t
    assert match_beats(beats_s, found_s, 0.01).f1 == 1
    assert found_s.tolist() != play(250.0, ecg={"II": noisy(wave, 20)}).of("beat").t.tolist()
    assert series(log, "heart_rate")[1][8:18] == pytest.approx(70, abs=3)


@pytest.mark.parametrize("method", ["bispectral", "polynomial"])
def test_a_chosen_detector_trusts_electrode_motion_no_more_than_the_default(method, data):
    noise, rate_hz = read_signals(data / "nstdb/em")
    options = [EcgOptions(stages={"detector": {"method": method}})]
    ecg = {"II": noise[: 60 * rate_hz, 0]}
    log, usual = play(rate_hz, options=options, ecg=ecg), play(rate_hz, ecg=ecg)
    assert len(log.of("beat")) > 30
    refused = np.isnan(series(usual, "heart_rate")[1])
    assert refused.sum() > 45
    assert np.isnan(series(log, "heart_rate")[1][refused]).all()


def test_each_pulse_gets_one_class(tmp_path):
    time = np.arange(9) / 9
    shapes = [(np.sin(np.pi * time**skew) ** 2).tolist() for skew in (2.0, 0.5)]
    TemplateFile(version=1, strong_from=0, shapes=shapes).write(tmp_path / "shapes.toml")
    options = [PpgOptions(stages={"pulse_classes": {"templates": str(tmp_path / "shapes.toml")}})]
    light = Feed("ppg", SignalSpec(), Patient(PatientSpec(), seed=1), 1).sample(0, 3000, 100)
    log, other = (play(100, frame_s=s, options=options, ppg={"ir": light[:, 0]}) for s in (1, 0.07))
    found = log.of("event", name="pulse_class")
    assert found.between(8, 24).t == pytest.approx(log.of("beat").between(8, 24).t)
    assert {(e.details["shape"], e.details["positive"]) for e in found} == {(2, False)}
    assert [e.details for e in found] == [e.details for e in other.of("event", name="pulse_class")]


def shake(rate_hz, wave):
    axes = {"x": wave, "y": 0 * wave - 1, "z": 0 * wave}
    return play(rate_hz, options=[AccelOptions(stages={"vibration": {}})], accel=axes)


def test_a_vibration_message_is_published():
    on = np.r_[np.zeros(30), encode(b"\xc0\xff\xee\x01"), np.zeros(40)].repeat(40)
    log = shake(800, noisy(0.1 * on * np.sin(2 * np.pi * 170 / 800 * np.arange(len(on))), 5))
    (event,) = log.of("event", name="vibration_message")
    assert (event.details["payload"], event.t) == ("c0ffee01", pytest.approx(1.5, abs=0.03))
    assert not log.of("event", name="vibration_rate_low")


def test_a_rate_too_low_for_the_carrier_is_reported_once():
    (event,) = shake(100, np.zeros(500)).of("event", name="vibration_rate_low")
    assert event.details == {"rate": 100, "needed": 425}
