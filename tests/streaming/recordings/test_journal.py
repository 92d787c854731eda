import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from streaming.errors import InputError
from streaming.messages import Alarm, Beat, Event
from streaming.recordings import guess_signals, open_recording
from streaming.recordings.journal import JournalRecording, Selection, parse_time
from tests.support.recorded import T0, blocks, merged, record, tone

RAMP = np.arange(2500.0)


def column(recording, name=1):
    return recording.read(recording.select([name]), 0, 10**9)[:, 0]


def notes(recording, word):
    return [note for note in recording.notes() if note.text.startswith(word)]


def alarm(time_s, state, name="asystole"):
    return Alarm(t=T0 + time_s, name=name, state=state, priority="high", category="physiological")


@pytest.mark.parametrize("level", ["data_dir", "folder", "file"])
def test_opens_at_every_level(tmp_path, level):
    record(tmp_path, blocks(0, RAMP))
    paths = {"data_dir": tmp_path, "folder": tmp_path / "ward"}
    recording = open_recording(paths.get(level) or next(tmp_path.rglob("*.mcap")))
    assert_array_equal(column(recording, "II"), RAMP)
    assert (recording.start_s, recording.channels[0].rate_hz) == (T0, 250)


@pytest.mark.parametrize("speed", [0.99, 1.01])
def test_a_drifting_clock_keeps_its_samples_and_its_beats(tmp_path, speed):
    ramp = np.arange(15000.0)
    beat = Beat(t=T0 + 14000 / (250 * speed), source="ecg")
    messages = blocks(0, ramp, speed=speed)
    messages.insert(1410, beat)
    recording = open_recording(record(tmp_path, messages))
    assert_array_equal(column(recording), ramp)
    assert notes(recording, "beat")[0].time_s * 250 == pytest.approx(14000, abs=0.01)
    assert len(notes(recording, "clock")) in (5, 6)  # For 0.6 s in all.

    aligned = JournalRecording(tmp_path, Selection(), aligned=True)
    assert_allclose(column(aligned)[50:-50], speed * np.arange(50, 15000 / speed - 50.5), atol=0.01)
    assert notes(aligned, "beat")[0].time_s == pytest.approx(beat.t - T0)
    assert not notes(aligned, "clock")


@pytest.mark.parametrize(("rows", "word"), [(2499, "padding"), (1000, "gap")])
def test_a_signal_that_ends_a_moment_before_another_has_no_gap(tmp_path, rows, word):
    record(tmp_path, merged(blocks(0, RAMP[:rows]), blocks(0, RAMP[:1000], 100, signal="ppg")))
    [note] = open_recording(tmp_path).notes()
    assert note.text == f"{word} ecg (chest)"
    assert (note.time_s, note.duration_s) == pytest.approx((rows / 250, 10 - rows / 250))


def test_one_lost_sample_at_a_high_rate_is_a_gap(tmp_path):
    gap = Event(t=T0 + 1.25, name="gap", details={"signal": "ecg", "samples": 1})
    messages = [*blocks(0, RAMP, 2000), gap, *blocks(1.2502, RAMP, 2000)]
    recording = open_recording(record(tmp_path, messages))
    assert_array_equal(column(recording), [*RAMP, np.nan, *RAMP])
    [note] = notes(recording, "gap")
    assert (note.time_s, note.duration_s) == pytest.approx((1.25, 0.0005))


@pytest.mark.parametrize("rates", [(250, 1000, 500), (200, 500, 360)])
def test_lower_rates_are_interpolated_to_the_highest(tmp_path, rates):
    top = max(rates)
    parts = [blocks(20 * n, tone(np.arange(20 * hz) / hz), hz) for n, hz in enumerate(rates)]
    recording = open_recording(record(tmp_path, merged(*parts)))
    found = column(recording)
    error = np.abs(found - tone(np.arange(60 * top) / top)).reshape(3, -1)
    assert error[:, 50:-50].max() < 1e-5
    assert error.max() < 0.2
    assert [note.time_s for note in notes(recording, "rate")] == pytest.approx([20, 40])
    pieces = [recording.read(recording.channels, at, at + 777) for at in range(0, 60 * top, 777)]
    assert_allclose(np.concatenate(pieces)[:, 0], found, atol=1e-9)


def test_interpolation_does_not_bridge_unknown_samples(tmp_path):
    slow = np.where(RAMP == 100, np.nan, RAMP)
    found = column(open_recording(record(tmp_path, blocks(0, slow) + blocks(10, RAMP, 500))))
    assert np.flatnonzero(np.isnan(found)).tolist() == [199, 200, 201]


def test_runs_hours_apart_with_other_channels(tmp_path):
    second = blocks(7200, np.column_stack([-RAMP, RAMP]), channels=("V5", "II"))
    recording = open_recording(record(tmp_path, blocks(0, RAMP), second))
    assert [channel.name for channel in recording.channels] == ["ECG II", "ECG V5"]
    assert_array_equal(column(recording, "II")[[0, 2499, 2500, 1_800_001]], [0, 2499, np.nan, 1])
    assert_array_equal(column(recording, "V5")[[0, 1_800_001]], [np.nan, -1])
    assert [(note.time_s, note.duration_s) for note in notes(recording, "gap")] == [(10, 7190)]


