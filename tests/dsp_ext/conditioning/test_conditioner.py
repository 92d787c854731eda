import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from dsp_ext.conditioning import BANDS, Band, Conditioner
from dsp_ext.conditioning.sections import design

ECG = BANDS["ecg"]
DIAGNOSTIC = Band(500, 0.05, 150)


def times(duration_s, rate_hz):
    return np.arange(round(duration_s * rate_hz)) / rate_hz


def bell(t, sigma_s):
    return np.exp(-0.5 * (t / sigma_s) ** 2)


def ecg(t):
    """1 mV R waves at 0, 0.8, 1.6 s and so on, with T waves, on a 100 mV offset."""
    since_r = (t + 0.3) % 0.8 - 0.3
    return 100 + bell(since_r, 0.01) + 0.25 * bell(since_r - 0.25, 0.04)


def hum(t, hz=50.2):
    return np.sin(2 * np.pi * hz * t + 1)


def condition(values, rate_hz, band=ECG, mains_hz=50):
    """Everything that comes out for `values`, short of the margin before their end."""
    rows = values.reshape(len(values), -1)
    conditioner = Conditioner(band, rows.shape[1], rate_hz, mains_hz)
    flush = np.full((round(3 * rate_hz), rows.shape[1]), np.nan)
    out = np.vstack([conditioner.process(rows), conditioner.process(flush)])
    return out[: int((len(rows) - 1) / rate_hz * band.rate_hz) - 1].reshape(-1, *values.shape[1:])


def in_blocks(conditioner, rows, size):
    return [conditioner.process(rows[i : i + size]) for i in range(0, len(rows), size)]


def switched(wave, spells):
    """The output for `wave` sampled in spells of (rate in Hz, rows)."""
    conditioner, start_s, out = Conditioner(ECG, 1, spells[0][0], 50), 0, []
    for rate_hz, count in spells:
        conditioner.set_input_rate(rate_hz)
        out.append(conditioner.process(wave(start_s + np.arange(count) / rate_hz)[:, None]))
        start_s += count / rate_hz
    return np.vstack(out)[:, 0], start_s


@pytest.mark.parametrize("band", BANDS.values(), ids=BANDS)
def test_settles_to_what_scipy_gives(band):
    rows = np.random.default_rng(0).normal(size=(round(30 * band.rate_hz), 3))
    expected = signal.sosfilt(design(band, 60), rows, axis=0)
    out = condition(rows, band.rate_hz, band, 60)
    np.testing.assert_allclose(out[-500:], expected[: len(out)][-500:], atol=1e-9)


@pytest.mark.parametrize("size", [1, 7, 73])
@pytest.mark.parametrize("rate_hz", [250, 360])
def test_whole_equals_blocks(size, rate_hz):
    t = times(6, rate_hz)
    rows = np.c_[ecg(t) + hum(t), -ecg(t)]
    rows[800:850, 0] = rows[1200, 1] = np.nan
    whole = Conditioner(ECG, 2, rate_hz, 50).process(rows)
    parts = in_blocks(Conditioner(ECG, 2, rate_hz, 50), rows, size)
    np.testing.assert_array_equal(np.vstack(parts), whole)


spell = st.tuples(
    st.sampled_from([10, 100, 125, 128.5, 250, 500, 1000 / 3, 4000]),
    st.integers(0, 400),
    st.lists(st.tuples(st.integers(0, 400), st.integers(1, 150), st.integers(0, 2)), max_size=3),
    st.lists(st.integers(0, 400), max_size=8),
)


@given(st.sampled_from(list(BANDS.values())), st.lists(spell, min_size=1, max_size=4))
def test_any_cut_gives_the_same_bits_with_holes_and_rate_changes(band, spells):
    whole, cut = (Conditioner(band, 3, 250, 50) for _ in range(2))
    rng = np.random.default_rng(0)
    for rate_hz, count, holes, cuts in spells:
        rows = rng.normal(100, 1, size=(count, 3))
        for start, length, channel in holes:
            rows[start : start + length, channel] = np.nan
        whole.set_input_rate(rate_hz)
        cut.set_input_rate(rate_hz)
        parts = [cut.process(part) for part in np.split(rows, sorted(cuts))]
        np.testing.assert_array_equal(np.vstack(parts), whole.process(rows))


