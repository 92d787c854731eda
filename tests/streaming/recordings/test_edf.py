import tracemalloc

import edfio
import numpy as np
import pytest

from streaming.errors import InputError
from streaming.recordings import open_recording, unit_factor


def edf(onsets=(0, 1, 2), variant="EDF+C", stated=None, width=2, top=200, per_record=4):
    """A file built from the specification: a ramp of 2 microvolts a count, and its timing."""
    family = "EDF" if width == 2 else "BDF"
    fields = [
        *[("", 160), ("01.01.20", 8), ("00.00.00", 8), (768, 8), (variant, 44)],
        *[(stated or len(onsets), 8), (1, 8), (2, 4), ("ECG", 16), (f"{family} Annotations", 16)],
        *[("", 160), ("µV", 8), ("", 8), (-200, 8), (-1, 8), (top, 8), (1, 8)],
        *[(-100, 8), (-32768, 8), (100, 8), (32767, 8), ("", 160), (per_record, 8), (8, 8)],
        ("", 64),
    ]
    content = b"0       " if width == 2 else b"\xffBIOSEMI"
    content += "".join(str(value).ljust(size) for value, size in fields).encode("latin-1")
    for record, onset in enumerate(onsets):
        counts = np.arange(per_record, dtype="<i4") + record * per_record - 2
        content += counts.view("u1").reshape(-1, 4)[:, :width].tobytes()
        content += f"+{onset}\x14\x14".encode().ljust(8 * width, b"\0")
    return content


def opened(folder, content):
    (folder / "a.edf").write_bytes(content)
    return open_recording(folder / "a.edf")


@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize("stated", [3, -1])
def test_values_and_units(tmp_path, width, stated):
    recording = opened(tmp_path, edf(width=width, stated=stated))
    (channel,) = recording.channels
    assert (channel.name, channel.rate_hz, channel.length) == ("ECG", 4, 12)
    assert unit_factor(channel, "ecg") == 1e-3
    np.testing.assert_allclose(recording.read([channel], 1, 10)[:, 0], 2 * np.arange(-1, 8))


@pytest.mark.parametrize(("width", "variant"), [(2, "EDF+D"), (3, "BDF+D")])
def test_a_discontinuous_file_has_nan_in_its_gaps(tmp_path, width, variant):
    recording = opened(tmp_path, edf((0.5, 1.5, 4), variant, width=width))
    expected = 2 * np.r_[np.arange(-2, 6), [np.nan] * 6, np.arange(6, 10)]
    assert recording.channels[0].length == 18
    for start in range(18):
        for stop in (start + 1, start + 5, 18):
            samples = recording.read(recording.channels, start, stop)[:, 0]
            np.testing.assert_allclose(samples, expected[start:stop])


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "empty"),
        (b"time,ecg\n" * 100, "does not start as an EDF"),
        (edf()[:100], "within its header"),
        (edf()[:600], "within its header"),
        (edf((), stated=-1), "no samples"),
        (edf(stated="many"), "damaged"),
        (edf((0, 2, 1), "EDF+D"), "back in time"),
        (edf((0, 1, 10**9), "EDF+D"), "more than a year"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused_with_the_reason(tmp_path, content, reason):
    with pytest.raises(InputError, match=reason):
        opened(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "length", "warning"),
    [
        (edf()[:-1], 8, "promises 3 data records; reading the 2 whole"),
        (edf(stated=2), 8, "leaving out 24 bytes"),
        (edf() + b"\0" * 5, 12, "leaving out 5 bytes"),
    ],
    ids=["short", "a record more", "long"],
)
def test_a_wrong_size_gives_a_warning_and_the_data(tmp_path, caplog, content, length, warning):
    recording = opened(tmp_path, content)
    samples = recording.read(recording.channels, 0, 99)[:, 0]
    np.testing.assert_allclose(samples, 2 * np.arange(-2, length - 2), atol=1e-9)
    assert warning in caplog.text


@pytest.mark.parametrize("top", [-200, "nan", "?"])
def test_an_uncalibrated_channel_is_not_read_as_counts(tmp_path, top):
    recording = opened(tmp_path, edf(top=top))
    with pytest.raises(InputError):
        recording.read(recording.channels, 0, 4)


def test_a_long_bdf_file_is_not_loaded_whole(tmp_path):
    content = edf(range(40), "BDF+C", width=3, per_record=20_000)
    tracemalloc.start()
    recording = opened(tmp_path, content)
    samples = recording.read(recording.channels, 500_000, 500_002)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert samples[:, 0].tolist() == [999_996, 999_998]
    assert peak < len(content) / 2


def test_public_files_read_in_parts_as_edfio_reads_them_whole(data):
    paths = [p for p in (data / "edf_formats").glob("*df") if p.name != "test_edfann.edf"]
    assert len(paths) == 8
    for path in paths:
        recording = open_recording(path)
        signals = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path).signals
        for channel, signal in list(zip(recording.channels, signals, strict=True))[-5:]:
            assert channel.rate_hz == signal.sampling_frequency
            parts = [recording.read([channel], *span) for span in ((0, 777), (777, 10**9))]
            np.testing.assert_array_equal(np.vstack(parts)[:, 0], signal.data)


def test_annotations_alone_are_refused(data):
    with pytest.raises(InputError, match="no signals"):
        open_recording(data / "edf_formats/test_edfann.edf")
