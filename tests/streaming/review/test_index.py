"""The index says what the journal does, however that grows, shrinks or breaks."""

import asyncio
import os
import shutil
from collections import namedtuple
from contextlib import closing, contextmanager

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from streaming.errors import InputError
from streaming.messages import Alarm, Beat, Event, Vital
from streaming.review import index as index_module
from streaming.review import reader
from streaming.review.index import Index, StaleError
from streaming.review.indexer import KINDS
from streaming.review.journal import JournalSource
from streaming.review.keeper import Keeper
from streaming.review.views import View, describe_beds
from tests.support.recorded import T0, blocks, merged, record, tone

RAMP = np.arange(2500.0)


@contextmanager
def indexed(journal, folder=None):
    source = JournalSource(journal)
    with closing(Index(journal, source.recipe, folder or journal.parent / "index")) as index:
        shares = list(source.catch_up(index))
        assert shares == sorted(shares)
        index.shares = shares
        yield index, View(source, index, index.beds[0]) if index.beds else None


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "data"


def samples(view, from_s, to_s, filtered=False, series=0):
    """Times from T0, and the first channel."""
    found = view.waves([series], T0 + from_s, T0 + to_s, 8000, filtered)["waves"][series]["blocks"]
    times_s = [b["t"] - T0 + np.arange(b["rows"]) / b["rate"] for b in found]
    return np.concatenate(times_s), np.concatenate([b["data"][:, 0] for b in found])


def marks(view, *kinds):
    found = view.listing(kinds or KINDS, (0, 0), False)["marks"]
    return [
        (m["name"], round(m["t"] - T0, 2), m["stop_s"] and round(m["stop_s"] - T0, 2))
        for m in found
    ]


def rates(values, start_s=0):
    fields = {"name": "heart_rate", "unit": "bpm", "quality": 1}
    return [
        Vital(t=T0 + start_s + n, value=value, label=None if value else "noisy", **fields)
        for n, value in enumerate(values)
    ]


def alarm(time_s, state, priority="medium", name="heart_rate_high"):
    fields = {"category": "physiological", "cause": f"{priority} cause"}
    return Alarm(t=T0 + time_s, name=name, state=state, priority=priority, **fields)


def test_a_close_view_has_each_sample_at_its_time_across_gaps_and_rates(journal):
    drifting = blocks(0, RAMP, speed=1.001)
    record(journal, drifting + blocks(12, -RAMP) + blocks(22, RAMP, rate_hz=500))
    with indexed(journal) as (_, view):
        times_s, values = samples(view, -1, 30)
        assert_array_equal(values, [*RAMP, *-RAMP, *RAMP])
        expected_s = [*RAMP / 250.25, *12 + RAMP / 250, *22 + RAMP / 500]
        assert_allclose(times_s, expected_s, atol=1e-4)
        assert marks(view) == [("ecg", 9.99, 12)]


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_filter_takes_offset_wander_and_mains_and_moves_nothing(journal, mains_hz):
    times_s = np.arange(10_000) / 250
    noise = (
        300 + 0.2 * times_s + 0.3 * np.sin(0.3 * times_s) + np.sin(2 * np.pi * mains_hz * times_s)
    )
    record(journal, blocks(0, tone(times_s) + noise))
    with indexed(journal) as (_, view):
        found_s, values = samples(view, 15, 25, filtered=True)
    assert_allclose(values, tone(found_s), atol=0.01)


def test_a_fast_signal_is_thinned_for_the_screen_but_keeps_a_pacing_spike(journal):
    values = tone(np.arange(40_000) / 4000)
    values[20_001] = 9
    record(journal, blocks(0, values, 4000))
    with indexed(journal) as (_, view):
        [block] = view.waves([0], T0 + 2, T0 + 8, 600, False)["waves"][0]["blocks"]
    times_s, found = block["t"] - T0 + np.arange(block["rows"]) / block["rate"], block["data"][:, 0]
    assert len(found) < 2500
    assert times_s[found == 9] == pytest.approx([5], abs=0.005)
    apart = abs(times_s - 5) > 0.01
    assert_allclose(found[apart], tone(times_s[apart]), atol=0.1)


