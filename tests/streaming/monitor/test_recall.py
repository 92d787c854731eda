"""What a bed keeps for looking back, on a virtual clock."""

import numpy as np
import pytest

from streaming import Average, Event
from streaming.monitor import recall
from streaming.monitor.frames import Framer
from streaming.monitor.ward import Ward
from tests.streaming.monitor.test_ward import Source, frame


@pytest.fixture
def source():
    return Source(Ward()).run(0, 30)


def alarm(source, at_s, state="active", since_s=None, **fields):
    since = None if state == "clear" else source.ahead_s + (at_s if since_s is None else since_s)
    source.alarm(at_s, state, since=since, **fields)


def recalled(source, now_s):
    return frame(Framer(source.ward), "bed-1", now_s)[0]["recall"]


def spans(source, now_s):
    return [(e["time_s"], e["ended_s"]) for e in recalled(source, now_s)["episodes"]]


def test_an_alarm_keeps_its_waves_long_after_they_have_left_the_sweep(source):
    alarm(source, 30)
    source.run(31, 300)
    framer = Framer(source.ward)
    (episode,) = frame(framer, "bed-1", 300)[0]["recall"]["episodes"]
    assert (episode["span_s"], episode["unix_s"]) == ([18, 38], source.ahead_s + 30)

    head, samples = frame(framer, "bed-1", 300, strip=episode["id"])
    (block,) = head["strip"]["blocks"]
    assert block["t"] <= 18 < 38 <= block["t"] + block["rows"] / 100
    # Each sample's value is its second.
    assert np.array_equal(samples, block["t"] + np.arange(block["rows"]) // 100)
    assert "strip" not in frame(framer, "bed-1", 302, strip=episode["id"])[0]


def test_a_strip_that_is_open_grows_until_it_is_whole(source):
    alarm(source, 30)
    framer, rows = Framer(source.ward), []
    (episode,) = recalled(source, 30)["episodes"]
    for now_s in range(31, 50):
        source.run(now_s, now_s)
        if strip := frame(framer, "bed-1", now_s, strip=episode["id"])[0].get("strip"):
            rows.append(strip["blocks"][0]["rows"])
    assert rows[0] < 1500 < 2000 <= rows[-1]


def test_repeats_and_answers_are_one_episode_but_a_relapse_or_a_rise_is_another(source):
    steps = [
        (31, "active", "medium"),
        (32, "active", "medium"),
        (33, "acknowledged", "medium"),
        (34, "active", "high"),
        (35, "latched", "high"),
        (36, "latched", "high"),
        (37, "active", "high"),
        (38, "clear", "high"),
    ]
    for at_s, state, priority in steps:
        alarm(source.run(at_s, at_s), at_s, state, since_s=31, priority=priority)
    assert spans(source, 38) == [(31, 34), (34, 35), (37, 38)]


def test_an_alarm_from_before_the_monitor_started_has_its_own_time_and_no_later_waves():
    source = Source(Ward())
    alarm(source, 500, "latched", since_s=480)
    source.run(1000, 1003).ward.take(source.ward.beds["bed-1"].shown[0].alarms["asystole"], 1003)
    source.run(1004, 1005)
    assert spans(source, 1005) == [(480, 500)]
    assert source.ward.recall("bed-1").episodes[0].clip.samples == b""


@pytest.mark.parametrize("max_bytes", [recall.MAX_BYTES, 30_000])
def test_a_flapping_lead_does_not_push_out_an_arrest(source, monkeypatch, max_bytes):
    monkeypatch.setattr(recall, "MAX_BYTES", max_bytes)
    alarm(source, 30)
    for at_s in range(31, 150):
        state = "active" if at_s % 2 else "clear"
        alarm(source.run(at_s, at_s), at_s, state, name="lead_off", category="technical")
    episodes = source.run(150, 170).ward.recall("bed-1").episodes
    assert (episodes[0].alarm.name, episodes[-1].time_s) == ("asystole", 149)
    assert len(episodes) <= recall.MAX_EPISODES
    assert sum(len(episode.clip.samples) for episode in episodes) <= max_bytes


def test_a_new_owner_inherits_nothing_of_the_last_patient(source):
    alarm(source, 30)
    source.send(Event, 30, name="note", details={"text": "stood up"})
    source.send(Event, 30, name="blood_pressure", details={"systolic": 120, "timed": True})
    assert all(recalled(source, 30).values())
    Source(source.ward, gateway="other", run="other").run(31, 60)
    assert not any(recalled(source, 60).values())


def test_the_newest_pressure_is_shown_with_the_time_at_which_it_was_taken(source):
    for at_s, systolic, timed in ((-600, 130, True), (-4000, 150, True), (30, 170, False)):
        details = {"systolic": systolic, "diastolic": "?", "timed": timed, "stored": True}
        source.send(Event, at_s, 30 - at_s, name="blood_pressure", details=details)
    shown = recalled(source, 30)["pressure"]
    assert (shown["systolic"], shown["diastolic"], shown["time_s"]) == (130, None, -600)


def test_an_average_from_a_backlog_is_not_shown(source):
    fields = {"signal": "ecg", "rate": 250, "channels": ("II",), "unit": "mV", "beats": 8}
    for at_s, value in ((29, 1), (5, 2)):
        source.send(Average, at_s, 30 - at_s, data=np.full((200, 1), value, np.float32), **fields)
    head, samples = frame(Framer(source.ward), "bed-1", 30)
    assert [average["rows"] for average in head["averages"]] == [200]
    assert set(samples[-200:]) == {1}


def test_a_page_hears_of_its_note_after_it_has_left_the_bed(source):
    source.send(Event, 30, name="note", details={"text": "a", "id": "7", "fault": "disk full"})
    (noted,) = frame(Framer(source.ward), None, 30)[0]["noted"]
    assert (noted["id"], noted["fault"]) == ("7", "disk full")
