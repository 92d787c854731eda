import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import welch

from hil_sim.sources import RAMP_PERIOD, RAMP_STEPS, Feed, Patient, PatientSpec, SignalSpec
from streaming.errors import InputError
from streaming.recordings import open_recording
from streaming.settings import load_settings

KINDS = ["ecg", "ppg", "abdominal", "accel"]
NOISES = ["white", "mains", "impulsive", "band-limited"]


def feed(kind="ecg", seed=1, **keys):
    return Feed(kind, SignalSpec(**keys), Patient(PatientSpec(), seed), seed)


def record(folder, values, rate_hz=360, unit="mV"):
    counts = np.nan_to_num(np.rint(np.asarray(values) * 1e6), nan=-(2**31))
    counts.astype("<i4").tofile(folder / "r.dat")
    header = f"r 1 {rate_hz} {len(counts)}\nr.dat 32 1000000/{unit} 32 0 0 0 0 II\n"
    (folder / "r.hea").write_text(header)
    return str(folder / "r.hea")


def noise_of(source, start_s, count, rate_hz):
    return source.sample(start_s, count, rate_hz) - source.clean(start_s, count, rate_hz)


def tone(hz, rate_hz, start_s, count):
    return np.sin(2 * np.pi * hz * (start_s + np.arange(count) / rate_hz))


def test_a_recording_is_exact_at_its_own_rate_and_loops(tmp_path):
    values = np.array([1, 2, np.nan, -4, 5])
    source = feed(source=record(tmp_path, values, unit="uV"))
    assert (source.channels, source.unit, source.natural_rate_hz) == (("II",), "mV", 360)
    frames = [source.sample(start / 360, 14, 360) for start in range(0, 14_000, 14)]
    np.testing.assert_array_equal(np.vstack(frames)[:, 0], np.resize(values * 1e-3, 14_000))


@pytest.mark.parametrize("rate_hz", [128.5, 250, 360, 360.036, 1000, 16_000])
def test_interpolation_keeps_size_and_time(tmp_path, rate_hz):
    source = feed(source=record(tmp_path, 100 + tone(40, 360, 0, 3600)))
    samples = source.sample(9.5001, 2000, rate_hz)[:, 0]
    np.testing.assert_allclose(samples, 100 + tone(40, rate_hz, 9.5001, 2000), rtol=0, atol=3e-4)


@pytest.mark.parametrize(("hz", "rate_hz"), [(130, 250), (60, 100), (0.6, 1)])
def test_nothing_aliases_going_down(tmp_path, hz, rate_hz):
    source = feed(source=record(tmp_path, tone(hz, 360, 0, 3600)))
    assert np.abs(source.sample(30, 100, rate_hz)).max() < 1e-3


@pytest.mark.parametrize("rate_hz", [25, 250, 4000])
def test_a_missing_sample_stays_missing_and_does_not_spread(tmp_path, rate_hz):
    values = np.full(3600, 7.0)
    values[1807] = np.nan
    samples = feed(source=record(tmp_path, values)).sample(0, 9 * rate_hz, rate_hz)[:, 0]
    missing_s = np.flatnonzero(np.isnan(samples)) / rate_hz
    assert len(missing_s)
    assert np.abs(missing_s - 1807 / 360).max() <= max(1 / rate_hz, 1 / 360)
    np.testing.assert_allclose(samples[~np.isnan(samples)], 7)


@settings(max_examples=25)
@given(
    st.sampled_from(KINDS),
    st.lists(st.sampled_from([25, 100, 128.5, 500, 1024, 4000]), min_size=1, max_size=3),
    st.lists(st.integers(0, 200), min_size=1, max_size=10),
)
def test_the_cut_of_the_calls_does_not_matter(kind, rates_hz, counts):
    noise = [{"at": at, "kind": name, "snr_db": 10} for at in (0.1, 0.5) for name in NOISES]
    whole, cut = feed(kind, noise=noise), feed(kind, noise=noise)
    time_s = 0.0
    for rate_hz in rates_hz:
        expected = whole.sample(time_s, sum(counts), rate_hz)
        parts = []
        for count in counts:
            parts.append(cut.sample(time_s, count, rate_hz))
            time_s += count / rate_hz
        np.testing.assert_allclose(np.vstack(parts), expected, rtol=0, atol=1e-8 * whole.peak)


@pytest.mark.parametrize("kind", KINDS)
def test_signals_are_seeded_bounded_and_seamless(kind):
    source = feed(kind)
    rate_hz = source.natural_rate_hz
    samples = source.sample(0, 20_000, rate_hz)
    np.testing.assert_array_equal(samples, feed(kind).sample(0, 20_000, rate_hz))
    assert not np.allclose(samples, feed(kind, seed=2).sample(0, 20_000, rate_hz))
    assert np.abs(samples).max() < source.peak
    bends = np.abs(np.diff(samples, 2, axis=0))
    assert bends.max() < 2 * bends[:8000].max()


def test_changing_a_frame_does_not_change_the_source():
    source = feed()
    source.sample(0, 10, 500)[:] = 99
    assert source.clean(0, 10, 500).max() < 3


def test_memory_does_not_grow_with_time():
    source = feed(noise=[{"kind": "band-limited", "snr_db": 10}])
    tracemalloc.start()
    held = []
    for hour in range(40):
        source.sample(hour * 3600, 20, 500)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] < 1.2 * held[12]


