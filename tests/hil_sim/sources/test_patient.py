import numpy as np
import pytest
from scipy.signal import find_peaks

from hil_sim.sources import Feed, Patient, PatientSpec, SignalSpec
from hil_sim.sources.heart import LEADS


def body(**keys):
    return Patient(PatientSpec(**keys), seed=3)


def measure(patient, kind, start_s, seconds, rate_hz, **keys):
    feed = Feed(kind, SignalSpec(**keys), patient, seed=0)
    return feed.sample(start_s, round(seconds * rate_hz), rate_hz)


def per_minute(events_s):
    return 60 / np.diff(events_s)


def test_rates_follow_the_schedule():
    rates = [(60, 120), (120, 0), (130, 40)]
    changes = [{"at": at, "heart_rate": rate} for at, rate in rates]
    patient = body(changes=[*changes, {"at": 100, "breathing_rate": 0}])
    for start_s, stop_s, rate in ((0, 60, 72), (60, 120, 120), (130, 230, 40)):
        assert per_minute(patient.beats_s(start_s, stop_s)).mean() == pytest.approx(rate, rel=0.02)
    assert not len(patient.beats_s(120, 130))
    assert per_minute(patient.breaths_s(0, 100)).mean() == pytest.approx(15, rel=0.03)
    assert not len(patient.breaths_s(100, 200))
    assert np.abs(measure(patient, "ecg", 121, 8, 250)).max() < 0.08


@pytest.mark.parametrize("start_s", [0, 30 * 86400])
def test_the_truth_does_not_depend_on_how_it_is_asked(start_s):
    patient = body()
    parts = [patient.beats_s(start_s + n * 0.25, start_s + (n + 1) * 0.25) for n in range(80)]
    whole = patient.beats_s(start_s, start_s + 20)
    assert 22 <= len(whole) <= 26
    np.testing.assert_allclose(np.concatenate(parts), whole, rtol=0, atol=1e-7)


def test_the_heart_hurries_on_breathing_in_unless_variability_is_off():
    patient = body()
    beats_s = patient.beats_s(0, 300)
    assert 0.02 < np.diff(beats_s).std() < 0.06
    assert np.corrcoef(per_minute(beats_s), np.diff(patient.breath(beats_s)))[0, 1] > 0.6
    np.testing.assert_allclose(per_minute(body(variability=0).beats_s(0, 60)), 72)


@pytest.mark.parametrize("heart_rate", [30, 72, 150, 250])
def test_r_peaks_and_systolic_peaks_lie_at_the_truth(heart_rate):
    patient = body(heart_rate=heart_rate)
    start_s, stop_s = patient.beats_s(70, 100)[[0, -1]] - 0.09
    ecg = measure(patient, "ecg", start_s, stop_s - start_s, 1000)[:, 0]
    found_s = start_s + find_peaks(ecg, height=0.75, distance=100)[0] / 1000
    np.testing.assert_allclose(found_s, patient.beats_s(start_s, stop_s), atol=0.002)
    infrared = measure(patient, "ppg", start_s + 0.3, stop_s - start_s, 500)[:, 1]
    found_s = start_s + 0.3 + find_peaks(-infrared, prominence=400)[0] / 500
    np.testing.assert_allclose(found_s, patient.pulses_s(start_s + 0.3, stop_s + 0.3), atol=0.015)


def test_twelve_leads_obey_einthoven_and_the_r_wave_progresses():
    ecg = dict(zip(LEADS, measure(body(), "ecg", 0, 10, 360, channels=LEADS).T, strict=True))
    np.testing.assert_allclose(ecg["I"] + ecg["III"], ecg["II"], atol=1e-12)
    np.testing.assert_allclose(ecg["aVR"] + ecg["aVL"] + ecg["aVF"], 0, atol=1e-12)
    r_to_s = [ecg[f"V{n}"].max() / -ecg[f"V{n}"].min() for n in range(1, 7)]
    assert r_to_s == sorted(r_to_s)
    assert r_to_s[1] < 1 < r_to_s[3]


