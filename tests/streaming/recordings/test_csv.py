from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from streaming.errors import InputError
from streaming.recordings import guess_signals, open_recording, unit_factor

VALUES = np.round(np.sin(np.arange(400) / 7), 3)
ROWS = "".join(f"{n / 250:.3f},{value}\n" for n, value in enumerate(VALUES))
PLAIN = "time,ecg (mV)\n" + ROWS
COLUMN = "".join(f"{value}\n" for value in VALUES)
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def load(content, rate_hz=None, wanted=None):
        path = tmp_path / "a.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        recording = open_recording(path, rate_hz)
        [channel] = recording.select([wanted]) if wanted else guess_signals(recording)["ecg"]
        return channel, recording.read([channel], 0, 10**7)[:, 0]

    return load


def timed(heading, times):
    return f"{heading};ecg\n" + "".join(f"{time};{n % 9}\n" for n, time in enumerate(times))


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        GERMAN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        ("Ruhe-EKG, Müller\n\n" + GERMAN).encode("cp1252"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\r\n"),
        PLAIN.replace(",", "   "),
        GERMAN.replace(";", " "),
        PLAIN.replace(",", " | "),
        PLAIN.replace("\n", ",\n") + ",,\n\n",
        PLAIN.replace("-", "\N{MINUS SIGN}"),
        '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
        "sep=;\n" + GERMAN,
        "Patient,17\nGain,200\n" + PLAIN,
        "# made by hand\n# " + PLAIN + "# the end\n",
        "'Elapsed time','MLII'\n'seconds','mV'\n" + ROWS,
        "Zeit [s],ECG_mV\n" + ROWS,
        "time,ecg\n" + ROWS.replace("\n", " mV\n"),
        "Name,A\nSample Rate,250 hertz\nUnit,mV\n\necg\n" + COLUMN,
    ],
    ids=range(21),
)
def test_the_same_table_saved_in_many_ways(load, content):
    channel, samples = load(content)
    assert (channel.rate_hz, channel.unit) == (250, "mV")
    assert_array_equal(samples, VALUES)


@pytest.mark.parametrize(
    "content",
    [COLUMN, COLUMN.replace(".", ","), "ecg\n" + COLUMN.replace(".", ","), "0,1\n" + ROWS, ROWS],
    ids=["bare", "commas", "headed", "pandas", "with time"],
)
def test_without_a_header_or_a_time(load, content):
    channel, samples = load(content, 250, 1)
    assert channel.rate_hz == 250
    assert_array_equal(samples, VALUES)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "mac_roman"])
def test_microvolts_in_any_encoding(load, encoding):
    channel, _ = load(PLAIN.replace("mV", "µV").encode(encoding), wanted="ECG")
    assert unit_factor(channel, "ecg") == 1e-3


def test_the_chest_lead_v_is_not_volts(load):
    assert load("time,ECG V\n" + ROWS)[0].unit == ""


@pytest.mark.parametrize("mark", ["", "NaN", "n/a", "#DIV/0!", "inf"])
@pytest.mark.parametrize("with_time", [True, False])
def test_empty_cells_are_gaps(load, mark, with_time):
    missing = [0, 1, 50, 200, 201, 202]
    cells = [mark if n in missing else value for n, value in enumerate(VALUES)]
    rows = [f"{n / 250}," * with_time + f"{cell}\n" for n, cell in enumerate(cells)]
    _, samples = load("t," * with_time + "ecg\n" + "".join(rows), 250)
    assert np.flatnonzero(np.isnan(samples)).tolist() == missing
    assert_array_equal(np.delete(samples, missing), np.delete(VALUES, missing))


def stamps(style, start=datetime(2026, 1, 31, 23, 59, 58)):
    return lambda time_s: (start + timedelta(seconds=round(time_s, 3))).strftime(style)


@pytest.mark.parametrize("rate_hz", [128, 250, 360])
@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        ("time", lambda t: f"{t:.3f}"),
        ("time_ms", lambda t: round(1000 * t)),
        ("timestamp", lambda t: round(1000 * (1.7e9 + t))),
        ("timestamp", lambda t: round(1e9 * t) + 17 * 10**17),
        ("when", stamps("%Y-%m-%dT%H:%M:%S.%f+01:00")),
        ("when", stamps("%d/%m/%Y %H:%M:%S,%f")),
        ("when", stamps("%I:%M:%S.%f %p")),
    ],
)
def test_rounded_times_give_the_rate_and_the_missing_rows(load, heading, spell, rate_hz):
    kept = np.delete(np.arange(2000), [300, *range(1000, 1100)])
    channel, samples = load(timed(heading, map(spell, (kept / rate_hz).tolist())))
    assert channel.rate_hz == rate_hz
    assert_array_equal(np.flatnonzero(~np.isnan(samples)), kept)