def test_no_scale_loses_a_spike_or_an_extreme(journal, monkeypatch):
    monkeypatch.setattr(reader, "FLUSH_BYTES", 20_000)
    values, beats = np.zeros(6000), [70.0] * 600
    values[4321], beats[123], beats[124] = 5, 180, None
    record(journal, merged(blocks(0, values, 10, signal="accel"), rates(beats)))
    with indexed(journal) as (index, view):
        ids = {series.kind: series.id for series in index.beds[0].series}
        for span_s in (600, 1e4, 1e6, 1e8):
            span = T0 + 300 - span_s / 2, T0 + 300 + span_s / 2
            [wave] = view.waves([ids["raw"]], *span, 500, True)["waves"][ids["raw"]]["envelopes"]
            [row] = np.flatnonzero(wave["data"][:, 1, 0] == 5)[:1]
            assert abs(wave["t"] + row * wave["width_s"] - T0 - 432.1) <= wave["width_s"]
            assert wave["rows"] <= 1002
            trend = view.trends([ids["vital"]], *span, 500)["trends"][ids["vital"]]["data"][:, :, 0]
            assert (np.nanmin(trend[:, 0]), np.nanmax(trend[:, 1])) == (70, 180)
            assert trend[:, 2:].sum(axis=0).tolist() == [598 * 70 + 180, 599, 600]


def test_a_value_is_the_gateways_and_never_an_old_one(journal):
    record(journal, merged(blocks(0, RAMP), rates([60.0, 61.0, None, 63.0])))
    with indexed(journal) as (_, view):
        found = [[*view.values(T0 + t)["values"].values()] for t in (-2, 1, 2, 3, 4, 7)]
    told = [{"value": 61, "label": None}, {"value": None, "label": "noisy"}]
    assert found == [[], told[:1], told[1:], *[[{"value": 63, "label": None}]] * 2, []]


def test_an_alarm_is_one_entry_with_its_worst_and_ends_with_its_gateway(journal):
    episode = [alarm(1, "active"), alarm(2, "active", "high"), alarm(3, "acknowledged", "medium")]
    first = merged(blocks(0, RAMP), [*episode, alarm(4, "clear"), alarm(6, "active")])
    replayed = Event(t=T0 + 5, name="fall", replayed=True)
    record(
        journal, first, [alarm(500, "clear"), replayed, *blocks(500, RAMP), alarm(505, "active")]
    )
    with indexed(journal) as (_, view):
        spans = [span for _, *span in marks(view, "alarm", "event")]
        assert spans == [[1, 4], [6, 10], [505, None]]
        worst = view.listing(["alarm"], (0, 0), False)["marks"][0]
        assert (worst["priority"], worst["text"]) == ("high", "high cause")