@pytest.mark.parametrize("heart_rate", [45, 60, 120])
def test_the_corrected_qt_is_normal_at_any_rate(heart_rate):
    patient = body(heart_rate=heart_rate, breathing_rate=0, variability=0)
    ecg = measure(patient, "ecg", 0, 31, 500)[:, 0]
    beat = ecg[np.rint(patient.beats_s(0, 30) * 500).astype(int)[:, None] + np.arange(230)]
    t_wave = beat.mean(axis=0)[50:] - np.percentile(ecg, 15)
    t_wave = t_wave[: round(0.65 * 60 / heart_rate * 500) - 50]
    end = t_wave.argmax() + np.argmax(t_wave[t_wave.argmax() :] < 0.1 * t_wave.max())
    qt_s = 0.042 + (50 + end) / 500
    assert 0.36 < qt_s * np.sqrt(heart_rate / 60) < 0.43


def test_the_ratio_of_ratios_gives_the_saturation():
    patient = body(changes=[{"at": 20, "spo2": 85}])
    for start_s, spo2 in ((0, 97), (30, 85)):
        counts = measure(patient, "ppg", start_s, 15, 100)
        red, infrared = counts.std(axis=0) / counts.mean(axis=0)
        assert patient.spo2(start_s) == spo2
        assert 110 - 25 * red / infrared == pytest.approx(spo2, abs=0.2)


def test_the_fetus_has_its_size_and_can_be_removed():
    patient = body(fetal_size=1 / 15, changes=[{"at": 60, "fetal_rate": 0}])
    mother = measure(body(fetal_rate=0), "abdominal", 0, 70, 1000)
    fetus = measure(patient, "abdominal", 0, 70, 1000) - mother

    def height(leads, beats_s):
        windows = np.rint(beats_s * 1000).astype(int)[:, None] + np.arange(-50, 50)
        return np.ptp(leads[windows].mean(axis=0), axis=0).mean()

    ratio = height(fetus, patient.fetal_beats_s(1, 59)) / height(mother, patient.beats_s(1, 59))
    assert ratio == pytest.approx(1 / 15, rel=0.05)
    assert not len(patient.fetal_beats_s(60, 70))
    assert np.abs(fetus[61_000:]).max() < 1e-9


def test_the_fetal_rate_varies_and_accelerates():
    beats_s = body().fetal_beats_s(0, 240)
    rate = per_minute(beats_s)
    assert np.median(rate) == pytest.approx(140, abs=1.5)
    assert 1 < rate[:150].std() < 5
    assert np.ptp(beats_s[1:][rate > 155]) > 12


@pytest.mark.parametrize(
    ("posture", "gravity"),
    [("upright", [0, -1, 0]), ("supine", [0, 0, 1]), ("prone", [0, 0, -1]), ("left", [1, 0, 0])],
)
def test_gravity_shows_the_posture(posture, gravity):
    mean = measure(body(posture=posture), "accel", 0, 8, 50).mean(axis=0)
    np.testing.assert_allclose(mean, gravity, atol=0.01)


def test_getting_up_walking_and_falling():
    changes = [{"at": 5, "activity": "walking"}, {"at": 20, "activity": "fall"}]
    patient = body(posture="left", changes=[*changes, {"at": 30, "heart_rate": 100}])
    accel = measure(patient, "accel", 0, 40, 100)
    size = np.linalg.norm(accel, axis=1)
    assert np.abs(np.fft.rfft(size[1000:2000] - 1)).argmax() / 10 == 1.8
    assert size[2000:2055].min() < 0.4
    assert size.max() > 3
    np.testing.assert_allclose(patient.falls_s(0, 40), [size.argmax() / 100], atol=0.02)
    assert np.abs(accel[2300:] - [0, 0, 1]).max() < 0.03
