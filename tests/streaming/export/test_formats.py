import csv
import warnings
from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from streaming.errors import InputError
from streaming.export import export_to
from streaming.export.output import new_files
from streaming.messages import Alarm, Beat, Event
from streaming.recordings import guess_signals, open_recording
from tests.support.recorded import T0, blocks, merged, record

with warnings.catch_warnings(action="ignore"):
    import wfdb

RANDOM = np.random.default_rng(1)
ECG = (RANDOM.normal(size=(5000, 2)) + np.array([0, -300])).astype(np.float32)
PPG = RANDOM.integers(100_000, 130_000, 2000).astype(np.float32)
ACCEL = RANDOM.normal(size=(1024, 3)).astype(np.float32)
SAMPLES = [*ECG.T, PPG, *ACCEL.T]
RATES = [250, 250, 100, 51.2, 51.2, 51.2]
STEPS = {".edf": 2**16, ".bdf": 2**24}
CAUSE = "électrode ∞"


def export(journal, path):
    writer = export_to(path)
    with new_files(writer.paths, overwrite=False) as files:
        assert list(writer.write(open_recording(journal), files))[-1] == 1
    return path


def assert_same(found, samples, ending):
    """To half a step of the format, over the samples' own range."""
    step = np.ptp(samples[~np.isnan(samples)]) / STEPS[ending] if ending in STEPS else 2e-8
    assert_allclose(found, samples, atol=0.51 * step, rtol=5e-9)


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    fields = {"name": "lead_off", "priority": "low", "category": "technical", "cause": CAUSE}
    messages = merged(
        blocks(0, ECG, speed=1.00002, channels=("II", "V5")),
        blocks(0, PPG, 100, signal="ppg", channels=("ir",), unit="counts"),
        blocks(0, ACCEL, 51.2, signal="accel", channels=("x", "y", "z"), unit="g"),
        [Beat(t=T0 + t, source="ecg", label="ventricular" * (t == 9) or None) for t in (1, 9, 19)],
        [Beat(t=T0 + 1.2, source="ppg"), Alarm(t=T0 + 5, state="active", **fields)],
    )
    return record(tmp_path_factory.mktemp("journal"), messages)


@pytest.mark.parametrize("ending", [".edf", ".bdf"])
def test_edfio_and_pyedflib_find_the_samples_and_annotations(journal, tmp_path, ending):
    path = export(journal, tmp_path / f"a{ending}")
    file = (edfio.read_edf if ending == ".edf" else edfio.read_bdf)(path)
    assert file.startdatetime == datetime(2026, 3, 1, 8, 30, 0, 250_000)
    assert [signal.sampling_frequency for signal in file.signals] == RATES
    with pyedflib.EdfReader(str(path)) as reader:
        for at, samples in enumerate(SAMPLES):
            assert_same(file.signals[at].data, samples, ending)
            assert_same(reader.readSignal(at), samples, ending)
        onsets_s, _, texts = reader.readAnnotations()
    assert list(texts) == [note.text for note in file.annotations]
    assert texts[2] == f"alarm lead_off active: {CAUSE} (chest)"
    for found in (onsets_s, [note.onset for note in file.annotations]):
        assert_allclose(found, [1, 1.2, 5, 9, 19], atol=1e-3)


def test_wfdb_finds_the_samples_and_annotations(journal, tmp_path):
    name = str(export(journal, tmp_path / "a.hea").with_suffix(""))
    found = wfdb.rdrecord(name, smooth_frames=False)
    assert [found.fs * n for n in found.samps_per_frame] == pytest.approx(RATES)
    assert found.base_datetime == datetime(2026, 3, 1, 8, 30, 0, 250_000)
    for signal, samples in zip(found.e_p_signal, SAMPLES, strict=True):
        assert_same(signal, samples, ".hea")
    digital = wfdb.rdrecord(name, physical=False, smooth_frames=False)
    assert digital.calc_checksum(expanded=True) == [total % 65536 for total in digital.checksum]
    notes = wfdb.rdann(name, "atr")
    assert (notes.fs, "".join(notes.symbol)) == (250, 'N""VN')
    assert notes.sample.tolist() == [250, 300, 1250, 2250, 4750]
    assert notes.chan.tolist() == [0, 2, 0, 0, 0]
    assert notes.aux_note[2] == "alarm lead_off active: electrode ? (chest)"


