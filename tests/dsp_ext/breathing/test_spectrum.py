import numpy as np
import pytest

from dsp_ext.breathing import PULSE, QRS, qrs_measures
from dsp_ext.breathing.spectrum import Spectra

RATES = np.arange(3.5, 75, 0.5)
STOP_S = 1e6


def median(values):
    return np.sort(values)[len(values) // 2]


def plain_spectrum(times_s, values, trace, trend_s, slowest):
    """The log-likelihood of a sine at each rate, its two shares, its amplitude, and the gain."""
    highest = 30 / median(np.diff(times_s))
    values = values - median(values)
    spread = 1.48 * median(abs(values)) + trace.floor
    kept = abs(values) < 4 * spread
    times_s, values = times_s[kept] - STOP_S, values[kept].clip(-1.5 * spread, 1.5 * spread)
    apart = abs(times_s[:, None] - times_s) / trend_s
    weights = np.exp(-0.5 * apart**2) * (apart <= 4)
    rest = values - weights @ values / weights.sum(axis=1)
    terms = rest * np.exp(2j * np.pi * np.outer(RATES / 60, times_s))
    powers = 2 * np.abs([terms.mean(axis=1), terms[:, times_s >= -10].mean(axis=1)]) ** 2
    shares = powers / (np.mean(rest**2) + trace.floor**2)
    likelihood = np.log1p(-np.minimum(shares[0], 0.9)) * (1 - len(values) / 2)
    ramps = [(1 - RATES / highest) / 0.4, (RATES - trace.slowest) / 3, (RATES - slowest) / 3]
    gain = np.clip(ramps, 0, 1).prod(axis=0)
    return np.array([likelihood * gain, *shares * gain, np.sqrt(2 * powers[0]), gain])


def plain_peak(sources, trend_s, slowest):
    spectra = [
        plain_spectrum(rows[:, 0], values, trace, trend_s, slowest)
        for traces, rows in sources
        for trace, values in zip(traces, rows.T[1:], strict=True)
    ]
    weights = np.array([trace.weight for traces, _ in sources for trace in traces])
    score, whole, recent, *_ = np.tensordot(weights, spectra, 1)
    best = score.argmax()
    before, at, after = score[best - 1 : best + 2]
    return (
        RATES[best] + 0.5 * (after - before) / (4 * at - 2 * (before + after)),
        (at - weights.sum()) / np.linalg.norm(weights),
        1 - score[abs(RATES - RATES[best]) > 3.5].max() / at,
        recent[best] / whole[best],
        *(spectrum[0, best] for spectrum in spectra),
        *(spectrum[3, best] for spectrum in spectra),
    )


def breathing_rows(rng, traces, beats):
    times_s = STOP_S - rng.uniform(0.7, 1.3, beats).cumsum()[::-1] * 32 / beats
    noise = rng.standard_t(2, (beats, len(traces)))
    return np.c_[times_s, 0.05 * (np.sin(2 * np.pi * 0.27 * times_s)[:, None] + noise / 2).round(1)]


@pytest.mark.parametrize(("trend_s", "slowest"), [(3, 0), (1.4, 6)])
@pytest.mark.parametrize("beats", [25, 40, 120])
def test_the_peak_matches_numpy(trend_s, slowest, beats):
    rng, spectra = np.random.default_rng(beats), Spectra(14, 20)
    sources = [(traces, breathing_rows(rng, traces, beats)) for traces in (QRS, PULSE)]
    for chosen in (sources, sources[1:]):
        spectra.clear()
        assert all(spectra.add([*map(tuple, rows)], traces, STOP_S) for traces, rows in chosen)
        *found, shown, swings = spectra.peak(trend_s, slowest)
        assert [*found, *shown, *swings] == pytest.approx(plain_peak(chosen, trend_s, slowest))


def test_the_widest_swings_match_numpy():
    rows, spectra = breathing_rows(np.random.default_rng(0), QRS, 40), Spectra(14, 20)
    spectra.add([*map(tuple, rows)], QRS, STOP_S)
    plain = (plain_spectrum(rows[:, 0], v, t, 3, 0) for t, v in zip(QRS, rows.T[1:], strict=True))
    assert spectra.widest_swings(3) == pytest.approx([max(each[3] * each[4]) for each in plain])


def test_few_short_or_stale_rows_give_no_peak():
    rows, spectra = (
        [*map(tuple, breathing_rows(np.random.default_rng(0), QRS, 40))],
        Spectra(14, 20),
    )
    assert not any(spectra.add(part, QRS, STOP_S) for part in (rows[::4], rows[20:], rows[:-8]))
    assert spectra.peak(3, 0) is None


@pytest.mark.parametrize("times_s", [[np.nan] * 20, [-30, *np.linspace(0, -1, 19)]])
def test_rows_with_unknown_or_falling_times_are_refused(times_s):
    assert not Spectra(14, 20).add([(t, 1.0, 2.0, 3.0, 4.0) for t in times_s], QRS, 0)


def test_rows_must_match_their_traces():
    with pytest.raises(ValueError, match="a time and 4 values"):
        Spectra(14, 20).add([(0.0, 1.0)] * 20, QRS, 0)


@pytest.mark.parametrize("known", [1, 3])
def test_the_measures_of_a_qrs_match_numpy(known):
    rows = np.random.default_rng(known).gamma(1, size=(61, 4)) * [-1, 1, -1, 1]
    rows[3, known:] = np.nan
    qrs, flanks = rows[12:-12, :known], np.r_[rows[:12], rows[-12:]][:, :known]
    power, cubes = qrs.var(axis=0).sum(), ((qrs - qrs.mean(axis=0)) ** 3).mean(axis=0)
    signs = np.sign(cubes) if known > 1 else np.ones(1)
    area = signs @ (qrs.mean(axis=0) - flanks.mean(axis=0))
    wanted = np.log(power) / 2, area / power**0.5, signs @ cubes / power**1.5
    assert qrs_measures(rows) == pytest.approx(wanted)


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_flat_or_unknown_qrs_has_no_measures(value):
    assert qrs_measures(np.full((61, 2), value, dtype=float)) is None
