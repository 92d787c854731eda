import numpy as np
import pytest

from dsp_ext.fetal.rate import rate_bpm
from dsp_ext.fetal.trace import Episode, Trace
from dsp_ext.fetal.variation import Intervals, Variation


def follow(*levels):
    """Each level is a rate and its duration in seconds."""
    trace = Trace()
    rates = [rate for rate, duration_s in levels for _ in range(duration_s)]
    return trace, [e for t, rate in enumerate(rates) if (e := trace.add(t, rate))]


def measure(intervals_s, *left_out):
    series = Intervals()
    for beat_s in np.cumsum(intervals_s):
        series.add(beat_s)
    for span in left_out:
        series.leave_out(*span)
    return series.measure(np.sum(intervals_s))


def test_a_missed_beat_does_not_change_the_rate_and_an_old_one_gives_none():
    beats_s = np.delete(np.arange(12) * 0.4, 9)
    assert rate_bpm(beats_s, 4.5) == pytest.approx(150)
    assert rate_bpm(beats_s, 6.5) is None
    assert rate_bpm(np.append(beats_s, 9), 9.1) is None


@pytest.mark.parametrize(
    ("rate", "duration_s", "episodes"),
    [
        (160, 20, [Episode(200, 20, 20)]),
        (110, 40, [Episode(200, 40, -30)]),
        (170, 12, []),
        (152, 40, []),
    ],
)
def test_an_episode_is_over_15_bpm_for_over_15_s(rate, duration_s, episodes):
    assert follow((140, 200), (rate, duration_s), (140, 20))[1] == episodes


def test_a_baseline_does_not_outlast_ten_minutes_without_a_rate():
    trace, episodes = follow((165, 300), (None, 600), (120, 60), (165, 5))
    assert (trace.baseline_bpm, episodes) == (None, [])


def test_a_prolonged_deceleration_leaves_the_baseline_alone():
    trace, (episode,) = follow((140, 150), (80, 400), (140, 5))
    assert episode.prolonged
    assert trace.baseline_bpm == 140


@pytest.mark.parametrize("rate", [150, 170])
def test_ten_minutes_at_a_new_level_make_a_new_baseline(rate):
    trace, episodes = follow((140, 600), (rate, 620))
    assert (trace.baseline_bpm, episodes) == (rate, [])


def test_the_baseline_needs_two_minutes_of_recent_signal():
    assert follow((140, 100), (None, 100))[0].baseline_bpm is None
    assert follow((140, 130))[0].baseline_bpm == 140
    assert follow((140, 600), (None, 1200), (120, 10))[0].baseline_bpm is None


def test_lost_signal_ends_an_episode_where_it_was_last_seen():
    assert follow((140, 200), (100, 20), (None, 60), (140, 5))[1] == [Episode(200, 20, -40)]


def test_variability_is_the_width_of_the_band():
    trace, episodes = follow(*((140 + 6 * np.sin(t * np.pi / 10), 1) for t in range(300)))
    assert trace.variability_bpm == pytest.approx(12, abs=0.5)
    assert trace.baseline_bpm == pytest.approx(140, abs=0.5)
    assert not episodes


def test_short_term_variation_is_the_step_between_epochs():
    fast, slow = measure([0.42, 0.43] * 200), measure(0.43 + 1e-4 * np.arange(400))
    assert fast.short_term_ms < 1.5  # Beat-to-beat steps of 10 ms average out.
    assert slow.short_term_ms == pytest.approx(0.1 * 3.75 / 0.45, rel=0.05)


def test_capacities_of_a_ramp_are_its_slope():
    ramp_s = 0.4 + 1e-4 * np.arange(400)
    assert measure(ramp_s)[1:] == (None, pytest.approx(0.1))
    assert measure(ramp_s[::-1])[1:] == (pytest.approx(-0.1), None)


def test_missed_beats_and_decelerations_are_no_variation():
    intervals_s = np.full(400, 0.4)
    intervals_s[50] = 0.8
    intervals_s[200:260] += 0.1 * np.hanning(60)
    assert measure(intervals_s).short_term_ms > 1
    assert measure(intervals_s, (79, 109)).short_term_ms == pytest.approx(0, abs=1e-6)
    assert measure(intervals_s[:100]) == Variation()
