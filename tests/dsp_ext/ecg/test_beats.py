import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.scoring import match_beats
from dsp_ext.ecg import BeatDetector
from tests.dsp_ext.ecg.synthetic import RATE_HZ, condition, detect, ecg, noise, span, steady


def assert_same_beats(detected_s, expected_s, tolerance_s=0.02):
    score = match_beats(expected_s, detected_s, tolerance_s)
    assert score.matched
    assert (score.missed, score.invented) == (0, 0)


def outside(times_s, start_s, end_s):
    return times_s[(times_s < start_s) | (times_s > end_s)]


@pytest.mark.parametrize("bpm", [30, 45, 80, 120, 180, 220, 250])
@pytest.mark.parametrize(("qrs_mv", "qrs_s"), [(0.5, 0.04), (0.5, 0.12), (1, 0.1), (5, 0.08)])
def test_every_beat_from_the_first_to_the_last(bpm, qrs_mv, qrs_s):
    beats_s = steady(bpm, 20)
    detected_s = detect(qrs_mv * ecg(beats_s, 20, qrs_s=qrs_s))
    if bpm > 220:  # Known only by repeating itself, which the first beat cannot.
        detected_s, beats_s = detected_s[detected_s > 0.6], beats_s[1:]
    assert_same_beats(detected_s, beats_s)


@pytest.mark.parametrize("rate_hz", [125, 128.5, 180, 200, 360, 500, 1000])
def test_r_peaks_within_4_ms_at_any_rate(rate_hz):
    beats_s = steady(73, 20)
    wave = np.vstack([ecg(beats_s, 20, rate_hz=rate_hz), np.full((int(3 * rate_hz), 1), np.nan)])
    detected_s = [beat.position_s for beat in BeatDetector(rate_hz, 1).process(wave)]
    assert_same_beats(detected_s, beats_s, 0.004)


@settings(max_examples=25)
@given(st.lists(st.sampled_from([0, 1, 2, 7, 73, 1000]), min_size=1, max_size=8).filter(any))
def test_same_output_however_the_input_is_cut(sizes):
    wave = ecg(steady(90, 15), 15) + noise(15, 0.2, channels=2)
    wave[1000:1050] = wave[2000:2400, 1] = np.nan
    cuts = np.cumsum(sizes * len(wave))
    detector = BeatDetector(RATE_HZ, 2)
    blocks = np.split(wave, cuts[cuts < len(wave)])
    beats = [beat for block in blocks for beat in detector.process(block)]
    assert len(beats) > 10
    assert beats == BeatDetector(RATE_HZ, 2).process(wave)


@pytest.mark.parametrize(("noise_mv", "usual_s"), [(0, 0.5), (0.3, 2)])
def test_decisions_are_prompt(noise_mv, usual_s):
    wave, _ = condition(ecg(steady(70, 60), 60) + noise(60, noise_mv))
    detector = BeatDetector(RATE_HZ, 1)
    delays_s = [
        (row + 10) / RATE_HZ - beat.position_s
        for row in range(0, len(wave), 10)
        for beat in detector.process(wave[row : row + 10])
    ]
    assert np.percentile(delays_s, 90) < usual_s
    assert max(delays_s) < 2


@pytest.mark.parametrize("start_s", [0.1, 0.5, 0.7])
def test_tall_t_waves_are_not_beats(start_s):
    beats_s = steady(80, 30, start_s)
    assert_same_beats(detect(ecg(beats_s, 30, t_mv=1.2)), beats_s)


@pytest.mark.parametrize("qrs_mv", [1, 2])
@pytest.mark.parametrize("bpm", [40, 80, 150])
def test_fivefold_drop_in_amplitude(bpm, qrs_mv):
    beats_s = steady(bpm, 40)
    raw = qrs_mv * ecg(beats_s, 40)
    raw[span(20, 40)] /= 5
    assert_same_beats(outside(detect(raw), 19.9, 24), outside(beats_s, 19.9, 24))


