"""Activity, posture and falls, against the simulator's truth."""

import numpy as np
import pytest

from acquisition.analyses.patient import Patient
from acquisition.options import AccelOptions
from tests.support.arrays import play
from tests.support.rig import Rig
from tests.support.sensors import labels, patient, qualities, sense, values

WALK_THEN_LIE = [
    {"at": 5, "activity": "walking"},
    {"at": 20, "activity": "rest"},
    {"at": 25, "posture": "left"},
]


def worn(axes, order, names="xyz"):
    """The sensor turned, so that its channels carry these of the simulator's axes."""
    return {name: axes[axis] for name, axis in zip(names, order, strict=True)}


def test_a_device_reports_a_walk_and_a_fall():
    changes = [{"at": 4, "activity": "walking"}, {"at": 10, "activity": "fall"}]
    log = Rig({"accel": {}, "patient": {"changes": changes}}).run(18)

    (fall,) = log.of("event", name="fall")
    assert fall.t == pytest.approx(10.6, abs=0.05)
    assert fall.details["impact_g"] == pytest.approx(5, abs=1)
    assert values(log, "activity", 1, 4).max() < 0.02
    assert values(log, "activity", 6, 10) == pytest.approx(0.22, abs=0.03)
    assert labels(log, "activity", 6, 10) == {"moving"}
    assert labels(log, "posture", 1, 10) == {"upright"}
    assert labels(log, "posture", 13, 16) == {"lying"}


@pytest.mark.parametrize("rate_hz", [25, 52, 800])
@pytest.mark.parametrize("order", ["xyz", "yzx", "zxy"])
def test_a_fall_is_found_once_at_any_rate_however_the_sensor_is_worn(rate_hz, order):
    who = patient(changes=[{"at": 6, "activity": "fall", "posture": "prone"}])
    log = play(rate_hz, accel=worn(sense(who, "accel", 15, rate_hz), order))
    assert log.of("event", name="fall").t == pytest.approx(who.falls_s(0, 15), abs=0.05)


def test_lying_down_turning_over_and_a_knock_are_no_falls():
    postures = enumerate(["supine", "left", "prone", "right", "upright"], 1)
    who = patient(changes=[{"at": 5 * step, "posture": name} for step, name in postures])
    axes = sense(who, "accel", 40, 100)
    axes["z"][3300:3305] += 6
    log = play(100, accel=axes)

    assert not log.of("event", name="fall")
    assert set(values(log, "posture", 8, 25)) == {1}
    assert set(values(log, "posture", 28, 39)) == {0}


@pytest.mark.parametrize(
    ("order", "names", "options"),
    [
        ("yxz", "xyz", [AccelOptions(upright="-x")]),
        ("zxy", "xyz", [AccelOptions(upright="+z")]),
        ("zxy", ("frontal", "lateral", "Acc Vertical"), []),
    ],
)
def test_the_trunk_s_axis_is_given_by_an_option_or_a_name(order, names, options):
    axes = sense(patient(changes=[{"at": 5, "posture": "left"}]), "accel", 12, 25)
    log = play(25, options=options, accel=worn(axes, order, names))
    assert labels(log, "posture", 1, 5) == {"upright"}
    assert labels(log, "posture", 8, 11) == {"lying"}
    assert qualities(log, "posture", 1, 5).min() == 1


@pytest.mark.parametrize("order", ["xyz", "yxz"])
def test_an_assumed_axis_halves_the_quality_until_a_walk_shows_the_true_one(order):
    log = play(50, accel=worn(sense(patient(changes=WALK_THEN_LIE), "accel", 32, 50), order))
    assert set(qualities(log, "posture", 1, 14)) == {0.5}
    assert labels(log, "posture", 17, 25) == {"upright"}
    assert labels(log, "posture", 28, 31) == {"lying"}
    assert qualities(log, "posture", 17, 25).min() == 1


def test_bouncing_along_z_puts_the_axis_in_doubt():
    log = play(50, accel=worn(sense(patient(changes=WALK_THEN_LIE), "accel", 32, 50), "xzy"))
    assert np.isnan(values(log, "posture", 17, 31)).all()
    assert labels(log, "posture", 17, 31) == {"unknown_axis"}


@pytest.mark.parametrize("gain", [0, 9.81])
def test_a_dead_or_misscaled_sensor_gives_no_posture_and_no_fall(gain):
    axes = sense(patient(changes=[{"at": 5, "activity": "fall"}]), "accel", 12, 50)
    log = play(50, accel={name: gain * axis for name, axis in axes.items()})
    assert labels(log, "posture", 1, 11) == {"no_gravity"}
    assert not log.of("event", name="fall")


