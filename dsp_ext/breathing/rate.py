"""One rate from the spectra of all traces."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp_ext.breathing.spectrum import periodogram
from dsp_ext.breathing.traces import TRACES, Trace

Floats = NDArray[np.float64]

WINDOW_S = 32.0
LEAST_SPAN_S = 20.0
RECENT_S = 10.0
LONGEST_SILENCE_S = 4.0
LEAST_BEATS = 14
TREND_S = 3.0
BRISK_TREND_S = 1.4
"""It and the limits for slow rates were chosen on BIDMC and two people's camera PPG."""

# In robust standard deviations.
DROP = 4.0
CLIP = 1.5

STEP = 0.5
RATES = np.arange(3.5, 75, STEP)
"""Per minute."""
TAPER = 0.4
"""Aliased harmonics and ectopic beats gather in this top share of what the beats can sample."""

LEAST_EVIDENCE = 5.5
WITNESS = 4.0
TIMING_WITNESS = 9.0
VASCULAR_WITNESS = 12.0
RIVAL_EVIDENCE = 3.0
OVERTONE = 1.0
PULSE_SIZES = ("pulse_level", "pulse_height")
SLOW = 10.0
LEAST_LEAD = 0.2
APART = 3.5
LEAST_RECENT = 0.2

_TIMING_GAIN = np.clip((RATES - 8) / 3, 0, 1)
_BRISK_GAIN = np.clip((RATES - 6) / 3, 0, 1)


class Peak(NamedTuple):
    rate: float
    evidence: float
    """In standard deviations of what noise gives."""
    lead: float
    """Over every other peak, from 0 to 1."""
    lasts: bool
    """Whether it still shows in the last `RECENT_S`."""
    shown: dict[str, float]
    """Its log-likelihood in each trace."""


def breathing_rate(series: Mapping[str, Floats], stop_s: float) -> tuple[float, float] | None:
    """Breaths a minute and a quality, from each trace's rows of time and value in the window.

    Blood pressure swings slowly, and often by more than breaths do. So where the highest peak is
    slow, breaths are sought again without the slow swings, and it counts only if none show.
    """
    samples = {n: s for n in series if (s := _sample(series[n], TRACES[n], stop_s)) is not None}
    if not samples:
        return None
    whole = _peak({n: _spectrum(s, TRACES[n], stop_s, TREND_S) for n, s in samples.items()})
    if whole and whole.rate >= SLOW:
        return _reading(whole) if _is_breathing(whole) else None
    spectra = {n: _spectrum(s, TRACES[n], stop_s, BRISK_TREND_S) for n, s in samples.items()}
    brisk = _peak({name: spectrum * _BRISK_GAIN for name, spectrum in spectra.items()})
    if whole and _is_slow_breathing(whole, brisk):
        return _reading(whole)
    return _reading(brisk) if brisk and brisk.rate >= SLOW and _is_breathing(brisk) else None


def _reading(peak: Peak) -> tuple[float, float]:
    return peak.rate, min(peak.evidence / LEAST_EVIDENCE / 2, 0.3 + peak.lead, 1.0)


def _is_breathing(peak: Peak) -> bool:
    shown = any(
        likelihood >= (TIMING_WITNESS if TRACES[name].is_timing else WITNESS)
        for name, likelihood in peak.shown.items()
    )
    return shown and peak.lasts and peak.evidence >= LEAST_EVIDENCE and peak.lead >= LEAST_LEAD


def _is_slow_breathing(peak: Peak, brisk: Peak | None) -> bool:
    """Drift is no white noise, and makes slow peaks by chance, so these need more evidence."""
    slowness = min(SLOW - peak.rate, 1)
    if brisk and brisk.evidence >= RIVAL_EVIDENCE:
        is_own = min(abs(brisk.rate - each * peak.rate) for each in (1, 2)) <= OVERTONE
        if not is_own and brisk.rate > SLOW + 1:
            return False
    witnesses = [each for name, each in peak.shown.items() if not TRACES[name].is_vascular]
    vascular = [each for name, each in peak.shown.items() if name in PULSE_SIZES]
    shown = max(witnesses, default=0) >= WITNESS or min(vascular, default=0) >= VASCULAR_WITNESS
    return shown and _is_breathing(peak._replace(evidence=peak.evidence / (1 + slowness)))


def _peak(spectra: Mapping[str, Floats]) -> Peak | None:
    """The highest of the traces' averaged log-likelihoods of a sine."""
    weights = np.array([TRACES[name].weight for name in spectra])
    weights /= weights.sum()
    score, whole, recent = np.tensordot(weights, list(spectra.values()), 1)
    peak = int(score.argmax())
    if not 0 < peak < len(RATES) - 1:
        return None
    before, at, after = score[peak - 1 : peak + 2].tolist()
    return Peak(
        rate=float(RATES[peak] + STEP * (after - before) / (4 * at - 2 * (before + after))),
        # Under noise each trace scores about 1, and their mean scatters by the weights' norm.
        evidence=(at - 1) / math.sqrt(weights @ weights),
        lead=float(1 - score[abs(RATES - RATES[peak]) > APART].max() / at),
        lasts=recent[peak] >= LEAST_RECENT * whole[peak],
        shown={name: spectrum[0, peak] for name, spectrum in spectra.items()},
    )


def _sample(rows: Floats, trace: Trace, stop_s: float) -> tuple[Floats, Floats, Floats] | None:
    """The times and values without outliers, and how well they can show each rate."""
    if len(rows) < LEAST_BEATS:
        return None
    times_s, values = rows.T
    if times_s[-1] - times_s[0] < LEAST_SPAN_S or stop_s - times_s[-1] > LONGEST_SILENCE_S:
        return None
    highest = 30 / _median(times_s[1:] - times_s[:-1])
    values = values - _median(values)
    sizes = np.abs(values)
    spread = 1.48 * _median(sizes) + trace.floor
    kept = sizes < DROP * spread
    values = np.minimum(np.maximum(values[kept], -CLIP * spread), CLIP * spread)
    gain = np.minimum(np.maximum((1 - RATES / highest) / TAPER, 0), 1)
    return times_s[kept], values, gain * _TIMING_GAIN if trace.is_timing else gain


def _spectrum(
    sample: tuple[Floats, Floats, Floats], trace: Trace, stop_s: float, trend_s: float
) -> Floats:
    """The log-likelihood at each rate, and the sine's share of the whole and of the recent part."""
    times_s, values, gain = sample
    shares = periodogram(
        times_s, values, trend_s, trace.floor, stop_s - RECENT_S,
        RATES[0] / 60, STEP / 60, len(RATES),
    )  # fmt: skip
    likelihood = np.log1p(-np.minimum(shares[:1], 0.9)) * (1 - len(values) / 2)
    return np.asarray(np.concatenate([likelihood, shares]) * gain)


def _median(values: Floats) -> float:
    """Ten times faster than NumPy's on so few."""
    return float(sorted(values.tolist())[len(values) // 2])
