import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streaming.errors import InputError
from streaming.recordings import open_recording, unit_factor

HEADER = "rec 2 250 4\nrec.dat 16 100(10)/mV 16 0 0 0 0 II\nrec.dat 16 2/uV 16 0 0 0 0 V5\n"
COUNTS = np.array([[10, 2], [110, -4], [-32768, 6], [-90, 8]], "<i2")
VALUES = [[0, 1], [1, -2], [np.nan, 3], [-1, 4]]
SUMMED = """03700181 100_3chan 3000003_0003 310derive 311derive a103l binformats flacformats
mixedsignals test01_00s v102s 041s/041s01 s25047/3234460_0017 s25047/s25047-2704-05-04-10-44n"""


def write(folder, header=HEADER, counts=COUNTS):
    (folder / "rec.hea").write_bytes(header if isinstance(header, bytes) else header.encode())
    (folder / "rec.dat").write_bytes(counts.tobytes())
    return folder / "rec.hea"


def whole(recording, *wanted):
    channels = recording.select(wanted)
    return recording.read(channels, 0, channels[0].length)


@pytest.mark.parametrize("name", ["rec", "rec.hea", "rec.dat"])
def test_opens_by_any_of_its_names(tmp_path, name):
    write(tmp_path)
    np.testing.assert_array_equal(whole(open_recording(tmp_path / name), 1, 2), VALUES)


def test_spans_behave_like_slices_and_channels_keep_the_order_asked(tmp_path):
    recording = open_recording(write(tmp_path))
    channels = recording.select([2, 1, 2])
    np.testing.assert_array_equal(recording.read(channels, 3, 99), [[4, -1, 4]])
    assert recording.read(channels, 9, 12).shape == (0, 3)
    with pytest.raises(ValueError, match="negative"):
        recording.read(channels, -1, 2)


def test_a_header_need_not_state_the_length(tmp_path):
    recording = open_recording(write(tmp_path, HEADER.replace("250 4", "250")))
    assert recording.channels[0].length == 4
    np.testing.assert_array_equal(recording.read(recording.channels, 1, 3), VALUES[1:3])


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_microvolts_do_not_become_volts(tmp_path, encoding):
    recording = open_recording(write(tmp_path, HEADER.replace("uV", "µV").encode(encoding)))
    assert unit_factor(recording.channels[1], "ecg") == 1e-3
    np.testing.assert_array_equal(whole(recording, 1, 2), VALUES)


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        ("", "empty"),
        ("# only a comment\n", "not a valid line"),
        (bytes(range(256)), "not a valid line"),
        (HEADER.replace("250 4", "250 5"), "truncated: 16 bytes of 20"),
        (HEADER.replace("250", "0"), "rate is 0"),
        (HEADER.replace("250", "2,5"), "not a valid line"),
        (HEADER.replace("100(", "NaN("), "not a valid line"),
        (HEADER.replace("100(", "1E2("), "not a valid line"),
        (HEADER.replace("rec.dat", "../rec.dat"), "not a valid line"),
        (HEADER.replace("rec.dat", "other.dat"), "other.dat is missing"),
        (HEADER.replace("dat 16", "dat 17"), "format 17"),
        (HEADER.replace("rec 2", "rec 3"), "announces 3"),
        ("rec 0 250 4\n", "no signals"),
        ("rec/1 2 250 4\nrec 4\n", "no signals"),
        ("rec/1 2 250 4\n~ 4\n", "no signals"),
        ("rec/1 2 250 4\nlost 4\n", "lost.hea: No such file"),
    ],
)
def test_bad_headers_are_refused_with_the_reason(tmp_path, header, reason):
    with pytest.raises(InputError, match=reason):
        open_recording(write(tmp_path, header))


@settings(max_examples=60)
@given(st.integers(0, len(HEADER)), st.integers(0, 5), st.binary(max_size=3))
def test_a_damaged_header_raises_nothing_but_input_errors(tmp_path_factory, at, cut, new):
    header = HEADER.encode()
    path = write(tmp_path_factory.mktemp("damaged"), header[:at] + new + header[at + cut :])
    try:
        samples = whole(open_recording(path), 1)
    except InputError:
        return
    assert 0 < len(samples) <= COUNTS.nbytes


