"""The rate loop, closed round the simulator."""

import asyncio
import random

import numpy as np
import pytest

from benchmarks.rate_control import RATES_HZ, TARGET_DB, noisy_fifth, run, white
from benchmarks.scoring import match_beats, reference_beats
from tests.support.rig import Rig

NOISY = white((0, 0))


def synthetic(noise, duration_s, config=None, rates=RATES_HZ, **device):
    rig = Rig({"ecg": {"rates": rates, "noise": noise}, **device}, config, block_ms=200)
    return rig.run(duration_s)


def changes(log, signal="ecg"):
    events = [e.details for e in log.of("event", name="rate") if e.details["signal"] == signal]
    return [(event["rate"], event["reason"]) for event in events]


def state(log):
    return log.of("status", link="streaming")[-1].adaptation["ecg"]


@pytest.mark.parametrize("name", ["101", "108", "119"])
def test_it_goes_up_with_the_noise_and_comes_back(data, name):
    result = run(data / "mitdb" / name, white((0, 25), (41, 0), (102, 25)), 140)

    assert result.rate_hz(41) == 250
    assert result.rate_hz(41 + 2) >= 1000
    assert result.rate_hz(102 + 9) == 250
    up = result.changes[0].details
    assert (up["reason"], up["previous"]) == ("below_target", 250)
    assert up["snr_db"] < 10 < up["window"]
    assert result.log.gaps == []
    assert np.abs(result.log.of("wave", signal="ecg").steps_s).max() < 0.001


@pytest.mark.parametrize(("name", "snr_db"), [("101", 0), ("208", 5), ("119", 8), ("112", 12)])
def test_in_steady_noise_it_rests_on_the_target(data, name, snr_db):
    result = run(data / "mitdb" / name, white((0, snr_db)), 330)
    assert (np.diff(result.changes.t) >= 300).all()
    assert result.honest_share() >= 0.9
    assert np.median(result.true_snrs_db()[3:]) == pytest.approx(TARGET_DB + 1.5, abs=3)


@pytest.mark.parametrize("name", ["ma", "em"])
def test_recorded_noise_does_not_keep_it_at_the_ceiling(data, name):
    noise = [{"kind": "recorded", "source": str(data / "nstdb" / name), "snr_db": -12}]
    result = run(data / "mitdb/101", noise, 180)
    assert np.mean([status.rates["ecg"] == 4000 for status in result.statuses]) < 0.2


def test_it_saves_most_of_the_link_and_no_beats(data):
    loop, fixed = noisy_fifth(data / "mitdb/101")
    assert loop.link_bytes <= 0.4 * fixed.link_bytes
    assert loop.f1 >= fixed.f1 - 0.001
    saved = loop.statuses[-1].counters["bytes_saved"]
    assert saved == pytest.approx(fixed.link_bytes - loop.link_bytes, rel=0.25)


@pytest.mark.parametrize("source", ["ramp", "mitdb/101.hea"])
def test_two_hundred_switches_lose_no_sample_and_no_beat(data, source):
    async def switch(rig):
        rng, rate_hz = random.Random(1), 250
        await asyncio.sleep(2)
        for _ in range(200):
            rate_hz = rng.choice([rate for rate in RATES_HZ if rate != rate_hz])
            await rig.session.driver.set_rate("ecg", rate_hz)
            await asyncio.sleep(rng.uniform(0.1, 0.9))

    ecg = {"source": source if source == "ramp" else str(data / source), "rates": RATES_HZ}
    log = Rig({"ecg": ecg}, {"ecg": {"policy": "fixed"}}).run(300, switch)

    raw = log.of("raw")
    assert (len(changes(log)), log.gaps) == (200, [])
    assert np.abs(raw.steps_s).max() < 1e-4
    if source == "ramp":
        assert set(np.diff(np.round(raw.data[:, 0] / 0.01)) % 1000) == {1}
    else:
        end_s, reference_s = raw[-1].t - 1, reference_beats(data / source)
        beats_s = log.of("beat").between(0, end_s).t
        assert match_beats(reference_s[reference_s < end_s], beats_s, 0.02).f1 == 1


def test_short_bursts_move_the_rate_once():
    bursts = [step for at_s in range(20, 100, 20) for step in [(at_s, 0), (at_s + 1, 25)]]
    log = synthetic(white((0, 25), *bursts), 100)
    assert [reason for _, reason in changes(log)] == ["below_target", "above_target"]


def test_noise_that_comes_and_goes_soon_leaves_the_rate_up():
    spells = [step for at_s in range(20, 140, 20) for step in [(at_s, 0), (at_s + 13, 25)]]
    log = synthetic(white((0, 25), *spells), 140)
    assert log.of("event", name="rate").between(80, 140) == []
    assert changes(log)[-1][0] >= 1000


