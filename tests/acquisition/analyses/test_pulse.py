"""Pulses, pulse rate, perfusion and SpO2, against the simulator's truth."""

import numpy as np
import pytest
from scipy import signal
from scipy.interpolate import PchipInterpolator

from acquisition.options import PpgOptions
from benchmarks.scoring import match_beats
from tests.support.arrays import play
from tests.support.rig import Rig
from tests.support.sensors import labels, patient, qualities, sense, values


def wrong_pulses(log, who, start_s, stop_s, tolerance_s=0.04):
    """How many true pulses were missed, and how many invented, away from the span's edges."""
    true_s = who.pulses_s(start_s, stop_s)
    found_s = log.of("beat", source="ppg").between(true_s[0] - 0.1, true_s[-1] + 0.1).t
    score = match_beats(true_s, found_s, tolerance_s)
    return score.missed, score.invented


def noise(kind, count, rate_hz=50, seed=0):
    rng = np.random.default_rng(seed)
    white = rng.normal(size=count)
    if isinstance(kind, tuple):
        return signal.sosfilt(signal.butter(4, kind, "band", fs=rate_hz, output="sos"), white)
    return {
        "white": white,
        "drift": white.cumsum(),
        "spikes": white * (rng.random(count) < 0.03),
        "last bit": np.round(white / 4),
        "flicker": np.sin(2 * np.pi * 2.03 * np.arange(count) / rate_hz) + white / 50,
    }[kind]


NOISES = ["white", "drift", "spikes", "last bit", "flicker", (0.1, 1), (0.5, 3), (1, 2), (2, 5)]


def test_a_device_s_pulses_and_vitals_are_the_patient_s():
    changes = [{"at": 15, "spo2": 85}]
    log = Rig({"ppg": {}, "patient": {"heart_rate": 84, "changes": changes}}).run(30)

    assert len(log.of("beat", source="ppg").between(5, 25)) == pytest.approx(28, abs=1)
    assert values(log, "pulse_rate", 6, 28) == pytest.approx(84, abs=4)
    assert values(log, "perfusion_index", 6, 28) == pytest.approx(2, abs=0.2)
    assert values(log, "spo2", 6, 15) == pytest.approx(97, abs=0.5)
    assert values(log, "spo2", 23, 28) == pytest.approx(85, abs=0.5)
    assert labels(log, "spo2", 6, 28) == {"uncalibrated"}
    assert labels(log, "ppg_quality", 6, 28) == {"good"}
    assert qualities(log, "pulse_rate", 6, 28).min() > 0.8
    assert not log.of("vital", name="pulse_arrival")


@pytest.mark.parametrize("rate_hz", [25, 500])
@pytest.mark.parametrize("heart_rate", [30, 72, 160, 250])
def test_each_pulse_is_found_at_its_systolic_peak(heart_rate, rate_hz):
    who = patient(heart_rate=heart_rate)
    log = play(rate_hz, ppg=sense(who, "ppg", 30, rate_hz))

    assert wrong_pulses(log, who, 4, 28) == (0, 0)
    assert values(log, "pulse_rate", 13, 29) == pytest.approx(heart_rate, rel=0.05)
    assert qualities(log, "pulse_rate", 13, 29).min() >= 0.5


def train(corners, peaks_s, rate_hz=100):
    """Pulses drawn smoothly through (seconds from the peak, height), on a breathing baseline."""
    times_s = np.arange(0, peaks_s[-1] + 1, 1 / rate_hz)
    curve = PchipInterpolator(*zip(*corners, strict=True), extrapolate=False)
    wave = np.nansum([curve(times_s - peak_s) for peak_s in peaks_s], axis=0)
    wave += 0.05 * np.sin(1.5 * times_s) + noise("white", len(wave)) / 300
    return play(rate_hz, ppg={"PLETH": wave})


