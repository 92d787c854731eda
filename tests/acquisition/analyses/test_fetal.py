import numpy as np
import pytest

from acquisition.analyses.findings import RateFloor
from benchmarks import fetal as benchmark
from benchmarks.scoring import match_beats
from tests.support.abdomen import play, synthetic
from tests.support.rig import Rig


def f1(patient, run, start_s, stop_s):
    found_s = run.log.of("beat", source="fetal").between(start_s, stop_s).t
    return match_beats(patient.fetal_beats_s(start_s, stop_s), found_s, 0.05).f1


@pytest.fixture(scope="module")
def usual():
    patient, leads = synthetic(40, heart_rate=80)
    return patient, leads, play(leads, frame_s=0.04)


@pytest.fixture(autouse=True)
def _no_analysis_fails(caplog):
    yield
    assert not caplog.get_records("call")


def test_both_hearts_are_found_from_the_first_second_to_the_last(usual):
    patient, _, run = usual
    assert f1(patient, run, 0, 40) > 0.99
    assert match_beats(patient.beats_s(0, 40), run.beats_s("maternal"), 0.05).f1 > 0.99
    np.testing.assert_allclose(run.vital(start_s=15), 140, atol=8)
    np.testing.assert_allclose(run.vital("maternal_heart_rate", 15), 80, atol=5)
    assert run.vital("fetal_quality", 15).min() > 0.7


def test_beats_come_within_3_s_after_a_warm_up_of_15_s(usual):
    run = usual[2]
    assert all(b.t + run.delays_s[b] < max(b.t + 3, 15) for b in run.log.of("beat"))


def test_the_wave_is_the_fetal_ecg(usual):
    patient, leads, run = usual
    fetus = (leads - synthetic(40, heart_rate=80, fetal_size=0)[1])[::2]
    blocks = run.log.of("wave", signal="fetal")
    assert np.abs(blocks.steps_s).max() < 1e-3
    wave = blocks.data[:, 0]
    peaks = blocks.times.searchsorted(patient.fetal_beats_s(1, 39))
    near = wave[peaks[:, None] + np.arange(-8, 9)]
    height = np.ptp(fetus, axis=0).max()
    np.testing.assert_allclose(np.ptp(near, axis=1), height, rtol=0.35)
    assert np.corrcoef(near.mean(axis=0), near)[0].min() > 0.85
    assert np.nanmedian(np.abs(wave)) < 0.05 * height

    average = run.log.of("average", signal="fetal")[-1]
    assert average.beats > 30
    assert np.ptp(average.data) == pytest.approx(height, rel=0.25)
    assert np.abs(run.beats_s() - average.t - average.marks["r"]).min() < 0.01


def test_results_do_not_depend_on_the_blocks(usual):
    _, leads, run = usual
    other = play(leads, frame_s=0.73)
    np.testing.assert_allclose(other.beats_s(), run.beats_s(), atol=1e-6)
    for name in ("fetal_heart_rate", "uterine_activity"):
        np.testing.assert_allclose(other.vital(name), run.vital(name), atol=1e-3)


def test_the_bandwidth_sets_a_floor_for_the_rate(usual):
    floors_hz = [floor.rate_hz for floor in usual[2].patient.between(RateFloor, 0, 40)]
    assert 180 <= min(floors_hz) <= max(floors_hz) <= 400


@pytest.mark.parametrize(("rate_hz", "count"), [(250, 2), (2000, 8), (500, 12)])
def test_any_rate_and_number_of_leads(rate_hz, count):
    patient, leads = synthetic(18, rate_hz, heart_rate=80)
    rng = np.random.default_rng(0)
    mixed = leads @ rng.normal(size=(4, count)) + rng.normal(0, 0.001, (len(leads), count))
    assert f1(patient, play(mixed, rate_hz), 0, 18) > 0.98


@pytest.mark.parametrize("value", [np.nan, 0.0, 3.0])
def test_a_lead_dies_and_returns(usual, value):
    patient, leads, _ = usual
    leads = leads.copy()
    leads[9000:14_000, 0] = value
    assert f1(patient, play(leads), 0, 40) > 0.97


