"""Plain NumPy twins of the ECG's kernels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import detrend

from dsp_ext.ecg.rhythm import network


def odds(wave):
    """The rhythm network on a whole wave, in double precision."""
    with np.load(network.WEIGHTS) as stored:
        weights = {name: stored[name].astype(float) for name in stored}

    def linear(name, frames):
        return frames @ weights[f"{name}.weight"] + weights[f"{name}.bias"]

    def stack(name, layers, frames):
        for n, (step, centred) in enumerate(layers):
            known = np.pad(frames, [(0, 0), (2 * step, 0), (0, 0)])
            middle = known[:, step:-step]
            three = np.concatenate([known[:, : -2 * step], middle, frames], axis=2)
            hidden = np.maximum(linear(f"{name}.{n}.read", three), 0)
            frames = (middle if centred else frames) + linear(f"{name}.{n}.write", hidden)
        return frames

    halved = np.nan_to_num((wave[::2] + wave[1::2]).T / 2).clip(-10, 10)
    halved = np.pad(halved, [(0, 0), (network.STEM_TAPS - network.STEM_STEP, 0)])
    taps = sliding_window_view(halved, network.STEM_TAPS, axis=1)[:, :: network.STEM_STEP]
    bands = np.arcsinh(taps @ weights["stem.weight"])
    bands = np.concatenate([bands, np.abs(bands)], axis=2)
    frames = linear("frame", bands.reshape(len(bands), -1, 2 * bands.shape[2]))
    frames = stack("lead", network.LEAD_LAYERS, frames)
    shares = np.exp(linear("trust", frames))
    fused = (shares * linear("value", frames)).sum(axis=0, keepdims=True) / shares.sum(axis=0)
    return linear("out", stack("joint", network.JOINT_LAYERS, fused))[0]


def unit(values):
    return values / np.linalg.norm(values, axis=-1, keepdims=True)


def typical(shapes, least):
    middle = len(shapes) // 2
    likeness = np.einsum("blr,lr->bl", shapes, unit(np.sort(shapes, axis=0)[middle]))
    votes = likeness[:, np.sort(likeness, axis=0)[middle] >= least + (1 - least) * 2 / len(shapes)]
    return votes.sum(axis=1) > least * np.count_nonzero(votes, axis=1)


def levelled(beats, times, first, stop, longest):
    levels, spans = beats[:, first:stop].mean(axis=1), np.diff(times)[:, None]
    slopes = np.nan_to_num(np.diff(levels, axis=0) / spans) * (spans < longest)
    slopes = np.vstack([slopes[:1], slopes, slopes[-1:]])[:, None]
    from_knot = np.arange(beats.shape[1])[:, None] - (first + stop - 1) / 2
    return beats - levels[:, None] - np.where(from_knot < 0, slopes[:-1], slopes[1:]) * from_knot


def agreement(parts):
    parts = detrend(parts[~np.isnan(parts).any(axis=1)])
    shapes = unit(parts)
    likeness = (shapes * unit(shapes.sum(axis=0) - shapes)).sum(axis=1)
    return np.median(parts, axis=0).std(), np.median(likeness)


def flanks(speeds, gap, share):
    peaks = np.flatnonzero((speeds[1:-1] > speeds[:-2]) & (speeds[1:-1] >= speeds[2:])) + 1
    fastest = peaks[speeds[peaks].argmax()]
    peaks = peaks[speeds[peaks] >= share * speeds[fastest]]
    chains = np.split(peaks, np.flatnonzero(np.diff(peaks) > gap) + 1)
    return next(chain.tolist() for chain in chains if fastest in chain)


def usual(times, intervals, neighbours, spreads, least, most):
    around = sliding_window_view(np.pad(intervals, neighbours, "reflect"), 2 * neighbours + 1)
    departure = intervals / np.median(around, axis=1) - 1
    limit = np.clip(spreads * np.median(np.abs(departure)), least, most)
    keep = np.abs(departure) <= limit
    keep[1:] &= ~((departure[:-1] < -limit) & (np.diff(times) - intervals[1:] < 0.01))
    return keep


def power_between(series, hop, low_hz, high_hz):
    """By a finely padded Fourier transform."""
    segments = sliding_window_view(series[::-1], 2 * hop)[::hop]
    taper, size = np.hanning(2 * hop), 1 << 16
    means = (segments @ taper / taper.sum())[:, None]
    power = 2 * np.abs(np.fft.rfft((segments - means) * taper, size)) ** 2
    hz = np.fft.rfftfreq(size) / means
    return power[(hz >= low_hz) & (hz < high_hz)].sum() / (size * (taper @ taper) * len(segments))