def test_fivefold_rise_in_amplitude():
    beats_s = steady(80, 40)
    raw = ecg(beats_s, 40)
    raw[span(20.4, 40)] *= 5
    assert_same_beats(outside(detect(raw), 20.3, 22), outside(beats_s, 20.3, 22))


@pytest.mark.parametrize("at_s", [0.2, 1, 15.1])
@pytest.mark.parametrize("spike_mv", [100, 1e5])
def test_recovers_from_a_huge_spike(at_s, spike_mv):
    beats_s = steady(80, 30)
    raw = ecg(beats_s, 30)
    raw[span(at_s, at_s + 0.01)] = spike_mv
    spoilt_s = at_s - 1, at_s + 5.2
    assert_same_beats(outside(detect(raw), *spoilt_s), outside(beats_s, *spoilt_s))


@pytest.mark.parametrize("noise_mv", [0, 0.01, 0.03, 0.05])
def test_no_beats_in_asystole(noise_mv):
    beats_s = steady(80, 15)
    assert_same_beats(detect(ecg(beats_s, 120) + noise(120, noise_mv, seed=1)), beats_s)


def test_p_waves_alone_are_not_beats():
    beats_s = steady(80, 15)
    raw = ecg(beats_s, 60) + ecg(steady(80, 60, 15.5), 60, qrs_mv=0, t_mv=0, p_mv=0.2)
    assert_same_beats(detect(raw), beats_s)


def test_detection_begins_after_a_minute_of_flat_line():
    beats_s = steady(80, 20)
    raw = np.vstack([np.zeros((60 * RATE_HZ, 1)), ecg(beats_s, 20)]) - 1.5
    assert_same_beats(detect(raw), 60 + beats_s)


@pytest.mark.parametrize("hole_s", [0.004, 0.04, 0.2, 0.4])
@pytest.mark.parametrize("at_s", np.arange(10, 10.75, 0.15))
def test_a_hole_invents_no_beat(hole_s, at_s):
    beats_s = steady(80, 20)
    raw = ecg(beats_s, 20) + 100
    raw[span(at_s, at_s + hole_s)] = np.nan
    score = match_beats(beats_s, detect(raw), 0.1)
    assert score.invented == 0
    assert score.missed <= 1


def test_frequent_short_holes():
    beats_s = steady(80, 60)
    raw = ecg(beats_s, 60)
    for at_s in np.arange(0.1, 60, 0.52):
        raw[span(at_s, at_s + 0.04)] = np.nan
    assert match_beats(beats_s, detect(raw)).f1 > 0.98


@pytest.mark.parametrize("scale", [0.2, 1, 5])
def test_a_stream_may_come_back_at_another_amplitude(scale):
    beats_s = steady(80, 15)
    first, _ = condition(2 * ecg(beats_s, 15))
    detector = BeatDetector(RATE_HZ, 1)
    assert len(detector.process(first)) == len(beats_s)
    beats = detector.process(scale * first)
    assert [beat.unbroken for beat in beats] == [False] + [True] * (len(beats_s) - 1)


@pytest.mark.parametrize("from_s", [0, 10.1])
@pytest.mark.parametrize("fault_mv", [np.nan, 0, 0.05, 0.5, 20])
@pytest.mark.parametrize("channels", [2, 16])
def test_a_bad_lead_does_no_harm(channels, fault_mv, from_s):
    beats_s = steady(80, 30)
    raw = ecg(beats_s, 30) * np.linspace(1, -0.7, channels)
    raw[span(from_s, 30), :1] = fault_mv * noise(30 - from_s, 1, seed=2)
    assert_same_beats(detect(raw), beats_s)


@pytest.mark.parametrize(
    ("rate_hz", "channels", "cause"), [(250, 0, "leads"), (250, 17, "leads"), (50, 1, "50 Hz")]
)
def test_bad_settings_are_named(rate_hz, channels, cause):
    with pytest.raises(ValueError, match=cause):
        BeatDetector(rate_hz, channels)


def test_a_block_of_the_wrong_width_is_refused():
    with pytest.raises(ValueError, match="expected 2 leads, not 1"):
        BeatDetector(RATE_HZ, 2).process(np.zeros((10, 1)))
