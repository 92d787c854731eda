"""ECGs with known beats, and the path from a raw signal to beats and rates."""

import numpy as np

from benchmarks.annotated import BAND
from dsp_ext.conditioning import Conditioner
from dsp_ext.ecg import BeatDetector, HeartRate

RATE_HZ = 250


def steady(bpm, end_s, start_s=0.5):
    return np.arange(start_s, end_s - 0.3, 60 / bpm)


def ecg(beats_s, duration_s, *, qrs_mv=1.0, qrs_s=0.1, t_mv=0.25, p_mv=0.12, rate_hz=RATE_HZ):
    """One lead in the manner of the monitoring standards: a triangle and a half-sine T wave."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    wave = noise(duration_s, 0.005, rate_hz=rate_hz)[:, 0]

    def hump(middle_s, width_s):
        return np.cos(np.pi * np.clip((time_s - middle_s) / width_s, -0.5, 0.5))

    intervals_s = np.gradient(beats_s) if len(beats_s) > 1 else np.ones(len(beats_s))
    for beat_s, interval_s in zip(beats_s, intervals_s, strict=True):
        stretch = np.sqrt(interval_s / 0.75)
        wave += qrs_mv * np.maximum(0, 1 - np.abs(time_s - beat_s) / (qrs_s / 2))
        wave += t_mv * hump(beat_s + 0.21 * stretch, 0.18 * min(1, stretch))
        wave += p_mv * hump(beat_s - 0.16 * min(1, stretch), 0.14) ** 2
    return wave[:, None]


def ectopics(beats_s, duration_s):
    """Wide, inverted complexes with no P wave."""
    return ecg(beats_s, duration_s, qrs_mv=-1.5, qrs_s=0.18, t_mv=0.5, p_mv=0)


def noise(duration_s, rms_mv, channels=1, rate_hz=RATE_HZ, seed=0):
    return np.random.default_rng(seed).normal(0, rms_mv, (round(duration_s * rate_hz), channels))


def span(start_s, end_s):
    return slice(round(start_s * RATE_HZ), round(end_s * RATE_HZ))


def condition(raw, rate_hz=RATE_HZ):
    """The conditioned wave, ended as the gateway ends a stream, and its delay."""
    conditioner = Conditioner(BAND, raw.shape[1], rate_hz, 60)
    ending = np.full((round(3 * rate_hz), raw.shape[1]), np.nan)
    return conditioner.process(np.vstack([raw, ending])), conditioner.delay_s


def detect(raw, rate_hz=RATE_HZ):
    wave, delay_s = condition(raw, rate_hz)
    beats = BeatDetector(RATE_HZ, wave.shape[1]).process(wave)
    return np.array([beat.position_s - delay_s for beat in beats])


def monitor(raw, rate_hz=RATE_HZ):
    """Rates (NaN for none) and qualities; item n is the reading after n seconds."""
    wave, _ = condition(raw, rate_hz)
    detector, heart_rate = BeatDetector(RATE_HZ, wave.shape[1]), HeartRate()
    readings = [heart_rate.read(0)]
    for second in range(int(len(raw) / rate_hz)):
        for beat in detector.process(wave[span(second, second + 1)]):
            heart_rate.add(beat)
        readings.append(heart_rate.read(second + 1))
    return np.array(readings, dtype=float).T
