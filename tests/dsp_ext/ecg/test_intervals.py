import numpy as np
import pytest

from dsp_ext.ecg.intervals import disorder
from dsp_ext.ecg.irregularity import ENOUGH, Irregularity
from dsp_ext.ecg.variability import normal, powers, time_domain


def swaying(mean_s=0.8, lf_s=0.03, hf_s=0.02, duration_s=300):
    """Times and intervals, with tones at 0.1 and 0.25 Hz."""
    times_s = [0.0]
    while (now_s := times_s[-1]) < duration_s:
        sway_s = lf_s * np.sin(0.2 * np.pi * now_s) + hf_s * np.sin(0.5 * np.pi * now_s)
        times_s.append(now_s + mean_s + sway_s)
    return np.array(times_s[1:]), np.diff(times_s)


def verdicts(intervals_s):
    return list(map(Irregularity().add, intervals_s))


@pytest.mark.parametrize("count", [4, 17, 64, 256])
def test_the_kernel_equals_numpy(count):
    x = np.random.default_rng(count).uniform(0.4, 1.2, count)
    pairs = np.column_stack([x[:-1], x[1:]])
    apart = np.abs(pairs[:, None] - pairs).max(axis=2) + 9 * np.eye(count - 1)
    expected = np.median(x), np.median(np.abs(np.diff(x))), np.quantile(apart.min(axis=1), 0.75)
    assert disorder(x.tolist()) == pytest.approx(expected)


@pytest.mark.parametrize("count", [3, 257])
def test_the_kernel_refuses_what_it_cannot_hold(count):
    with pytest.raises(ValueError, match="4 to 256"):
        disorder([1.0] * count)


@pytest.mark.parametrize("bpm", [50, 90, 160])
def test_fibrillation_is_found_and_left_within_a_minute_or_so(bpm):
    disorderly = 60 / bpm * np.random.default_rng(0).lognormal(0, 0.22, 300)
    sinus = swaying()[1][:200]
    found = verdicts([*sinus, *disorderly, *sinus])
    assert found[: ENOUGH - 1] == [None] * (ENOUGH - 1)
    assert not any(found[:200])
    assert all(found[260:500])
    assert not any(found[560:])


@pytest.mark.parametrize("pattern", [(1,), (0.65, 1.3), (1, 0.65, 1.3), (1, 1, 1, 2)])
def test_repeating_patterns_are_not_fibrillation(pattern):
    intervals_s = 0.8 * np.tile(pattern, 100)
    assert not any(
        verdicts(intervals_s + np.random.default_rng(0).normal(0, 0.008, len(intervals_s)))
    )


def test_time_domain_by_hand_with_no_step_across_a_hole():
    intervals_s = np.array([0.8, 0.86, 0.82] * 7 + [1.2, 1.26, 1.22] * 7)
    times_s = np.cumsum(intervals_s) + 5 * (intervals_s > 1)
    steps_ms = np.array(([60, 40, 20] * 7)[:-1] * 2)
    expected = 1000 * intervals_s.std(ddof=1), np.sqrt(np.mean(steps_ms**2)), 35
    assert time_domain(times_s, intervals_s) == pytest.approx(expected)
    assert time_domain(times_s[::2], intervals_s[::2]) is None


@pytest.mark.parametrize("mean_s", [0.45, 0.8, 1.2])
def test_each_tone_has_its_power_in_its_band(mean_s):
    assert powers(*swaying(mean_s)) == pytest.approx((30**2 / 2, 20**2 / 2), rel=0.05)


def test_premature_and_missed_beats_do_not_count():
    times_s, intervals_s = swaying()
    spoilt_s = times_s.copy()
    spoilt_s[30::60] -= 0.25
    spoilt_s = np.delete(spoilt_s, [100, 200])
    keep = normal(spoilt_s[1:], np.diff(spoilt_s))
    left = spoilt_s[1:][keep], np.diff(spoilt_s)[keep]
    assert (~keep).sum() == 2 * 6 + 2
    assert time_domain(*left)[:2] == pytest.approx(time_domain(times_s, intervals_s)[:2], rel=0.03)
    assert powers(*left) == pytest.approx(powers(times_s, intervals_s), rel=0.1)


def test_deep_breathing_is_normal():
    assert normal(*swaying(1.0, hf_s=0.12)).all()


def test_no_spectrum_spans_a_long_hole():
    times_s, intervals_s = swaying()
    keep = np.abs(times_s - 150) > 5
    stepped_s = intervals_s + 0.1 * (times_s > 150)
    assert powers(np.cumsum(stepped_s)[keep], stepped_s[keep]) == pytest.approx(
        (450, 200), rel=0.05
    )
    keep = times_s % 50 > 5
    assert powers(times_s[keep], intervals_s[keep]) is None