def test_csv_has_each_sample_at_its_own_time(journal, tmp_path):
    table = np.genfromtxt(export(journal, tmp_path / "a.csv"), delimiter=",", skip_header=1)
    for column, samples, rate_hz in zip(table.T[1:], SAMPLES, RATES, strict=True):
        assert_array_equal(column[~np.isnan(column)].astype(np.float32), samples)
        assert_allclose(table[~np.isnan(column), 0], np.arange(len(samples)) / rate_hz, atol=1e-6)
    assert "2026-03-01T08:30:00.250Z" in (tmp_path / "a.annotations.csv").read_text()


@pytest.mark.parametrize("ending", [".edf", ".bdf", ".hea", ".csv"])
def test_our_reader_finds_the_signals_again(journal, tmp_path, ending):
    recording = open_recording(export(journal, tmp_path / f"a{ending}"))
    signals = guess_signals(recording)
    assert {kind: len(found) for kind, found in signals.items()} == {"ecg": 2, "ppg": 1, "accel": 3}
    assert [channel.rate_hz for channel in recording.channels] == pytest.approx(RATES)
    for channel, samples in zip(recording.channels, SAMPLES, strict=True):
        assert_same(recording.read([channel], 0, 9999)[:, 0], samples, ending)


@pytest.mark.parametrize("ending", [".edf", ".bdf", ".hea", ".csv"])
def test_gaps_come_back_as_gaps(tmp_path, ending):
    lead = ECG[:500, 0]
    record(tmp_path, blocks(0, lead) + blocks(2.004, lead), blocks(1200, lead[:123]))
    recording = open_recording(export(tmp_path, tmp_path / f"a{ending}"))
    expected = np.full(recording.channels[0].length, np.nan)
    expected[:500], expected[501:1001], expected[300_000:300_123] = lead, lead, lead[:123]
    assert_same(recording.read(recording.channels, 0, 10**6)[:, 0], expected, ending)


def test_the_padding_of_the_last_data_record_is_marked(tmp_path):
    file = edfio.read_edf(export(record(tmp_path, blocks(0, ECG[:300, 0])), tmp_path / "a.edf"))
    assert [(round(onset, 6), *rest) for onset, *rest in file.annotations] == [
        (1.2, 0.8, "padding")
    ]


@pytest.mark.parametrize("level", [0, -3.5, 4e6, 1e-9, np.nan])
def test_a_flat_or_unknown_channel_is_kept(tmp_path, level):
    path = export(record(tmp_path, blocks(0, np.full(250, level))), tmp_path / "a.bdf")
    pyedflib.EdfReader(str(path)).close()
    recording = open_recording(path)
    assert_allclose(recording.read(recording.channels, 0, 250), level, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("time_s", [0, 19.9, 500])
def test_a_burst_of_annotations_is_kept_whole(tmp_path, time_s):
    burst = [Event(t=T0 + time_s, name="fall", details={"n": "x" * n}) for n in range(300)]
    path = export(record(tmp_path, merged(blocks(0, ECG[:, 0]), burst)), tmp_path / "a.edf")
    with pyedflib.EdfReader(str(path)) as reader:
        assert_allclose(reader.readAnnotations()[0], [time_s] * 300, atol=1e-5)


def test_text_is_never_a_formula(tmp_path):
    messages = blocks(0, ECG[:50, 0], signal="=1+1", channels=('a;@b,"\n-c',))
    messages.append(Event(t=T0, name="+cmd", details={"x": "\t=2;=3"}))
    export(record(tmp_path, messages), tmp_path / "a.csv")
    for path in tmp_path.glob("*.csv"):
        for separator in ",;\t":
            rows = csv.reader(path.read_text().splitlines(), delimiter=separator)
            texts = [cell for row in rows for cell in row if any(map(str.isalpha, cell))]
            assert texts
            assert not any(cell.startswith(("=", "+", "-", "@")) for cell in texts)


def test_a_failure_leaves_nothing_and_spoils_nothing(tmp_path):
    record(tmp_path, blocks(0, ECG[:, 0] * 1e12))
    with pytest.raises(InputError, match="beyond what EDF can state"):
        export(tmp_path, tmp_path / "a.edf")
    (tmp_path / "a.atr").write_text("mine")
    with pytest.raises(InputError, match=r"a\.atr: is already there"):
        export(tmp_path, tmp_path / "a.hea")
    for name, reason in [("a.xlsx", "ending"), ("a b.hea", "name has only"), ("x/a.csv", "cannot")]:
        with pytest.raises(InputError, match=reason):
            export(tmp_path, tmp_path / name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.atr", "ward"]
    assert (tmp_path / "a.atr").read_text() == "mine"