@pytest.mark.parametrize("band", [*BANDS.values(), Band(500, 0.5, 150)])
def test_frequency_response(band):
    tones_hz = np.array([band.low_hz or 0.2, band.high_hz / 4, band.high_hz, 1.6 * band.high_hz])
    phases = 2 * np.pi * tones_hz * times(25, 1024)[:, None]
    sine, cosine = (condition(wave(phases), 1024, band, None) for wave in (np.sin, np.cos))
    gains = np.hypot(sine, cosine)[-100]
    np.testing.assert_allclose(gains[:3], [0.707 if band.low_hz else 1, 1, 0.707], atol=0.01)
    assert gains[3] < 0.15


@pytest.mark.parametrize("band", [ECG, BANDS["abdominal"], DIAGNOSTIC])
@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("off_hz", [-0.2, 0, 0.2])
def test_mains_is_suppressed_from_the_first_row(band, mains_hz, off_hz):
    out = condition(100 + hum(times(3, 1000), mains_hz + off_hz), 1000, band, mains_hz)
    assert np.abs(out[:-5]).max() < 0.05
    assert np.abs(out[-100:-5]).max() < (0.025 if off_hz else 0.002)


@pytest.mark.parametrize(
    ("band", "sigma_s"), [(ECG, 0.012), (BANDS["ppg"], 0.08), (BANDS["abdominal"], 0.005)]
)
@pytest.mark.parametrize("rate_hz", [250, 360, 2000])
def test_a_peak_comes_out_after_the_stated_delay(band, sigma_s, rate_hz):
    out = condition(bell(times(4, rate_hz) - 2, sigma_s), rate_hz, band)
    top = np.argmax(out)
    before, peak, after = out[top - 1 : top + 2]
    peak_s = (top + (after - before) / (4 * peak - 2 * before - 2 * after)) / band.rate_hz
    assert peak_s - Conditioner(band, 1, rate_hz, 50).delay_s == pytest.approx(2, abs=0.001)


@pytest.mark.parametrize(("rate_hz", "late_s"), [(250, 0), (1000, 0.02), (130, 0.06)])
def test_rows_come_promptly(rate_hz, late_s):
    out = Conditioner(ECG, 1, rate_hz, 50).process(ecg(times(2, rate_hz))[:, None])
    assert len(out) >= (2 - late_s) * 250


@pytest.mark.parametrize("rate_hz", [10, 128.5, 250, 360, 16000])
def test_an_offset_leaves_nothing_but_gravity_stays(rate_hz):
    flat = np.full(round(3 * rate_hz), 100.0)
    assert np.abs(condition(flat, rate_hz)).max() < 1e-9
    assert np.abs(condition(flat, rate_hz, BANDS["accel"]) - 100).max() < 1e-9


@pytest.mark.parametrize("start_s", [0, 0.25, 0.5, 0.7, 0.78])
def test_starts_anywhere_in_a_beat_without_a_transient(start_s):
    t = times(12, 500)
    values = ecg(t) + hum(t)
    first = round((8 + start_s) * 250)
    settled, fresh = condition(values, 500)[first:], condition(values[2 * first :], 500)
    # The first rows show the time before the first sample.
    assert np.abs(fresh - settled)[6:].max() < 0.12


def test_200_rate_switches_lose_nothing_and_leave_no_glitch():
    rng = np.random.default_rng(0)
    rates_hz = rng.choice([250, 360, 500, 1000, 4000], 200)
    spells = [(250, 250)] + [(rate, int(rate * rng.uniform(0, 0.3)) + 1) for rate in rates_hz]
    out, duration_s = switched(lambda t: ecg(t) + 0.2 * hum(t), spells)
    t = times(duration_s + 1, 250)
    assert 0 <= duration_s * 250 - len(out) < 6
    assert np.abs(out - condition(ecg(t) + 0.2 * hum(t), 250)[: len(out)]).max() < 0.01


def test_switches_between_the_extreme_rates():
    def slow(t):
        return 100 + np.sin(np.pi * t)

    out, duration_s = switched(slow, [(16000, 32000), (10, 20), (16000, 1), (250, 500)])
    assert duration_s * 250 - len(out) < 6
    assert np.abs(out - condition(slow(times(7, 250)), 250)[: len(out)]).max() < 0.02