def test_missing_samples_and_mains():
    patient, leads = synthetic(30, heart_rate=80, noise=[{"kind": "mains", "snr_db": -10}])
    for start in range(700, len(leads), 1100):
        leads[start : start + 10] = np.nan
    assert f1(patient, play(leads), 0, 30) > 0.96


@pytest.mark.parametrize("lost_s", [(5, 15), (16, 26)])
def test_a_gap_shifts_and_invents_nothing(usual, lost_s):
    patient, leads, _ = usual
    run = play(leads, lost_s=lost_s)
    assert match_beats(patient.fetal_beats_s(0, 40), run.beats_s(), 0.05).invented == 0
    assert f1(patient, run, lost_s[1] + 1, 40) > 0.98
    assert np.isnan(run.vital("uterine_activity", lost_s[1], lost_s[1] + 8)).all()


def test_the_fetus_turns():
    patient, leads = synthetic(45, heart_rate=80)
    mother = synthetic(45, heart_rate=80, fetal_size=0)[1]
    leads[12_500:] = (mother + (leads - mother)[:, [1, 2, 3, 0]] * [1, -1, -1, 1])[12_500:]
    run = play(leads)
    assert f1(patient, run, 30, 45) > 0.98
    assert match_beats(patient.fetal_beats_s(0, 45), run.beats_s(), 0.05).invented <= 1


def test_a_rate_change_on_a_live_device():
    noise = [{"at": 0, "kind": "white", "snr_db": 40}, {"at": 16, "kind": "white", "snr_db": 16}]
    signal = {"rates": [500, 1000, 2000], "noise": noise}
    rig = Rig({"port": "port", "abdominal": signal}, {"abdominal": {"target_snr_db": 25}})
    log = rig.run(45)
    assert log.of("event", name="rate").between(16, 38)
    found_s = log.of("beat", source="fetal").between(0, 40).t
    assert match_beats(rig.device.patient.fetal_beats_s(0, 40), found_s, 0.05).f1 > 0.97


def test_a_small_fetus_vanishes():
    run = benchmark.vanishing_fetus(seed=1, duration_s=90)
    np.testing.assert_allclose(run.vital(start_s=15, stop_s=40), 140, atol=8)
    assert np.isnan(run.vital(start_s=44)).all()
    assert run.beats_s().max() < 40.1
    assert np.isnan(run.log.of("wave", signal="fetal").between(42, 90).data).all()
    np.testing.assert_allclose(run.vital("maternal_heart_rate", 15), 80, atol=5)


@pytest.mark.parametrize(
    ("maternal", "fetal", "size"), [(70, 140, 0.25), (100, 65, 0.25), (80, 220, 0.25), (80, 140, 2)]
)
def test_unusual_pairs_of_hearts(maternal, fetal, size):
    _, leads = synthetic(25, heart_rate=maternal, fetal_rate=fetal, fetal_size=size)
    run = play(leads)
    np.testing.assert_allclose(run.vital(start_s=15), fetal, rtol=0.06)
    np.testing.assert_allclose(run.vital("maternal_heart_rate", 15), maternal, rtol=0.06)


def test_rates_that_coincide_give_no_value():
    _, leads = synthetic(
        70, heart_rate=95, changes=[{"at": 20, "heart_rate": 125, "fetal_rate": 125}]
    )
    vitals = play(leads).log.of("vital", name="fetal_heart_rate").between(28, 70)
    assert {(vital.value, vital.label) for vital in vitals} == {(None, "coincident")}


@pytest.mark.parametrize("scale", [0, 0.05, np.nan])
def test_no_heart_gives_nothing(scale):
    run = play(scale * np.random.default_rng(0).normal(size=(10_000, 3)))
    assert not run.log.of("beat")
    assert np.isnan([run.vital(), run.vital("maternal_heart_rate")]).all()