@pytest.mark.parametrize(("activity", "steps"), [("rest", 1), ("walking", 0)])
def test_with_an_accelerometer_it_hurries_only_if_the_body_stays_still(activity, steps):
    patient = {"changes": [{"at": 21, "activity": activity}]}
    log = synthetic(white((0, 25), (21, 0)), 27, accel={}, patient=patient)
    assert len(changes(log)) == steps


@pytest.mark.parametrize(("at_s", "duration_s"), [(0, 400), (20, 80)])
def test_it_backs_off_from_noise_that_a_higher_rate_does_not_thin(at_s, duration_s):
    noise = {"at": at_s, "kind": "band-limited", "low_hz": 0, "high_hz": 100, "snr_db": 0}
    log = synthetic([noise], duration_s)
    assert [reason for _, reason in changes(log)] == ["below_target", "no_gain"]
    assert changes(log)[-1][0] == 250
    assert state(log)["target_met"] is False


def test_it_backs_off_when_the_converter_gets_noisier_with_the_rate():
    rig = Rig({"ecg": {"rates": RATES_HZ}}, block_ms=200)
    feed, rng = rig.device.feeds["ecg"], np.random.default_rng(0)

    def sample(start_s, count, rate_hz):
        return feed.clean(start_s, count, rate_hz) + rng.normal(0, rate_hz**0.5 / 120, (count, 1))

    feed.sample = sample
    log = rig.run(300)
    assert [reason for _, reason in changes(log)] == ["below_target", "no_gain"]
    assert changes(log)[-1][0] == 250


@pytest.mark.parametrize(
    ("hold", "noise", "device"),
    [
        ("lead_off", NOISY, {"faults": [{"kind": "lead_off"}]}),
        ("loss", NOISY, {"faults": [{"kind": "drop", "probability": 0.3}]}),
        ("clipping", white((0, -60)), {}),
        ("motion", white((0, 25), (12, 0)), {"accel": {}, "patient": {"activity": "walking"}}),
    ],
)
def test_it_holds_while_the_record_cannot_be_judged(hold, noise, device):
    log = synthetic(noise, 50, **device)
    assert changes(log) == []
    assert (state(log)["hold"], state(log)["target_met"]) == (hold, None)


def test_signals_share_the_links_budget():
    ppg = {"rates": [100, 200, 400, 800, 1600], "noise": white((0, -8))}
    log = synthetic(NOISY, 120, {"link_bytes_per_s": 5000}, ppg=ppg)
    before, after = log.of("status").between(60, 120)[0], log.of("status", link="streaming")[-1]
    used = (after.counters["link_bytes"] - before.counters["link_bytes"]) / (after.t - before.t)
    assert 2500 < used < 5500
    assert changes(log, "ecg")
    assert changes(log, "ppg")
    assert False in [signal["target_met"] for signal in after.adaptation.values()]


@pytest.mark.parametrize("fault", ["refuse_rate", "ignore_rate"])
def test_a_device_that_does_not_follow_is_asked_ever_more_rarely(fault, caplog):
    log = synthetic(NOISY, 270, faults=[{"kind": fault, "duration": 150}])
    assert caplog.text.count("stays off") == 3
    assert (log.gaps, log.of("status", link="down")) == ([], [])
    assert state(log.between(0, 150))["hold"] == "unconfirmed"
    assert [reason for _, reason in changes(log)] == ["below_target"]


@pytest.mark.parametrize("delay_s", [2, 15])
def test_a_slow_device_switches_once(delay_s):
    log = synthetic(NOISY, 90, faults=[{"kind": "slow_rate", "delay": delay_s}])
    assert [reason for _, reason in changes(log)] == ["below_target"]
    assert log.gaps == []


def test_a_device_outside_the_limits_is_brought_inside():
    log = synthetic([], 40, {"ecg": {"min_rate_hz": 400}}, rates=[125, 250, 500, 1000])
    assert changes(log) == [(500, "limits")]


def test_the_published_rule_climbs_step_by_step_and_never_comes_down():
    log = synthetic(white((0, 5), (60, 25)), 150, {"ecg": {"policy": "plateau"}})
    rates_hz = [rate for rate, _ in changes(log)]
    assert rates_hz
    assert rates_hz == RATES_HZ[1 : len(rates_hz) + 1]


def test_the_fixed_policy_does_nothing():
    log = synthetic(NOISY, 40, {"ecg": {"policy": "fixed"}})
    assert (changes(log), state(log)["window"], state(log)["target_met"]) == ([], 1, False)


def test_on_a_fixed_rate_the_window_cleans_the_wave_and_goes_when_the_noise_does(data):
    record, noise = data / "mitdb/119", white((0, -3), (60, 25))
    adaptive = run(record, noise, 90, [1000])
    plain = run(record, noise, 90, [1000], config={"ecg": {"policy": "fixed"}})

    windows = [status.adaptation["ecg"]["window"] for status in adaptive.statuses]
    assert 9 <= max(windows) <= 20
    assert windows[-1] == 1
    assert (adaptive.true_snrs_db() - plain.true_snrs_db())[1:6].min() > 0.5