def faller(at_s=12):
    return patient(changes=[{"at": at_s, "activity": "fall"}])


def test_a_sensor_that_reads_a_quarter_of_the_truth_still_shows_a_fall():
    axes = {name: axis / 4 for name, axis in sense(faller(), "accel", 18, 50).items()}
    (fall,) = play(50, accel=axes).of("event", name="fall")
    assert fall.details["impact_g"] == pytest.approx(5, abs=1)


@pytest.mark.parametrize(("place", "kinds"), [("wrist", ["accel"]), (None, ["accel", "ppg"])])
def test_a_limb_has_falls_but_no_posture(place, kinds):
    log = play(50, worn=place, **{kind: sense(faller(), kind, 20, 50) for kind in kinds})
    assert log.of("event", name="fall").t == pytest.approx([12.6], abs=0.05)
    assert labels(log, "posture", 1, 19) == {"limb"}
    assert np.isnan(values(log, "posture")).all()


@pytest.mark.parametrize(("unrest_g", "count"), [(0.2, 1), (0.6, 0)])
def test_an_arm_may_stir_after_a_violent_fall_but_not_carry_on(unrest_g, count):
    axes = sense(faller(), "accel", 20, 100)
    axes["x"][1220:1320] += 1.8 * np.sin(np.arange(100) / 3)
    axes["x"][1400:] += 2**0.5 * unrest_g * np.sin(np.arange(600) / 3)
    assert len(play(100, worn="wrist", accel=axes).of("event", name="fall")) == count


def test_a_ppg_on_the_chest_has_a_posture():
    log = play(50, worn="chest", **{k: sense(patient(), k, 5, 50) for k in ("accel", "ppg")})
    assert labels(log, "posture", 1, 4) == {"upright"}


@pytest.mark.parametrize("knocks", [1, 12])
def test_an_arm_that_turns_and_knocks_or_claps_has_not_fallen(knocks):
    axes = sense(patient(changes=[{"at": 8, "posture": "left"}]), "accel", 20, 100)
    for knock in range(knocks):
        axes["z"][900 + 40 * knock :][:3] += 4 - knock / 20
    assert play(100, worn="chest", accel=axes).of("event", name="fall")
    assert not play(100, worn="wrist", accel=axes).of("event", name="fall")


def test_a_sensor_that_is_dropped_or_turned_about_has_not_fallen():
    dropped, turned = (sense(faller(), "accel", 18, 100) for _ in range(2))
    for axis in dropped.values():
        axis[1200:1255] = 0
    angles = 2 * np.pi * np.arange(500) / 500
    turned["x"][450:950], turned["y"][450:950] = np.sin(angles), -np.cos(angles)
    for axes in (dropped, turned):
        assert not play(100, accel=axes).of("event", name="fall")


@pytest.mark.parametrize(("fall_s", "count"), [(20, 0), (80, 1)])
def test_a_blow_soon_after_the_skin_was_left_is_no_fall(fall_s, count):
    signals = {kind: sense(faller(fall_s), kind, fall_s + 5, 50) for kind in ("accel", "ppg")}
    for colour in signals["ppg"].values():
        colour[500:] = 0
    assert len(play(50, worn="chest", **signals).of("event", name="fall")) == count


def test_movement_lowers_the_quality_of_another_device_on_that_patient():
    walker = patient(changes=[{"at": 15, "activity": "walking"}])
    bed, still = Patient(), patient()
    play(125, patient=bed, device="belt", accel=sense(walker, "accel", 30, 125))
    signals = {kind: sense(still, kind, 30, 125) for kind in ("ecg", "ppg")}
    calm, moved = play(125, **signals), play(125, patient=bed, **signals)

    for name in ("heart_rate", "pulse_rate", "spo2"):
        share = qualities(moved, name, 10, 29) / qualities(calm, name, 10, 29)
        assert share[:5] == pytest.approx(1)
        assert share[-5:].max() < 0.8
    assert labels(moved, "ppg_quality", 24, 29) == {"moving"}


def test_results_do_not_depend_on_blocks():
    axes = sense(patient(changes=[{"at": 5, "activity": "fall"}]), "accel", 10, 50)
    whole, cut = (play(50, frame_s=frame_s, accel=axes) for frame_s in (10, 0.14))
    assert cut.of("vital").values == whole.of("vital").values
    assert cut.of("event", name="fall").t == pytest.approx(whole.of("event", name="fall").t)