@pytest.mark.parametrize(("rate_hz", "decimals"), [(800, 3), (512, 3), (1000, 2), (249.89, 6)])
def test_times_too_coarse_for_the_rate_make_no_gaps(load, rate_hz, decimals):
    channel, samples = load(timed("t", np.round(np.arange(40_000) / rate_hz, decimals)))
    assert channel.rate_hz == rate_hz
    assert_array_equal(samples, np.arange(40_000) % 9)


def test_times_of_arrival_and_frequent_loss(load):
    random = np.random.default_rng(0)
    channel, samples = load(timed("t", np.sort(np.arange(5000) / 250 + random.random(5000) / 100)))
    assert (channel.rate_hz, np.isnan(samples).any()) == (250, False)
    kept = np.flatnonzero(random.random(5000) < 0.9)
    channel, samples = load(timed("t", kept / 250))
    assert channel.rate_hz == 250
    assert_array_equal(np.flatnonzero(~np.isnan(samples)), kept - kept[0])


def test_a_title_does_not_make_two_columns_one(load):
    rows = "".join(f"{1000 + n},{2000 + n % 7}\n" for n in range(50, 0, -1))
    assert load("My recording\n" + rows, 250, 1)[1][0] == 1050
    assert_array_equal(load("Bed 7, at rest\n\n" + ROWS.replace("\n", ",1\n"), None, 2)[1], VALUES)


def test_a_decimal_comma_that_shows_late(load):
    rows = "".join(f"{4 * n};{'0,5' if n > 2500 else 0}\n" for n in range(3000))
    assert load("t [ms];ecg\n" + rows)[1][-1] == 0.5


def test_a_counter_shows_lost_rows(load):
    _, samples = load(timed("sample #", np.delete(np.arange(300), 7)), 250)
    assert np.flatnonzero(np.isnan(samples)).tolist() == [7]


def test_thousands_are_told_from_decimals(load):
    for rows in ("0,004;1.234\n0,008;2.345\n0,012;987\n", '0.004;1,234\n0.008;"2 345"\n0.012;987'):
        assert_allclose(load("t;ecg\n" + rows)[1], [1234, 2345, 987])


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("ecg\n" + COLUMN, "no time column; give the rate"),
        (timed("time", range(400)), "rises by 1 a row, in no stated unit"),
        (timed("t", np.r_[0:1:0.004, 1:2:0.002].round(3)), "fit no single rate"),
        (timed("t", np.r_[0:3:0.004, 3:3.2:0.002].round(3)), "fit no single rate"),
        (timed("t", [f"10:00:{n // 250:02}" for n in range(1200)]), "too coarse"),
        (PLAIN + ROWS, "goes back in row 402"),
        (PLAIN + "Total,3\n", "row 402, column 1: 'Total' is not a number"),
        (timed("sample", range(0, 400, 4)), "rises by 4 a row"),
        (PLAIN.replace("0.000,0.0", "0.000,about 3"), "row 2, column 2: 'about 3'"),
        (PLAIN + "1.6,1,5\n", "row 402 has 3 cells"),
        (GERMAN + "1,6;0.5\n", "row 402, column 2: '0.5' is not a number with a decimal comma"),
        (PLAIN.replace(".", ","), "header has 2 cells and its rows have 4"),
        ("time [ms];ecg\n0;1,234\n4;2,345\n8;1,111\n", "'1,234' could be decimal or for thousands"),
        ("time,ecg\n", "no rows of numbers"),
        (bytes(range(256)), "not text"),
        (("1," * 600 + "\n") * 20, "each sample on its own row"),
        (PLAIN + "1e9,1\n", "more than a year"),
    ],
    ids=range(17),
)
def test_what_is_ambiguous_or_broken_is_refused_with_the_cause(load, content, reason):
    with pytest.raises(InputError, match=reason):
        load(content)


def test_numbers_count_the_time_column_and_text_columns_do_no_harm(load):
    content = "time,a,note\n" + ROWS.replace("\n", ',"x, y"\n')
    assert_array_equal(load(content, wanted=2)[1], VALUES)
    with pytest.raises(InputError, match="column 1 is the time"):
        load(content, wanted=1)
    with pytest.raises(InputError, match="'x, y' is not a number"):
        load(content, wanted="note")


def test_a_given_rate_that_contradicts_the_times_is_announced(load, caplog):
    assert load(PLAIN, 500)[0].rate_hz == 500
    assert "its times say 250 Hz" in caplog.text
