import numpy as np
import pytest
from scipy import signal

from benchmarks.methods import restoration as bench
from benchmarks.methods._signals import beat_train, noisy
from dsp_ext.methods.restoration import Corrector, Measured, PolesZeros, Restorer, measure_response
from dsp_ext.methods.restoration.corrector import zero_phase_band
from dsp_ext.methods.restoration.edges import edge_zone
from dsp_ext.methods.restoration.measurement import align
from dsp_ext.methods.restoration.stream import TOLERANCE, choose_plan

RATE_HZ = 250.0
FRONT_END = PolesZeros((-0.5, -30 + 30j, -30 - 30j), (0,))


def test_ten_harmonics_return_within_one_percent():
    before, after = bench.ten_harmonics()
    assert before > 100
    assert after < 1


def test_two_front_ends_agree_in_the_st_level_of_every_beat(data):
    errors_uv = bench.st_errors_uv(data / "mitdb/119", duration_s=60)
    assert abs(errors_uv["unrestored"]).max() > 200
    assert abs(errors_uv["poles"]).max() < 25
    assert abs(errors_uv["measured"]).max() < 25


def test_kaiser_ranks_first_and_no_window_last():
    zones = bench.worst_edge_zones(12)
    assert (next(iter(zones)), list(zones)[-1]) == ("kaiser", "none")
    assert zones["none"] > 99


def test_edge_zones_are_what_lies_around_the_sound_middle():
    error = np.array([5, 0, 5, 0.5, -0.5, 0.5, -0.5, 5, np.nan, 0])
    assert edge_zone(error, 1) == (0.6, 0.5, 3, 3)
    assert edge_zone(error + 9, 1).share == 1


def test_the_chosen_block_is_short_and_still_matches_plain_convolution():
    corrector = Corrector(bench.high_pass(0.5), RATE_HZ, low_hz=1)
    taps, wave = corrector.taps(), beat_train(40, RATE_HZ, 70, 1)[0]
    assert len(choose_plan(corrector).window) < len(taps)
    exact = signal.fftconvolve(wave, taps)[corrector.ahead :][: len(wave)]
    assert abs(bench.restore(corrector, wave) - exact)[len(taps) : -250].max() < 2 * TOLERANCE


def test_the_band_is_a_butterworth_run_both_ways():
    hz = np.linspace(1, 200, 50)
    _, once = signal.freqs(*signal.butter(8, 100, analog=True), hz)
    assert zero_phase_band(hz, None, 100) == pytest.approx(abs(once) ** 2)


def test_the_gain_is_limited_where_the_channel_passes_nothing():
    notch = PolesZeros((-10 + 49j, -10 - 49j), (50j, -50j))
    gains = abs(np.fft.rfft(Corrector(notch, RATE_HZ, max_gain_db=20).taps()))
    assert 5 < gains.max() < 10.5


def test_a_lead_that_comes_back_with_an_offset_starts_at_rest():
    wave = np.zeros((2500, 2))
    wave[500:1000, 1], wave[1000:, 1] = np.nan, 300
    restorer = Restorer(Corrector(FRONT_END, RATE_HZ), 2)
    restored = np.concatenate([restorer.process(wave), restorer.flush()])
    assert np.array_equal(np.isnan(restored), np.isnan(wave))
    assert np.nanmax(abs(restored)) < 0.01


@pytest.mark.parametrize("lag", [0, 700, -700])
def test_a_response_is_measured_from_noise(lag):
    given = np.random.default_rng(1).standard_normal(30_000)
    recorded = noisy(bench.through(FRONT_END, given, RATE_HZ), 40) + 3
    pair = align(given[max(-lag, 0) :], recorded[max(lag, 0) :]) if lag else (given, recorded)
    response = measure_response(*pair, RATE_HZ)
    hz = np.geomspace(0.3, 60, 30)
    ratio = response.gain(hz) / FRONT_END.gain(hz)
    assert abs(ratio) == pytest.approx(1, abs=0.04)
    # Alignment takes the front end's own delay, of one or two samples, with it.
    delays = (1, 2) if lag else (0,)
    assert (
        min(abs(np.angle(ratio / np.exp(2j * np.pi * hz * d / RATE_HZ))).max() for d in delays)
        < 0.05
    )


def test_a_measurement_is_refused_if_the_output_does_not_follow_the_input():
    given, other = np.random.default_rng(1).standard_normal((2, 10_000))
    for recorded in (other, np.zeros(10_000)):
        with pytest.raises(ValueError, match="at only 0 frequencies"):
            measure_response(given, recorded, RATE_HZ)


def test_a_table_of_a_high_pass_is_exact_between_and_below_its_points():
    channel, points_hz, hz = bench.high_pass(0.5), np.array([1.0, 3, 50]), np.geomspace(0.001, 50)
    table = Measured(tuple(points_hz), tuple(channel.gain(points_hz)))
    assert table.gain(hz) == pytest.approx(channel.gain(hz))