def test_segments_that_disagree_on_a_unit_are_refused(tmp_path):
    write(tmp_path)
    (tmp_path / "b.hea").write_text(HEADER.replace("/mV", "/uV"))
    (tmp_path / "both.hea").write_text("both/2 2 250 8\nrec 4\nb 4\n")
    with pytest.raises(InputError, match="changes its unit"):
        whole(open_recording(tmp_path / "both"), 1)


def test_memory_follows_the_span_not_the_file(tmp_path):
    counts = np.zeros((2_000_000, 2), "<i2")
    open_recording(write(tmp_path))
    path = write(tmp_path, HEADER.replace("250 4", "250 2000000"), counts)
    tracemalloc.start()
    recording = open_recording(path)
    recording.read(recording.channels, 1_500_000, 1_501_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < counts.nbytes / 8


def test_the_import_is_light_and_a_missing_extra_is_named(tmp_path):
    code = """
import pathlib, sys
from streaming.recordings import open_recording
assert not {"wfdb", "pandas", "scipy", "edfio"} & set(sys.modules)
sys.modules["wfdb"] = None
try:
    open_recording(pathlib.Path(sys.argv[1]))
except ValueError as error:
    print(error)
"""
    command = [sys.executable, "-c", code, write(tmp_path)]
    assert "vitalgate[wfdb]" in subprocess.check_output(command, text=True)


@pytest.mark.parametrize("name", SUMMED.split())
def test_every_storage_format_matches_its_checksum_and_reads_in_parts(data, name):
    path = data / "wfdb_formats" / f"{name}.hea"
    recording = open_recording(path)
    lines = [line.split() for line in path.read_text().splitlines()[1:]]
    for channel, fields in zip(recording.channels, lines, strict=False):
        values = whole(recording, channel.number)[:, 0]
        for start, stop in ((1, 8), (5, 6), (41, 70), (channel.length - 1, channel.length)):
            part = recording.read([channel], start, stop)[:, 0]
            np.testing.assert_array_equal(part, values[start:stop])
        if ":" in fields[1]:  # A checksum ignores skew.
            continue
        gain, _, baseline = fields[2].partition("/")[0].rstrip(")").partition("(")
        counts = np.rint(values * float(gain) + int(baseline or fields[4]))
        missing = -2048 if fields[1].startswith("212") else -32768
        assert (int(np.nan_to_num(counts, nan=missing).sum()) - int(fields[6])) % 65536 == 0


def test_channels_keep_their_own_rates_and_skew(data):
    recording = open_recording(data / "wfdb_formats/test01_00s_skewframe")
    assert [(c.rate_hz, c.length) for c in recording.channels[:2]] == [(500, 4000), (1000, 8000)]
    stored = np.fromfile(data / "wfdb_formats/test01_00s.dat", "<i2").reshape(-1, 4) / 100
    np.testing.assert_array_equal(whole(recording, 1)[:, 0], np.r_[stored[3:, 0], [np.nan] * 3])
    np.testing.assert_array_equal(whole(recording, 2)[:, 0], stored[:, 1:3].ravel())
    with pytest.raises(InputError, match=r"differ in rate.*1000 Hz"):
        recording.select([1, 2])


def test_fixed_segments_join(data):
    folder = data / "wfdb_formats/041s"
    parts = np.vstack([whole(open_recording(folder / n), 1, 3) for n in ("041s01", "041s02")])
    recording = open_recording(folder / "041s")
    np.testing.assert_array_equal(whole(recording, "III", "V"), parts)
    across = recording.read(recording.select([1, 3]), 3997, 4002)
    np.testing.assert_array_equal(across, parts[3997:4002])


def test_variable_segments_have_nan_where_a_signal_is_absent(data):
    folder = data / "wfdb_formats/s25047"
    samples = whole(open_recording(folder / "s25047-2704-05-04-10-44"), "II", "ABP")
    assert len(samples) == 543240
    assert np.isnan(samples[:25740]).all()
    assert np.isnan(samples[: -93975 - 3525, 1]).all()
    last = whole(open_recording(folder / "3234460_0018"), "II", "ABP")
    np.testing.assert_array_equal(samples[-93975:], last)


def test_a_truncated_flac_file_is_refused(data, tmp_path):
    for file in (data / "wfdb_formats").glob("mixedsignals*"):
        (tmp_path / file.name).write_bytes(file.read_bytes()[:30_000])
    with pytest.raises(InputError):
        whole(open_recording(tmp_path / "mixedsignals"), "II")
