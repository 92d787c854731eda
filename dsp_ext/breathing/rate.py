"""One rate from the spectra of all traces."""

import math
from collections.abc import Mapping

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
SLOW = 10.0
LEAST_LEAD = 0.2
APART = 3.5
LEAST_RECENT = 0.2

_TIMING_GAIN = np.clip((RATES - 8) / 3, 0, 1)


def breathing_rate(series: Mapping[str, Floats], stop_s: float) -> tuple[float, float] | None:
    """Breaths a minute and a quality, from each trace's rows of time and value in the window.

    The traces' log-likelihoods of a sine are averaged. The peak must stand above what noise
    gives, lead every other peak, and still show in the last `RECENT_S`. One trace in which it can
    have no other cause must show it alone. Drift is no white noise, and makes slow peaks by chance,
    so a rate of 1 under `SLOW` or less needs twice the evidence.
    """
    spectra = {n: s for n in series if (s := _spectrum(series[n], TRACES[n], stop_s)) is not None}
    if not spectra:
        return None
    weights = np.array([TRACES[name].weight for name in spectra])
    weights /= weights.sum()
    score, whole, recent = np.tensordot(weights, list(spectra.values()), 1)
    peak = int(score.argmax())
    if not 0 < peak < len(RATES) - 1:
        return None
    # Under noise each trace scores about 1, and their mean scatters by the weights' norm.
    evidence = (score[peak] - 1) / math.sqrt(weights @ weights)
    lead = 1 - score[abs(RATES - RATES[peak]) > APART].max() / score[peak]
    before, at, after = score[peak - 1 : peak + 2]
    rate = RATES[peak] + STEP * (after - before) / (4 * at - 2 * (before + after))
    shown = any(
        spectrum[0, peak] >= WITNESS
        and not (TRACES[name].is_timing or (TRACES[name].drifts and rate < SLOW))
        for name, spectrum in spectra.items()
    )
    lasts = recent[peak] >= LEAST_RECENT * whole[peak]
    needed = LEAST_EVIDENCE * (1 + min(max(SLOW - rate, 0), 1))
    if not (shown and lasts and evidence >= needed and lead >= LEAST_LEAD):
        return None
    return float(rate), float(min(evidence / needed / 2, 0.3 + lead, 1.0))


def _spectrum(rows: Floats, trace: Trace, stop_s: float) -> Floats | None:
    """The log-likelihood at each rate, and the sine's share of the whole and of the recent part."""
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
    shares = periodogram(
        times_s[kept], values, TREND_S, trace.floor, stop_s - RECENT_S,
        RATES[0] / 60, STEP / 60, len(RATES),
    )  # fmt: skip
    gain = np.minimum(np.maximum((1 - RATES / highest) / TAPER, 0), 1)
    if trace.is_timing:
        gain *= _TIMING_GAIN
    likelihood = np.log1p(-np.minimum(shares[:1], 0.9)) * (1 - len(values) / 2)
    return np.asarray(np.concatenate([likelihood, shares]) * gain)


def _median(values: Floats) -> float:
    """Ten times faster than NumPy's on so few."""
    return float(sorted(values.tolist())[len(values) // 2])