@pytest.mark.parametrize("rate_hz", [250, 360, 1000])
@pytest.mark.parametrize("start_s", [4.0, 4.2, 4.4, 4.6, 4.75])
@pytest.mark.parametrize(
    ("hole_s", "jump"), [(0, 0), (0.04, 0), (0.2, 0), (2, 0), (0, 1), (0.04, -50), (0.2, 2)]
)
def test_recovers_at_once_from_a_hole(rate_hz, start_s, hole_s, jump):
    t = times(9, rate_hz)
    whole = ecg(t) + 0.5 * hum(t)
    first = round(start_s * rate_hz)
    last = first + round(hole_s * rate_hz)
    holed = whole + jump * (t > t[last])
    holed[first : last + 1] = np.nan
    out = condition(np.c_[holed, whole], rate_hz)
    expected = condition(whole, rate_hz)
    np.testing.assert_array_equal(out[:, 1], expected)
    shown_s = np.arange(len(out)) / 250 - Conditioner(ECG, 1, rate_hz, 50).delay_s
    unknown = np.isnan(out[:, 0])
    assert unknown[(shown_s > t[first] - 0.004) & (shown_s < t[last] + 0.002)].all()
    assert not unknown[(shown_s < t[first] - 0.02) | (shown_s > t[last] + 0.01)].any()
    far = (shown_s < t[first]) | (shown_s > t[last] + 0.03)
    assert np.nanmax(np.abs(out[:, 0] - expected)[far]) < 0.15


def test_frequent_lost_frames_cost_little_more_than_themselves():
    t = times(30, 500)
    whole = ecg(t) + 0.5 * hum(t)
    lost = np.repeat(np.random.default_rng(0).random(750) < 0.15, 20) & (t > 1)
    out = condition(np.where(lost, np.nan, whole), 500)
    assert np.isnan(out).mean() < 1.4 * lost.mean()
    assert np.nanpercentile(np.abs(out - condition(whole, 500)), 99) < 0.12


@pytest.mark.parametrize("band", BANDS.values(), ids=BANDS)
def test_starts_afresh_after_a_flush(band):
    values = ecg(times(2, 500))
    fresh = condition(values, 500, band)
    again = condition(np.r_[-values, np.full(1500, np.nan), values], 500, band)[-len(fresh) :]
    assert np.isfinite(fresh).all()
    np.testing.assert_array_equal(again[4:], fresh[4:])


@pytest.mark.parametrize("bad", [np.inf, -np.inf, 1e308])
def test_absurd_values_count_as_unknown(bad):
    t = times(2, 500)
    values = [np.where(t == 1, value, ecg(t)) for value in (bad, np.nan)]
    np.testing.assert_array_equal(condition(values[0], 500), condition(values[1], 500))


@pytest.mark.parametrize("count", [0, 1, 2])
def test_tiny_streams_come_out_at_the_flush(count):
    conditioner = Conditioner(ECG, 1, 250, 50)
    assert conditioner.process(np.full((count, 1), 100.0)).shape == (0, 1)
    out = conditioner.process(np.full((750, 1), np.nan))
    assert (len(out), np.isfinite(out).sum()) == (750 + count, count)


def test_takes_read_only_strided_and_integer_rows():
    rows = np.arange(600.0).reshape(-1, 2)
    rows.flags.writeable = False
    expected = condition(rows, 250)
    for other in (np.asfortranarray(rows), rows.astype(np.int16), rows.astype(">f8")):
        np.testing.assert_array_equal(condition(other, 250), expected)


def test_bad_arguments_name_their_cause():
    with pytest.raises(ValueError, match="channel"):
        Conditioner(ECG, 0, 250, 50)
    with pytest.raises(ValueError, match="mains"):
        Conditioner(ECG, 1, 250, 0)
    with pytest.raises(ValueError, match="input rate"):
        Conditioner(ECG, 1, 250, 50).set_input_rate(np.nan)
    with pytest.raises(ValueError, match=r"\(samples, channels\), got \(5,\)"):
        Conditioner(ECG, 2, 250, 50).process(np.zeros(5))