@pytest.mark.parametrize("step_s", [-3600, -0.5, 0.5, 3600])
def test_a_step_of_the_wall_clock_leaves_no_gap_or_overlap(tmp_path, step_s):
    devices = ("chest", "back")
    before, after = (
        merged(*(blocks(t, RAMP, device=d) for d in devices)) for t in (0, 10 + step_s)
    )
    fields = {"t": T0 + 10 + step_s, "name": "clock_step", "details": {"step_s": step_s}}
    steps = [Event(device=device, **fields) for device in devices]
    recording = open_recording(record(tmp_path, before + steps + after))
    for name in ("ECG II", "ECG#2 II"):
        assert_array_equal(column(recording, name), [*RAMP, *RAMP])
    assert [note.time_s for note in notes(recording, "clock_step")] == pytest.approx([10])
    assert guess_signals(recording) == {"ecg": recording.channels[:1]}


def test_a_run_whose_clock_was_set_back_follows_the_one_before(tmp_path):
    runs = blocks(0, RAMP), blocks(-9e8, -RAMP), blocks(100, RAMP)
    recording = open_recording(record(tmp_path, *runs))
    found = column(recording)
    assert_array_equal(found[~np.isnan(found)], [*RAMP, *-RAMP, *RAMP])
    assert len(found) == 110 * 250
    assert "1997-08-23" in notes(recording, "clock")[0].text


@pytest.mark.parametrize(
    "span", [("2", "4.5"), ("2026-03-01T08:30:02.25Z", "2026-03-01 09:30:04.75+01:00")]
)
def test_a_span_is_cut_to_the_sample_and_keeps_alarms_that_are_on(tmp_path, span):
    others = [alarm(0.5, "active", "over"), alarm(1, "clear", "over"), alarm(1, "active")]
    others += [Beat(t=T0 + t, source="ecg") for t in (1, 3, 5)]
    record(tmp_path, merged(blocks(0, RAMP), others))
    recording = JournalRecording(tmp_path, Selection(None, None, *map(parse_time, span)))
    assert_array_equal(column(recording), RAMP[500:1125])
    assert [(round(note.time_s, 4), note.text) for note in recording.notes()] == [
        (0, "alarm asystole active (chest)"),
        (1, "beat ecg (chest)"),
    ]


def test_beds_and_devices_are_chosen_or_listed(tmp_path):
    others = blocks(0, -RAMP, bed="bed-10"), blocks(0, 2 * RAMP, device="back")
    record(tmp_path, merged(blocks(0, RAMP), *others))
    for selection in (Selection(), Selection("bed-7"), Selection("bed-1", start_s=T0 + 99)):
        with pytest.raises(InputError, match=r"bed-1 \(back, chest\), bed-10 \(chest\)"):
            JournalRecording(tmp_path, selection)
    assert_array_equal(column(JournalRecording(tmp_path, Selection("bed-10"))), -RAMP)
    assert_array_equal(column(JournalRecording(tmp_path, Selection("bed-1", "back"))), 2 * RAMP)
    record(tmp_path, blocks(0, RAMP), gateway="other")
    with pytest.raises(InputError, match="name one of these folders"):
        JournalRecording(tmp_path, Selection("bed-1"))


def test_files_that_are_torn_or_deleted_while_it_reads(tmp_path, caplog):
    record(tmp_path, *(blocks(10 * n, RAMP) for n in range(3)))
    _, second, third = sorted(tmp_path.rglob("*.mcap"))
    third.with_name("0000009999-20260301T083100Z.mcap").write_bytes(bytes(4096))
    third.write_bytes(third.read_bytes()[: third.stat().st_size // 2])
    found = column(JournalRecording(tmp_path, Selection(), progress=lambda _: second.unlink(True)))
    assert 5500 < len(found) < 7500
    assert_array_equal(found, [*RAMP, *RAMP * np.nan, *RAMP][: len(found)])
    assert "not an MCAP file; skipping it" in caplog.text
    assert "deleted before it could be read" in caplog.text


def test_what_is_no_journal_or_time_is_refused(tmp_path):
    (tmp_path / "a.mcap").write_text("time,ecg\n0,1\n")
    with pytest.raises(InputError, match="not an MCAP file"):
        open_recording(tmp_path / "a.mcap")
    with pytest.raises(InputError, match="spans over a year"):
        open_recording(record(tmp_path, blocks(-9e8, RAMP), blocks(0, RAMP)))
    for text in ("yesterday", "-3", "nan", "10:30"):
        with pytest.raises(InputError, match="not a time"):
            parse_time(text)


def step(time_s, step_s, **more):
    return Event(t=T0 + time_s, name="clock_step", details={"step_s": step_s, **more})


def test_a_boot_three_days_behind_is_dated_by_the_corrected_clock(tmp_path, caplog):
    behind_s = 3 * 86400
    late_boot = [*blocks(100 - behind_s, RAMP), step(110, behind_s), *blocks(110, RAMP)]
    for runs, start_s in (([late_boot], 100), ([blocks(0, RAMP), late_boot], 0)):
        folder = tmp_path / str(start_s)
        recording = open_recording(record(folder, *runs, blocks(200, -RAMP)))
        assert recording.start_s == pytest.approx(T0 + start_s, abs=1e-3)
        found = column(recording)[(100 - start_s) * 250 :]
        assert_array_equal(found[:5000], [*RAMP, *RAMP])
        assert_array_equal(found[25_000:], -RAMP)
    assert "dated by the later clock, up to +259200 s" in caplog.text
    span = Selection(start_s=T0 + 102, stop_s=T0 + 104)
    assert_array_equal(column(JournalRecording(folder, span)), RAMP[500:1000])


def test_a_suspend_is_a_gap_and_moves_no_date(tmp_path):
    messages = [*blocks(0, RAMP), step(610, 600, asleep=True), *blocks(610, RAMP)]
    recording = open_recording(record(tmp_path, messages))
    assert (recording.start_s, recording.duration_s) == (T0, pytest.approx(620))