def test_noise_in_place_of_the_signal_withdraws_both_rates(usual):
    leads = usual[1].copy()
    leads[10_000:] = np.random.default_rng(0).normal(0, 0.3, (10_000, 4))
    run = play(leads)
    assert np.isnan([run.vital(start_s=24), run.vital("maternal_heart_rate", 24)]).all()
    assert run.beats_s().max() < 20.1


def test_noise_that_hides_only_the_fetus_is_not_taken_for_it():
    _, leads = synthetic(
        40, 250, heart_rate=80, changes=[{"at": 20, "fetal_size": 0}], fetal_size=0.1
    )
    leads[5000:] += np.random.default_rng(0).normal(0, 0.02, (5000, 4))
    run = play(leads, 250)
    assert np.isnan(run.vital(start_s=24)).all()
    np.testing.assert_allclose(run.vital("maternal_heart_rate", 15), 80, atol=5)


def test_a_fetus_in_step_with_the_mother_is_not_reported():
    _, leads = synthetic(30, heart_rate=120, fetal_rate=120.2, variability=0, seed=2)
    vitals = play(leads).log.of("vital", name="fetal_heart_rate").between(20, 30)
    assert {(vital.value, vital.label) for vital in vitals} == {(None, "coincident")}


def test_patterns_of_the_rate():
    changes = [{"at": 190, "fetal_rate": 100}, {"at": 220, "fetal_rate": 140}]
    _, leads = synthetic(240, 250, heart_rate=80, changes=changes)
    run = play(leads[:, :2].copy(), 250)
    (up,), (down,) = (run.log.of("event", name=n) for n in ("acceleration", "deceleration"))
    assert 85 < up.t < 160
    assert (down.t, down.details["duration_s"]) == pytest.approx((190, 30), abs=4)
    assert down.details["amplitude_bpm"] == pytest.approx(40, abs=6)
    assert np.isnan(run.vital("fetal_baseline", 0, 120)).all()
    assert run.vital("fetal_baseline")[-1] == pytest.approx(140, abs=2)
    assert 3 < run.vital("fetal_variability", 80, 81) < 15
    assert 2 < run.vital("fetal_stv")[-1] < 15
    assert run.vital("fetal_ac")[-1] < 0 < run.vital("fetal_dc")[-1]


def test_uterine_activity_follows_a_burst_in_the_low_band():
    _, leads = synthetic(60, 250)
    times_s = np.arange(len(leads))[:, None] / 250
    run = play(leads + 0.1 * np.sin(np.pi * times_s) * (times_s > 30), 250)
    assert run.vital("uterine_activity", 20, 30).max() < 10
    np.testing.assert_allclose(run.vital("uterine_activity", 54), 65, rtol=0.1)
    assert {v.label for v in run.log.of("vital", name="uterine_activity")} == {"experimental"}


def test_cross_channels_can_be_switched_on(usual):
    patient, leads, _ = usual
    pair = leads[:10_000, :2].copy()
    widened = play(pair, stages={"cross_channels": {}})
    assert f1(patient, widened, 0, 20) > 0.95
    assert not np.array_equal(widened.beats_s(), play(pair).beats_s())


def test_challenge_records(data):
    assert np.mean([benchmark.four_leads(path) for path in benchmark.challenge(data)[1::3]]) > 99


def test_two_leads_and_250_hz(data):
    paths = benchmark.challenge(data)[::8]
    assert np.mean([benchmark.two_leads(path) for path in paths]) > 97.5
    assert np.mean([benchmark.at_250_hz(path) for path in paths]) > 98.3


def test_a_record_in_labour(data):
    assert benchmark.four_leads(data / "adfecgdb/r04.edf") > 99.5


def test_adults_have_no_fetus(data):
    paths = [data / f"mitdb/{name}.hea" for name in (104, 119, 203, 207, 208)]
    paths += [data / "bidmc/bidmc12.hea", data / "twelve_lead/s0010_re.hea"]
    assert np.isnan(benchmark.adult_rates(paths, 60)).mean() > 0.99