def test_a_long_list_is_paged_without_loss_even_at_one_time(journal):
    events = [Event(t=T0 + 1 + n // 7, name="note", details={"text": str(n)}) for n in range(250)]
    record(journal, merged(blocks(0, RAMP), events))
    with indexed(journal) as (_, view):
        page, texts = {"marks": [{"t": 0, "id": 0}], "more": True}, []
        while page["more"]:
            page = view.listing(["note"], (page["marks"][-1]["t"], page["marks"][-1]["id"]), False)
            texts += [mark["text"] for mark in page["marks"]]
    assert texts == [str(n) for n in range(250)]


def test_a_journal_cut_at_any_byte_and_continued_gives_the_same_index(journal, tmp_path):
    beats = [Beat(t=T0 + t + 0.5, source="ecg", label="ventricular") for t in range(10)]
    episode = [alarm(2, "active"), alarm(8, "clear")]
    record(journal, merged(blocks(0, RAMP), rates(range(60, 70)), beats, episode))
    [file] = journal.glob("*/*.mcap")
    whole = file.read_bytes()
    for size in [*range(0, len(whole), 997), len(whole)]:
        with file.open("ab" if size else "wb") as stream:
            stream.write(whole[stream.tell() : size])
        with indexed(journal) as (_, view):
            pass
    with indexed(journal) as (index, view), indexed(journal, tmp_path / "anew") as (fresh, other):
        assert not index.shares
        assert index.committed == fresh.committed
        assert marks(view) == marks(other)
        assert not index.database.execute("SELECT * FROM labels").fetchall()
        assert len(marks(view)) == 11
        assert_array_equal(samples(view, 0, 10)[1], RAMP)
        trends = (v.trends([1], T0, T0 + 10, 5)["trends"][1]["data"] for v in (view, other))
        assert_array_equal(*trends)


def test_the_journal_is_left_as_it_was_and_the_index_is_private(journal):
    record(journal, blocks(0, RAMP))
    before = {path: path.stat().st_mtime_ns for path in (journal, *journal.rglob("*"))}
    with indexed(journal) as (index, _):
        assert index.path.stat().st_mode & 0o777 == 0o600
    assert before == {path: path.stat().st_mtime_ns for path in (journal, *journal.rglob("*"))}


def test_what_the_quota_deletes_is_forgotten_without_a_new_index(journal):
    record(journal, [*blocks(0, RAMP), alarm(1, "active"), alarm(2, "clear")], blocks(100, RAMP))
    with indexed(journal) as (_, view):
        assert marks(view, "alarm")
    min(journal.glob("*/*.mcap")).unlink()
    with indexed(journal) as (index, view):
        assert not index.shares
        assert not marks(view, "alarm")
        assert index.beds[0].first_s == pytest.approx(T0 + 100, abs=2)


def test_the_quota_needs_no_new_index_for_a_bed_without_samples_or_one_that_is_gone(journal):
    record(journal, rates([60.0] * 5) + blocks(0, RAMP, bed="left"), rates([70.0] * 5, 100))
    with indexed(journal) as (index, _):
        assert len(describe_beds(index)) == 2
    min(journal.glob("*/*.mcap")).unlink()
    with indexed(journal) as (index, _):
        [bed] = describe_beds(index)
    assert (bed["name"], bed["first_s"]) == ("bed-1", pytest.approx(T0 + 100, abs=2))


@pytest.mark.parametrize("change", ["shortened", "rewritten", "removed", "restored"])
def test_any_other_change_makes_the_index_stale(journal, change):
    record(journal, blocks(0, RAMP), blocks(100, RAMP), blocks(200, RAMP))
    _, middle, _ = sorted(journal.glob("*/*.mcap"))
    data = middle.read_bytes()
    if change == "restored":
        middle.unlink()
    with indexed(journal):
        pass
    if change == "removed":
        middle.unlink()
    else:
        middle.write_bytes(data[:-3000] if change == "shortened" else data[:99] + b"x" + data[100:])
        os.utime(middle, (1, 1))
    with pytest.raises(StaleError), indexed(journal):
        pass


@pytest.mark.parametrize("step_s", [-3600, 3 * 86400])
def test_a_clock_that_is_set_dates_its_run_as_an_export_does(journal, step_s):
    step = Event(t=T0 + 10, name="clock_step", details={"step_s": step_s})
    record(journal, [*blocks(-step_s, RAMP), step, *blocks(10, -RAMP)])
    [file] = journal.glob("*/*.mcap")
    whole = file.read_bytes()
    with indexed(journal) as (_, view):
        assert_array_equal(samples(view, 0, 20)[1], [*RAMP, *-RAMP])
        assert marks(view) == [("clock_step", 10, 10)]
    file.write_bytes(whole[:3000])
    with indexed(journal, journal.parent / "early"):
        file.write_bytes(whole)
    with pytest.raises(StaleError, match="clock"), indexed(journal, journal.parent / "early"):
        pass


def test_runs_that_share_their_times_are_pointed_out_once(journal, monkeypatch):
    monkeypatch.setattr(reader, "FLUSH_BYTES", 1)
    record(journal, blocks(0, RAMP), blocks(1, RAMP))
    with indexed(journal) as (_, view):
        assert marks(view) == [("overlap", 1, 10)]


def test_beds_and_gateways_are_kept_apart(journal):
    record(journal, merged(blocks(0, RAMP), blocks(0, -RAMP, bed="bed-2")))
    record(journal, blocks(0, 2 * RAMP), gateway="west")
    with indexed(journal) as (index, _):
        for bed, factor in zip(index.beds, (1, -1, 2), strict=True):
            view = View(JournalSource(journal), index, bed)
            assert_array_equal(samples(view, 0, 10, series=bed.series[0].id)[1], factor * RAMP)


def test_damage_and_nonsense_in_a_journal_are_told_and_cost_nothing_else(journal):
    nonsense = blocks(1e9, RAMP[:10]) + rates([60.0]) + blocks(3, RAMP[:10], signal="x")
    nonsense[0].rate, nonsense[1].value, nonsense[2].channels = 0.0, "high", ()
    record(journal, blocks(0, RAMP), nonsense, blocks(10, RAMP))
    first, *_ = sorted(journal.glob("*/*.mcap"))
    with first.open("r+b") as file:
        file.seek(first.stat().st_size // 3)
        file.write(bytes(100))
    (first.parent / "0000000001-20260301T000000Z.mcap").write_text("no journal at all")
    with indexed(journal) as (index, view):
        remarks = " ".join(JournalSource(journal).remarks(index))
        assert all(word in remarks for word in ("damaged", "not an MCAP", "Messages were skipped"))
        [(_, start_s, stop_s)] = marks(view, "gap")
        assert len(samples(view, 0, 20)[1]) == 5000 - 250 * (stop_s - start_s) >= 4500


@pytest.mark.parametrize("damage", ["header", "pages", "tile", "version"])
def test_a_damaged_or_old_index_is_made_again(journal, monkeypatch, damage):
    record(journal, merged(blocks(0, RAMP), rates([60.0] * 10)))
    with indexed(journal) as (index, _):
        if damage == "tile":
            index.database.execute("UPDATE tiles SET cells = substr(cells, 1, length(cells) - 1)")
            index.commit()
    data = index.path.read_bytes()
    if damage in ("header", "pages"):
        kept = 0 if damage == "header" else 8192
        index.path.write_bytes(data[:kept] + b"\xff" * (len(data) - kept))
    monkeypatch.setattr(index_module, "VERSION", index_module.VERSION + (damage == "version"))

    async def main():
        keeper = Keeper(JournalSource(journal), index.path.parent)
        assert bool(keeper.index.beds) == (damage in ("pages", "tile"))
        task = asyncio.create_task(keeper.keep_up())

        def value():
            views = [View(keeper.source, keeper.index, bed) for bed in keeper.index.beds]
            return views and views[0].values(T0 + 5)["values"]

        if keeper.index.beds:
            with pytest.raises(StaleError):
                await keeper.ask(value)
        while not (found := await keeper.ask(value)):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        task.cancel()
        await keeper.close()
        return found

    assert asyncio.run(main()) == {1: {"value": 60, "label": None}}


def test_a_second_review_or_a_home_that_cannot_be_written_gets_a_passing_index(
    journal, monkeypatch
):
    record(journal, blocks(0, RAMP))
    with indexed(journal) as (first, _), indexed(journal) as (second, view):
        assert len(samples(view, 0, 10)[1]) == 2500
    assert first.path.exists()
    assert not second.path.exists()
    monkeypatch.setenv("XDG_CACHE_HOME", str(first.path))
    with closing(Index(journal, "", None)) as homeless:
        assert homeless.path.exists()
    with pytest.raises(InputError, match="cannot keep an index there"):
        Index(journal, "", first.path)


def test_an_index_that_nobody_opens_is_deleted(journal, tmp_path):
    with closing(Index(journal, "", tmp_path)) as old:
        (tmp_path / "other").touch()
    for path in tmp_path.iterdir():
        os.utime(path, (1, 1))
    with closing(Index(tmp_path, "", tmp_path)) as new:
        assert old.path != new.path
    assert set(tmp_path.iterdir()) == {new.path, tmp_path / "other"}


def test_the_index_stops_before_a_gateway_would_run_short_of_disk(journal, monkeypatch):
    record(journal, blocks(0, RAMP))
    usage = namedtuple("usage", "total free")(1 << 40, 400 << 20)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)

    async def main():
        keeper = Keeper(JournalSource(journal), journal.parent / "index")
        await keeper.keep_up()
        await keeper.close()
        return keeper.fault, keeper.index.committed

    fault, beds = asyncio.run(main())
    assert "too little room" in fault
    assert not beds