SHAPES = {
    "creeping foot": [(-0.6, 0), (-0.16, 0.15), (0, 1), (0.35, 0)],
    "even slopes": [(-0.25, 0), (0, 1), (0.25, 0)],
    "steeper fall": [(-0.2, 0), (0, 1), (0.17, 0)],
    "rounded": [(-0.4, 0), (0, 1), (0.3, 0.6), (0.7, 0)],
    "tall dicrotic wave": [(-0.12, 0), (0, 1), (0.18, 0.1), (0.3, 0.55), (0.5, 0)],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_no_one_trait_of_shape_vetoes_a_pulse(shape):
    peaks_s = np.arange(1, 30, 1.1)
    log = train(SHAPES[shape], peaks_s)
    assert log.of("beat").between(3.9, 29).t == pytest.approx(peaks_s[3:-1], abs=0.06)
    assert values(log, "pulse_rate", 9, 29) == pytest.approx(60 / 1.1, abs=1)


@pytest.mark.parametrize("interval_s", [(3, 3), (0.4, 1.2), (0.3, 0.55)], ids=str)
def test_very_slow_and_irregular_pulses_are_found(interval_s):
    peaks_s = np.cumsum(np.random.default_rng(0).uniform(*interval_s, 40))
    log = train([(-0.14, 0), (0, 1), (0.2, 0.45), (0.7, 0)], peaks_s)
    assert log.of("beat").between(peaks_s[6] - 0.1, peaks_s[-2] + 0.1).t == pytest.approx(
        peaks_s[6:-1], abs=0.04
    )
    assert not np.isnan(values(log, "pulse_rate", peaks_s[12], peaks_s[-1])).any()


@pytest.mark.parametrize("interval_s", [0.58, 1.0])
def test_the_ringing_of_a_sensor_that_blocks_the_level_is_not_counted(interval_s):
    peaks_s = np.arange(1, 30, interval_s)
    log = train([(-0.16, 0), (0, 1), (0.15, -0.35), (0.29, 0.25), (0.42, 0)], peaks_s)
    assert values(log, "pulse_rate", 9, 29) == pytest.approx(60 / interval_s, abs=1)


def test_a_fast_pulse_that_alternates_in_height_is_not_halved():
    cycles = np.arange(3000) / 100 * 170 / 60
    heights = np.where(cycles.astype(int) % 2, 1, 0.6)
    log = play(100, ppg={"PLETH": heights * np.interp(cycles % 1, [0, 0.3, 1], [0, 1, 0])})
    assert values(log, "pulse_rate", 10, 29) == pytest.approx(170, abs=3)


def test_the_last_pulse_before_the_end_is_kept():
    who = patient(variability=0)
    last_s = who.pulses_s(0, 15)[-1]
    log = play(100, ppg=sense(who, "ppg", round(last_s + 0.2, 2), 100))
    assert log.of("beat").t[-1] == pytest.approx(last_s, abs=0.04)


def test_a_monitor_s_ripple_is_no_pulse():
    assert not play(125, ppg={"PLETH": np.arange(5000) % 25 == 0}).of("beat")


@pytest.mark.parametrize("new_rate", [40, 120])
def test_the_rate_follows_a_step_within_8_s(new_rate):
    who = patient(heart_rate=80, changes=[{"at": 15, "heart_rate": new_rate}])
    log = play(50, ppg=sense(who, "ppg", 30, 50))
    assert values(log, "pulse_rate", 23, 29) == pytest.approx(new_rate, rel=0.05)
    assert wrong_pulses(log, who, 2, 28) == (0, 0)


@pytest.mark.parametrize("gain", [1e-6, -1e-3, 1e3])
def test_a_bare_wave_gives_pulses_either_way_up_but_no_perfusion(gain):
    who = patient()
    light = sense(who, "ppg", 20, 50)["infrared"]
    log = play(50, ppg={"PLETH": gain * (light - light.mean())})

    assert wrong_pulses(log, who, 2, 18) == (0, 0)
    assert np.isnan(values(log, "perfusion_index")).all()
    assert labels(log, "perfusion_index", 8, 19) == {"no_dc"}
    assert not log.of("vital", name="spo2")


def test_a_fivefold_drop_loses_no_pulse():
    who = patient()
    light = sense(who, "ppg", 30, 50)["infrared"]
    wave = (light.mean() - light) * np.where(np.arange(1500) < 750, 1, 0.2)
    log = play(50, ppg={"PLETH": wave})
    assert wrong_pulses(log, who, 2, 28) == (0, 0)
    assert values(log, "pulse_rate", 20, 29) == pytest.approx(72, abs=4)


def test_pulses_are_found_in_noise():
    who = patient()
    log = play(100, ppg=sense(who, "ppg", 40, 100, noise=[{"kind": "white", "snr_db": 8}]))
    assert wrong_pulses(log, who, 4, 37, tolerance_s=0.08) == (0, 0)
    assert values(log, "pulse_rate", 10, 39) == pytest.approx(72, abs=4)
    assert np.nanmean(values(log, "spo2", 10, 39)) == pytest.approx(97, abs=1.5)


@pytest.mark.parametrize("kind", NOISES, ids=str)
def test_noise_gives_no_pulse_and_no_rate(kind):
    log = play(50, frame_s=10, ppg={"green": 1e5 + 500 * noise(kind, 50 * 200)})
    assert not log.of("beat")
    for name in ("pulse_rate", "perfusion_index", "resp_rate"):
        assert np.isnan(values(log, name)).all()


@pytest.mark.parametrize("level", [0, -1.5, 120_000])
def test_a_flat_line_is_called_flat(level):
    log = play(50, ppg={"green": np.full(500, level)})
    assert np.isnan(values(log, "pulse_rate")).all()
    assert labels(log, "ppg_quality", 4, 9) == {"flat"}


@pytest.mark.parametrize("count", [1, 2, 60])
def test_a_short_stream_gives_no_value(count):
    log = play(50, ppg=sense(patient(), "ppg", count / 50, 50))
    assert not log.of("event")
    assert set(log.of("vital", name="pulse_rate").values) <= {None}


@pytest.mark.parametrize(("heart_rate", "breathing_rate"), [(35, 15), (72, 40), (180, 30)])
def test_the_rate_ends_within_3_s_of_the_last_pulse_and_returns(heart_rate, breathing_rate):
    changes = [{"at": 15, "heart_rate": 0}, {"at": 45, "heart_rate": 72}]
    who = patient(heart_rate=heart_rate, breathing_rate=breathing_rate, changes=changes)
    log = play(50, ppg=sense(who, "ppg", 60, 50))
    last_s = who.pulses_s(0, 20)[-1]

    assert values(log, "pulse_rate", 12, 15) == pytest.approx(heart_rate, rel=0.08)
    for name in ("pulse_rate", "spo2", "perfusion_index"):
        assert np.isnan(values(log, name, last_s + 3, 45)).all()
    assert not log.of("beat").between(last_s + 0.1, 45)
    assert values(log, "pulse_rate", 54, 59) == pytest.approx(72, abs=5)


@pytest.mark.parametrize("kind", NOISES, ids=str)
def test_noise_as_large_as_the_pulses_does_not_keep_their_rate_trusted(kind):
    light = sense(patient(), "ppg", 15, 50)["infrared"]
    after = noise(kind, 1000)[250:]
    after = light[-1] + (after - after[0]) * np.diff(light).std() / np.diff(after).std()
    log = play(50, ppg={"infrared": np.r_[light, after]})
    assert qualities(log, "pulse_rate", 14, 15) > 0.5
    assert qualities(log, "pulse_rate", 18).max() < 0.5


@pytest.mark.parametrize(("kind", "reach_s"), [("white", 1), ("drift", 1), ((0.5, 3), 3)], ids=str)
def test_pulses_that_return_reach_only_a_little_into_the_noise_before_them(kind, reach_s):
    who = patient()
    light = sense(who, "ppg", 45, 50)["infrared"]
    burst = noise(kind, 1000)[250:]
    light[750:1500] = light.mean() + (burst - burst.mean()) * light.std() / burst.std()
    log = play(50, ppg={"infrared": light})
    assert not log.of("beat").between(16, 30 - reach_s)
    assert wrong_pulses(log, who, 35, 43) == (0, 0)


def test_a_weak_pulse_is_found_but_a_dropped_beat_gets_none():
    who = patient(variability=0)
    light = sense(who, "ppg", 30, 50)["infrared"]
    peaks_s, wave = who.pulses_s(0, 30), light.max() - light
    for peak_s, gain in {peaks_s[12]: 0.15, peaks_s[24]: 0}.items():
        one = wave[round(50 * (peak_s - 0.15)) :][:42]
        line = np.linspace(one[0], one[-1], len(one))
        one[:] = line + gain * (one - line)
    found_s = (
        play(50, ppg={"PLETH": wave}).of("beat").between(peaks_s[3] - 0.1, peaks_s[30] - 0.1).t
    )
    assert found_s == pytest.approx(np.delete(peaks_s, 24)[3:29], abs=0.04)


@pytest.mark.parametrize("heart_rate", [80, 135])
def test_the_rate_is_tracked_through_walking_however_the_signals_come(heart_rate):
    who = patient(heart_rate=heart_rate, activity="walking")
    signals = {kind: sense(who, kind, 40, 50) for kind in ("ppg", "accel")}
    log, other = play(50, **signals), play(50, frame_s=0.3, **dict(reversed(signals.items())))
    assert values(log, "pulse_rate", 24, 39) == pytest.approx(heart_rate, abs=6)
    assert "tracked" in labels(log, "pulse_rate")
    np.testing.assert_array_equal(values(log, "pulse_rate"), values(other, "pulse_rate"))


@pytest.mark.parametrize("kind", [*NOISES, "steps"], ids=str)
def test_the_tracker_finds_no_rate_without_a_pulse(kind):
    who = patient(heart_rate=0, activity="walking" if kind == "steps" else "rest")
    light = sense(who, "ppg", 60, 50) if kind == "steps" else {"g": 1e5 + 500 * noise(kind, 3000)}
    log = play(50, ppg=light, accel=sense(who, "accel", 60, 50))
    assert np.isnan(values(log, "pulse_rate")).all()


def test_a_pulse_that_stops_is_called_pulseless_and_is_not_tracked_on():
    who = patient(changes=[{"at": 20, "heart_rate": 0}])
    log = play(50, **{kind: sense(who, kind, 35, 50) for kind in ("ppg", "accel")})
    assert labels(log, "ppg_quality", 24, 34) == {"pulseless"}
    assert np.isnan(values(log, "pulse_rate", 24)).all()


def test_a_pulse_that_stops_in_a_walk_is_not_tracked_on():
    who = patient(heart_rate=135, activity="walking", changes=[{"at": 40, "heart_rate": 0}])
    log = play(50, **{kind: sense(who, kind, 70, 50) for kind in ("ppg", "accel")})
    assert values(log, "pulse_rate", 30, 40) == pytest.approx(135, abs=6)
    assert np.isnan(values(log, "pulse_rate", 53)).all()


@pytest.mark.parametrize(("noisy_s", "share"), [(20, 0.08), (24, 0.3)])
def test_the_old_rate_is_not_tracked_on_when_noise_follows_the_last_pulse(noisy_s, share):
    who = patient(changes=[{"at": 20, "heart_rate": 0}])
    light = sense(who, "ppg", 40, 50)["infrared"]
    light[noisy_s * 50 :] += share * np.ptp(light[500:600]) * noise("white", 2000 - noisy_s * 50)
    log = play(50, ppg={"infrared": light}, accel=sense(who, "accel", 40, 50))
    assert "noisy" in labels(log, "ppg_quality", 24, 39)
    assert np.isnan(values(log, "pulse_rate", 24)).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_sensor_that_leaves_the_skin_in_a_walk_is_not_given_the_steps_rate(seed):
    axes = sense(patient(activity="walking"), "accel", 85, 50)
    pulses = sense(patient(heart_rate=135), "ppg", 85, 50)["infrared"]
    light = pulses / pulses.std() + 3 * axes["y"] / axes["y"].std()
    light[2250:] = light.mean() + noise("white", 2000, seed=seed)
    log = play(50, ppg={"infrared": light}, accel=axes)
    assert values(log, "pulse_rate", 35, 45) == pytest.approx(135, abs=6)
    assert np.isnan(values(log, "pulse_rate", 56)).all()


@pytest.mark.parametrize(
    ("rate_hz", "lamp_hz"), [(64, 120), (128, 120), (50, 60), (55, 100), (28, 50), (64, 50)]
)
def test_a_lamp_s_flicker_is_no_pulse_wherever_sampling_folds_it(rate_hz, lamp_hz):
    lamp = np.sin(2 * np.pi * 1.0003 * lamp_hz * np.arange(30 * rate_hz) / rate_hz)
    log = play(rate_hz, ppg={"green": 1000 + lamp + noise("white", len(lamp)) / 500})
    assert np.isnan(values(log, "pulse_rate")).all()
    assert not log.of("beat")


def test_a_sudden_tachycardia_at_rest_is_not_hidden_by_the_tracked_rate():
    changes = [{"at": 20, "rhythm": "ventricular_tachycardia", "ventricular_rate": 170}]
    who = patient(heart_rate=78, changes=changes)
    log = play(50, **{kind: sense(who, kind, 32, 50) for kind in ("ppg", "accel")})
    rates = values(log, "pulse_rate", 24, 31)
    assert rates[~np.isnan(rates)] == pytest.approx(170, abs=10)
    assert not np.isnan(rates[-3:]).any()


def test_a_curve_calibrates_spo2():
    options = [PpgOptions(spo2_curve=(100, -10, -10))]
    log = play(50, options=options, ppg=sense(patient(spo2=85), "ppg", 12, 50))  # The ratio is 1.
    assert values(log, "spo2", 7, 11) == pytest.approx(80, abs=0.5)
    assert labels(log, "spo2", 7, 11) == {None}


def test_ambient_light_is_taken_off():
    light = sense(patient(spo2=90), "ppg", 12, 50)
    room = 50_000 + 3000 * noise((0.5, 3), 600)
    lit = {"IR": light["infrared"] + room, "Red": light["red"] + room, "ambient": room}
    assert values(play(50, ppg=lit), "spo2", 7, 11) == pytest.approx(90, abs=0.5)


def test_a_dead_red_channel_gives_a_rate_but_no_spo2():
    light = sense(patient(), "ppg", 20, 50) | {"red": 9e4 + 300 * noise("white", 1000)}
    log = play(50, ppg=light)
    assert values(log, "pulse_rate", 7, 19) == pytest.approx(72, abs=4)
    assert np.isnan(values(log, "spo2")).all()


def test_clipped_light_gives_no_spo2():
    light = sense(patient(), "ppg", 12, 50)
    top = np.percentile(light["infrared"], 90)
    log = play(50, limits=(0, top), ppg=light | {"infrared": np.minimum(light["infrared"], top)})
    assert np.isnan(values(log, "spo2")).all()
    assert labels(log, "ppg_quality", 7, 11) == {"clipped"}


def test_a_probe_that_comes_off_is_named():
    faults = [{"at": 10, "kind": "lead_off", "duration": 5}]
    log = Rig({"ppg": {}, "faults": faults}).run(26)
    assert np.isnan(values(log, "pulse_rate", 11, 15)).all()
    assert labels(log, "ppg_quality", 11, 14) == {"lead_off"}
    assert not log.of("beat").between(10.1, 15)
    assert values(log, "pulse_rate", 22, 24) == pytest.approx(72, abs=4)


def test_a_hole_does_not_bend_the_rate():
    light = sense(patient(variability=0), "ppg", 25, 50)["infrared"]
    light[600:655] = np.nan
    rates = values(play(50, ppg={"infrared": light}), "pulse_rate", 7, 24)
    assert rates[~np.isnan(rates)] == pytest.approx(72, abs=1)
    assert not np.isnan(rates[-5:]).any()
