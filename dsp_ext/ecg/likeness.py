"""Whether a channel that nothing names is an ECG."""

import numpy as np

from dsp_ext.conditioning import BANDS, Conditioner
from dsp_ext.conditioning.sections import Floats
from dsp_ext.ecg.beats import BeatDetector
from dsp_ext.ecg.sizing import USUAL_MV, WINDOW_S

LOWEST_RATE_HZ = 80.0
FEWEST_BEATS = 5
LONGEST_PAUSE_S = 2.5
HALF_BEAT_S, HALF_QRS_S = 0.25, 0.08
# Chosen on the even records of MIT-BIH Arrhythmia and BIDMC, and on OpenSignals' other sensors.
ALIKE = 0.85
"""The correlation of most beats with their median."""
NARROW = 0.45
"""The step across the complex, as a share of its height. A counter that wraps gives about 0.7."""
PEAKED = 4.0
"""The steepest slope in the complex over that outside it. Pulses and pressures gave up to 3.2."""
FEWEST_LEVELS = 12

_BAND = BANDS["ecg"]


def ecg_size(samples: Floats, rate_hz: float) -> float | None:
    """The height of its beats, in the samples' unit, or None unless they plainly are an ECG.

    That takes a steady train of like complexes which are brief and return to the baseline. A noisy
    ECG, or one of wide beats alone, may therefore not pass.
    """
    known = samples[np.isfinite(samples)]
    if rate_hz < LOWEST_RATE_HZ or len(np.unique(known)) < FEWEST_LEVELS or _is_digital(known):
        return None
    wave = (samples - np.median(known))[:, None]
    for input_hz, mains_hz in ((rate_hz, 50.0), (_BAND.rate_hz, 60.0)):
        wave = Conditioner(_BAND, 1, input_hz, mains_hz).process(wave)
    rows = round(WINDOW_S * _BAND.rate_hz)
    spans = np.ptp(wave[: len(wave) // rows * rows].reshape(-1, rows), axis=1)
    if not len(spans := spans[spans > 0]):
        return None
    size = float(np.median(spans))
    beats = BeatDetector(_BAND.rate_hz, 1, labels=False).process(wave * (USUAL_MV / size))
    positions_s = np.array([beat.position_s for beat in beats])
    return size if _are_complexes(wave[:, 0], positions_s) else None


def _is_digital(samples: Floats) -> bool:
    """A trigger is hardly ever between its two levels, and a counter hardly ever falls."""
    counts, steps = np.histogram(samples, 5)[0], np.diff(samples)
    is_trigger = counts[1:-1].sum() < min(counts[0], counts[-1]) / 2
    return bool(is_trigger or np.sum(steps < 0) < np.sum(steps > 0) / 10)


def _are_complexes(wave: Floats, positions_s: Floats) -> bool:
    half, core = (round(span_s * _BAND.rate_hz) for span_s in (HALF_BEAT_S, HALF_QRS_S))
    rows = np.rint(positions_s * _BAND.rate_hz).astype(np.int64)
    beats = wave[rows[(rows >= half) & (rows < len(wave) - half), None] + np.arange(-half, half)]
    beats = beats[np.isfinite(beats).all(axis=1)]
    if len(beats) < max(FEWEST_BEATS, np.isfinite(wave).sum() / _BAND.rate_hz / LONGEST_PAUSE_S):
        return False
    usual = np.median(beats - beats.mean(axis=1, keepdims=True), axis=0)
    inside = np.abs(np.arange(-half, half)) <= core
    qrs, slopes = usual[inside], np.abs(np.gradient(usual))
    return bool(
        np.median(np.corrcoef(usual, beats)[0, 1:]) > ALIKE
        and abs(qrs[-1] - qrs[0]) < NARROW * np.ptp(qrs)
        and slopes[inside].max() > PEAKED * slopes[~inside].max()
    )
