import numpy as np
from rich.console import Console

from acquisition.cli.board import Board
from streaming import Alarm, Heartbeat, Status, Vital, Wave

AT = {"t": 100.0, "bed": "bed-1", "device": "patch"}


def shown(messages, now_s):
    board = Board()
    for message in messages:
        board.take(message)
    console = Console(width=120)
    with console.capture() as capture:
        console.print(board.render(now_s))
    return capture.get()


def live_bed():
    data = np.sin(np.arange(250, dtype=np.float32) / 20)[:, None]
    return [
        Heartbeat(t=100.0, gateway="ward", online=True),
        Status(**AT, gateway="ward", link="streaming", battery=80),
        Vital(**AT, name="heart_rate", value=72.4, unit="bpm", quality=1),
        Wave(**AT, signal="ecg", rate=250, channels=("II",), unit="mV", data=data),
    ]


def test_live_values_show():
    text = shown(live_bed(), 101)
    assert "bed-1 / patch: streaming, battery 80 %" in text
    assert "72 bpm" in text
    assert "█" in text


def test_stale_values_are_withdrawn():
    text = shown(live_bed(), 105)
    assert "5 s old" in text
    assert "no data" in text
    assert not any(live in text for live in ("72", "streaming", "█"))


def test_text_from_a_device_stays_text():
    cause = "[red]II\x1b[2J"
    alarm = Alarm(**AT, name="lead_off", state="active", priority="low", category="", cause=cause)
    text = shown([alarm], 100)
    assert "[red]II" in text
    assert "\x1b" not in text


def test_values_from_a_clock_that_is_ahead_are_not_live():
    text = shown(live_bed(), 40)
    assert "60 s ahead" in text
    assert not any(live in text for live in ("72", "streaming", "█"))


def test_an_alarm_that_has_ended_says_so():
    alarm = Alarm(**AT, name="asystole", state="latched", priority="high", category="")
    assert "asystole (latched)" in shown([alarm], 100)


def test_a_removed_device_leaves():
    assert "patch" not in shown([*live_bed(), Status(**AT, gateway="ward", link="removed")], 101)


def test_the_gravest_alarm_comes_first():
    names = ["asystole", "fibrillation", "ventricular_tachycardia", "extreme_bradycardia"]
    ranked = [(name, "high") for name in (*names, "extreme_tachycardia", "apnoea")]
    ranked += [("lead_off", "medium"), ("battery", "low")]
    alarms = [Alarm(**AT, name=n, state="active", priority=p, category="") for n, p in ranked]
    lines = shown(alarms[::-1], 100).splitlines()[1:]
    assert [line.split()[1] for line in lines] == [name for name, _ in ranked]


def test_two_gateways_at_one_bed_stay_apart_until_one_falls_silent():
    other = Status(**AT, run="other", gateway="annex", link="streaming")
    fast = Vital(**AT, run="other", name="heart_rate", value=166, unit="bpm", quality=1)
    text = shown([*live_bed(), other, fast], 101)
    assert all(part in text for part in ("72 bpm", "166 bpm", "annex, which is not alone"))
    assert "72 bpm" not in shown([*live_bed(), other, fast, other, other], 101)
