"""What the alarms rely on: heart rate, quality and pause, from raw samples."""

import numpy as np
import pytest
from scipy import signal

from acquisition.analyses.base import Context
from acquisition.analyses.ecg.beats import Beats
from acquisition.analyses.inputs import Inputs
from acquisition.analyses.patient import Patient
from acquisition.frames import SignalInfo
from benchmarks.annotated import arrhythmia, load
from benchmarks.scoring import read_signals
from dsp_ext.conditioning import Conditioner
from streaming.recordings import open_recording
from tests.dsp_ext.ecg.synthetic import RATE_HZ, ecg, ectopics, noise, span, steady
from tests.support.rig import Rig


class Vitals:
    """Item n of a series is the reading after n seconds."""

    def __init__(self, raw, rate_hz=RATE_HZ, limits=None, off_from_s=np.inf):
        names = tuple(map(str, range(raw.shape[1])))
        info = SignalInfo("ecg", names, "mV", rate_hz, limits=limits)
        inputs, conditioner = Inputs(info), Conditioner(Beats.band, len(names), rate_hz, 60)
        context = Context(info, None, inputs, "patch", Patient())
        analysis = Beats(context)
        self.readings, self.beats, rows = [{}], [], 0
        for second in range(len(raw) // rate_hz):
            samples = raw[second * rate_hz : (second + 1) * rate_hz].copy()
            if second >= off_from_s:
                inputs.leads_off, samples[:] = list(range(len(names))), np.nan
            inputs.check_range(samples, second, rate_hz)
            wave = conditioner.process(samples)
            rows += len(wave)
            self.beats += analysis.process(wave)
            context.position_s = rows / RATE_HZ
            self.readings.append(analysis.read(context.position_s))

    def __getitem__(self, name):
        return np.array([each.get(name, [None])[0] for each in self.readings], dtype=float)

    def labels(self, name="ecg_quality"):
        return [each[name].label if name in each else None for each in self.readings]


def after_arrest(kind, duration_s):
    time_s = np.arange(duration_s * RATE_HZ)[:, None] / RATE_HZ
    return {
        "faint noise": noise(duration_s, 0.005, seed=1),
        "noise": noise(duration_s, 0.05, seed=1),
        "wander": np.sin(2 * np.pi * 0.3 * time_s),
        "hum": 0.5 * np.sin(2 * np.pi * 60 * time_s),
        "P waves": ecg(steady(80, duration_s, 20.8), duration_s, qrs_mv=0, t_mv=0, p_mv=0.2),
    }[kind]


@pytest.mark.parametrize("bpm", [45, 80, 150])
@pytest.mark.parametrize("kind", ["faint noise", "noise", "wander", "hum", "P waves"])
def test_an_arrest_shows_within_5_s_and_stays(kind, bpm):
    beats_s = np.arange(19.8, 0.3, -60 / bpm)[::-1]
    vitals = Vitals(ecg(beats_s, 60) + after_arrest(kind, 60))
    assert vitals["heart_rate"][20] == pytest.approx(bpm, abs=2)
    assert not (vitals["pause"][:24] >= 4).any()
    assert (vitals["pause"][25:] >= 4).all()
    assert np.isnan(vitals["heart_rate"][25:]).all()
    assert set(vitals.labels()[25:]) == {"good"}


@pytest.mark.parametrize("snr_db", [40, 20, 12])
def test_a_simulated_arrest_through_the_gateway(snr_db):
    device = {
        "model": "native",
        "port": "patch",
        "patient": {"changes": [{"at": 15, "heart_rate": 0}]},
        "ecg": {"noise": [{"kind": "white", "snr_db": snr_db}]},
    }
    log = Rig(device).run(30)
    assert log.of("beat", source="ecg").t.max() < 15.1
    assert log.of("beat", source="ecg")[-1].label == "normal"
    assert min(log.of("vital", name="pause").between(20, 29).values) >= 4
    assert set(log.of("vital", name="heart_rate").between(20, 29).values) == {None}


@pytest.mark.parametrize("at_s", [20.1, 20.4, 20.7])
@pytest.mark.parametrize("qrs_mv", [1, 2])
@pytest.mark.parametrize("bpm", [30, 40, 80, 150])
def test_a_fivefold_drop_is_no_asystole(bpm, qrs_mv, at_s):
    raw = qrs_mv * ecg(steady(bpm, 40), 40)
    raw[span(at_s, 40)] /= 5
    vitals = Vitals(raw)
    assert np.nanmax(vitals["pause"]) < 4
    assert vitals["heart_rate"][32:] == pytest.approx(bpm, abs=1)


@pytest.mark.parametrize(
    ("label", "stuck_mv", "setting"),
    [("flat", 0.3, {}), ("clipped", 5, {"limits": (-5, 5)}), ("lead_off", 0, {"off_from_s": 15})],
)
def test_a_technical_fault_is_no_asystole(label, stuck_mv, setting):
    raw = ecg(steady(80, 40), 40)
    raw[span(15, 40)] = stuck_mv
    vitals = Vitals(raw, **setting)
    assert vitals.labels()[15] == "good"
    assert set(vitals.labels()[21:]) == {label}
    assert np.nanmax(vitals["pause"]) < 4
    assert np.isnan([vitals["pause"][21:], vitals["heart_rate"][21:]]).all()


def test_a_flat_minute_and_then_an_ecg():
    vitals = Vitals(np.vstack([np.zeros((60 * RATE_HZ, 1)), ecg(steady(80, 20), 20)]) - 1.5)
    assert set(vitals.labels()[2:61]) == {"flat"}
    assert vitals.beats[0].t == pytest.approx(60.5, abs=0.05)
    assert vitals["heart_rate"][65:] == pytest.approx(80, abs=1)


def test_a_signal_is_not_called_good_before_it_has_a_quality():
    vitals = Vitals(noise(10, 0.5))
    assert set(vitals.labels()[1:6]) == {"learning"}
    assert set(vitals.labels()[7:]) == {"noisy"}


def test_one_flat_lead_of_two_does_no_harm():
    vitals = Vitals(ecg(steady(80, 20), 20) * [0, 1])
    assert vitals["heart_rate"][5:] == pytest.approx(80, abs=1)


def test_an_arrest_after_a_large_excursion_is_not_delayed():
    raw = ecg(steady(80, 20), 40)
    raw[span(20, 40)] += 4
    vitals = Vitals(raw)
    assert (vitals["pause"][26:] >= 4).all()


def test_a_spike_and_an_hour_of_noise():
    raw = noise(3600, 0.5)
    raw[100] = 1000
    vitals = Vitals(raw)
    assert set(vitals.labels()[10:]) == {"noisy"}
    assert np.isnan([vitals[name][10:] for name in ("heart_rate", "pause", "ectopic_rate")]).all()


def test_ectopic_rate():
    beats_s = steady(60, 100)
    raw = ecg(np.delete(beats_s, slice(4, None, 5)), 100, qrs_s=0.08)
    vitals = Vitals(raw + ectopics(beats_s[4::5] - 0.4, 100))
    assert vitals["ectopic_rate"][70:] == pytest.approx(12, abs=1)


@pytest.mark.parametrize("rms_mv", [0.15, 0.5])
@pytest.mark.parametrize("band_hz", [(2.9, 3.1), (3, 5), (4, 7), (5, 8)])
def test_fibrillation_never_reads_as_an_ordinary_rate(band_hz, rms_mv):
    waves = signal.sosfilt(signal.butter(2, band_hz, "band", fs=250, output="sos"), noise(120, 1).T)
    raw = ecg(steady(80, 20), 120)
    raw[span(20, 120)] += (waves.T * rms_mv / waves.std())[span(20, 120)]
    vitals = Vitals(raw)
    assert not (vitals["heart_rate"][25:] < 150).any()


@pytest.mark.parametrize("leads", [1, 2])
def test_recorded_flutter_never_reads_as_an_ordinary_rate(data, leads):
    record = load(data / "mitdb/207")
    vitals = Vitals(*record.signals(leads))
    for start_s, end_s in record.flutter_s:
        assert not (vitals["heart_rate"][round(start_s) + 5 : int(end_s)] < 150).any()
    assert vitals.labels("heart_rate")[1545:1638].count("fibrillation") > 60


@pytest.mark.parametrize("leads", [1, 2])
def test_no_false_asystole_in_the_arrhythmia_database(data, leads):
    """The first lead of 116 and 208 shows nothing at all while its amplifier is overloaded."""
    false = set()
    for record in arrhythmia(data):
        vitals = Vitals(*record.signals(leads))
        for second in np.flatnonzero(vitals["pause"] >= 4):
            recent = (record.beats_s > second - 4) & (record.beats_s < second - 0.5)
            if recent.any():
                false.add((record.path.stem, second // 60))
        assert np.isfinite(vitals["heart_rate"]).mean() > 0.88, record.path.stem
    assert false <= ({("116", 22), ("116", 23), ("208", 23)} if leads == 1 else set())


def test_no_false_asystole_in_intensive_care(data):
    paths = sorted(data.glob("bidmc/bidmc??.hea"))
    assert paths
    for path in paths:
        raw, rate_hz = read_signals(path)
        names = [channel.name.strip(", ") for channel in open_recording(path).channels]
        vitals = Vitals(raw[:, [names.index("II")]], rate_hz)
        assert np.nanmax(vitals["pause"]) < 4, path.stem
        assert np.isfinite(vitals["heart_rate"]).mean() > 0.98, path.stem