def test_the_ramp_counts_samples_whatever_the_rate_and_time():
    source = feed(source="ramp")
    calls = [(0, 600, 250), (2.4, 1, 4000), (100, 700, 1)]
    steps = np.vstack([source.sample(*call) for call in calls])[:, 0] / RAMP_STEPS["ecg"]
    np.testing.assert_allclose(steps, np.arange(1301) % RAMP_PERIOD)
    assert not noise_of(source, 800, 10, 1).any()


def snr_db(power, noise):
    return 10 * np.log10(power / np.mean(noise**2, axis=0))


@pytest.mark.parametrize("rate_hz", [125, 360, 2000])
@pytest.mark.parametrize("name", NOISES)
def test_noise_has_its_snr_on_each_channel_at_any_rate(name, rate_hz):
    source = feed(channels=["I", "V3"], noise=[{"kind": name, "snr_db": 6}])
    power = source.clean(0, 60_000, 500).var(axis=0)
    np.testing.assert_allclose(snr_db(power, noise_of(source, 0, 60_000, rate_hz)), 6, atol=0.1)


def test_noise_has_its_shape():
    def spectrum(**entry):
        noise = noise_of(feed(noise=[entry | {"snr_db": 0}]), 0, 40_000, 2000)[:, 0]
        density = welch(noise, 2000, nperseg=2000)[1]
        return noise, density / density.sum()

    assert spectrum(kind="white")[1][500:].sum() == pytest.approx(0.5, abs=0.02)
    assert spectrum(kind="mains", hz=60)[1][59:62].sum() > 0.999
    assert spectrum(kind="band-limited", low_hz=5, high_hz=15)[1][4:17].sum() > 0.99
    assert np.count_nonzero(spectrum(kind="impulsive", per_second=1, width_ms=5)[0]) == 20 * 10


def test_entries_replace_those_before_and_add_up_at_one_time():
    white = {"kind": "white", "snr_db": 0}
    schedule = [{"at": 30, "kind": "none"}, white | {"at": 10}, *[white | {"at": 20}] * 2]
    noise = noise_of(feed(noise=schedule), 0, 160_000, 4000)[:, 0].reshape(4, -1)
    assert not noise[[0, 3]].any()
    assert noise[[1, 2]].all()
    assert noise[2].var() / noise[1].var() == pytest.approx(2, rel=0.03)


def test_record_101_is_exact_and_recorded_noise_has_its_snr(data):
    recording = open_recording(data / "mitdb/101")
    truth = recording.read(recording.channels, 0, 650_000)
    noise = [{"kind": "recorded", "source": "nstdb/ma.hea", "snr_db": 3}]
    source = feed(source="mitdb/101.hea", channels=["MLII", 2, 1], noise=noise)
    np.testing.assert_array_equal(source.clean(0, 650_000, 360)[:, :2], truth)
    added = noise_of(source, 0, 451_389, 250)
    np.testing.assert_allclose(snr_db(truth.var(axis=0)[[0, 1, 0]], added), 3, atol=0.1)
    assert abs(np.corrcoef(added[:, 0], added[:, 2])[0, 1]) < 0.1


def test_channels_default_to_those_of_the_kind(data):
    source = feed("abdominal", source="adfecgdb/r01.edf")
    assert source.channels == ("Abdomen_1", "Abdomen_2", "Abdomen_3", "Abdomen_4")
    assert 0.05 < source.peak < 1
    source = feed("ppg", source="bidmc/bidmc01")
    assert (source.channels, source.unit) == (("PLETH",), "NU")


def test_a_recording_is_sought_beside_the_scenario_first(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    monkeypatch.setenv("VITALGATE_DATA", str(tmp_path / "data"))
    (tmp_path / "s.toml").write_text('source = "r.hea"')
    for folder in (tmp_path / "data", tmp_path):
        path = record(folder, [1, 2])
        assert load_settings(tmp_path / "s.toml", SignalSpec).source == path


def test_bad_sources_are_refused_with_the_reason(tmp_path):
    flat = record(tmp_path, [1, 1], unit="adu")
    for keys, reason in [
        ({"source": "syntetic"}, "no such recording"),
        ({"source": flat}, "give its unit"),
        ({"source": flat, "channels": ["V9"]}, "no channel 'V9'"),
        ({"channels": ["V9"]}, "use one of: I, II"),
        ({"unit": "uV"}, "always in mV"),
        ({"kind": "eeg"}, "unknown kind"),
        ({"noise": [{"kind": "recorded", "source": flat, "snr_db": 0}]}, "flat"),
    ]:
        with pytest.raises(InputError, match=reason):
            feed(**keys)
    assert feed(source=flat, unit="V").clean(0, 1, 360) == 1000


@pytest.mark.parametrize(
    ("entry", "reason"),
    [
        ('kind = "white"', "needs 'snr_db'"),
        ('kind = "recorded", snr_db = 0', "needs 'source'"),
        ('kind = "white", snr_db = 0, hz = 60', "'hz' does not apply"),
        ('kind = "band-limited", snr_db = 0, high_hz = 10', "below high_hz"),
    ],
)
def test_bad_noise_entries_name_the_key(tmp_path, entry, reason):
    (tmp_path / "s.toml").write_text(f"noise = [{{ {entry} }}]")
    with pytest.raises(InputError, match=rf"noise\[1\]: .*{reason}"):
        load_settings(tmp_path / "s.toml", SignalSpec)
