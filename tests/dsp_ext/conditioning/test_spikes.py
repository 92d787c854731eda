import numpy as np
import pytest
from scipy import signal

from benchmarks.annotated import BAND
from benchmarks.scoring import match_beats, read_signals
from dsp_ext.conditioning import BANDS, Conditioner
from dsp_ext.conditioning.spikes import SpikeRemover
from tests.dsp_ext.ecg.synthetic import condition, detect, ecg, noise, steady


def spikes(times_s, duration_s, rate_hz, size_mv, recharge=0.0):
    """Pulses of 2 ms, or of one sample, and a recharge of this share that dies down in 30 ms."""
    pulses = np.zeros(round(duration_s * rate_hz))
    pulses[np.round(times_s * rate_hz).astype(int)] = size_mv
    tail = -recharge * np.exp(-np.arange(rate_hz // 4) / rate_hz / 0.03)
    shape = np.r_[np.ones(max(1, round(0.002 * rate_hz))), tail]
    return np.convolve(pulses, shape)[: len(pulses), None]


def removed(raw, rate_hz, size=10**9):
    remover = SpikeRemover(rate_hz, raw.shape[1])
    blocks = [remover.process(raw[row : row + size]) for row in range(0, len(raw), size)]
    return np.vstack([*blocks, remover.flush()])


@pytest.mark.parametrize("rate_hz", [125, 200, 250, 360, 1000])
@pytest.mark.parametrize(("size_mv", "recharge"), [(0.5, 0), (-3, 0.15), (700, 0)])
def test_a_pacemaker_that_stops_capturing_leaves_a_quiet_wave(rate_hz, size_mv, recharge):
    fired_s = steady(70, 20, 1)
    beats_s = fired_s[fired_s < 10] + 0.08
    raw = ecg(beats_s, 20, qrs_s=0.15, p_mv=0, rate_hz=rate_hz)
    raw += spikes(fired_s, 20, rate_hz, size_mv, recharge)
    raw += spikes(fired_s - 0.22, 20, rate_hz, -size_mv / 2, recharge)
    assert detect(raw, rate_hz) == pytest.approx(beats_s, abs=0.02)
    assert np.ptp(condition(raw, rate_hz)[0][12 * 250 : 19 * 250]) < 0.1


def test_spikes_that_a_monitor_has_interpolated():
    raw = signal.resample_poly(spikes(steady(70, 20), 20, 125, 2), 2, 1) + noise(20, 0.005)
    assert not len(detect(raw))


@pytest.mark.parametrize("rate_hz", [125, 250, 500])
def test_hum_is_not_broken(rate_hz):
    hum = 0.1 * np.sin(2 * np.pi * 60 * np.arange(20 * rate_hz) / rate_hz)[:, None]
    wave, _ = condition(hum + spikes(steady(70, 20, 3), 20, rate_hz, 3), rate_hz)
    assert np.ptp(wave[500:4500]) < 0.02


@pytest.mark.parametrize("rate_hz", [125, 250, 500])
def test_narrow_complexes_stay_whole(rate_hz):
    raw = ecg(steady(73, 20), 20, qrs_s=0.04, rate_hz=rate_hz)
    assert np.array_equal(removed(raw, rate_hz), raw)


def test_complexes_as_thin_as_spikes_stay_when_no_pacemaker_is_so_fast():
    beats_s = steady(220, 20)
    detected_s = detect(ecg(beats_s, 20, qrs_s=0.012, rate_hz=1000), 1000)
    assert match_beats(beats_s[5:], detected_s).f1 > 0.98


@pytest.mark.parametrize("size", [1, 7, 100])
def test_same_output_however_the_input_is_cut(size):
    raw = noise(8, 0.02, 2) + spikes(steady(150, 8)[::2], 8, 250, 4, 0.2)
    raw[700:710] = raw[1000:1300, 1] = np.nan
    whole = removed(raw, 250)
    assert np.array_equal(np.isnan(whole), np.isnan(raw))
    assert np.array_equal(removed(raw, 250, size), whole, equal_nan=True)


def test_no_row_is_lost_at_a_change_of_rate():
    waves = []
    for band in (BANDS["ecg"], BAND):
        conditioner, parts = Conditioner(band, 1, 250, 50), []
        for rate_hz in (250, 500, 125):
            conditioner.set_input_rate(1000)
            conditioner.set_input_rate(rate_hz)
            parts.append(conditioner.process(ecg([1.0], 2, rate_hz=rate_hz)))
        waves.append(np.vstack(parts))
    assert len(waves[0]) - len(waves[1]) == 14
    assert np.array_equal(waves[0][:-14], waves[1])


@pytest.mark.parametrize("name", ["v329l", "t496s", "v585l"])
def test_recorded_spikes_of_both_chambers_do_not_double_the_rate(data, name):
    raw, rate_hz = read_signals(data / "cinc2015" / name)
    assert np.percentile(np.diff(detect(raw[: 100 * rate_hz, :2], rate_hz)), 20) > 0.45
