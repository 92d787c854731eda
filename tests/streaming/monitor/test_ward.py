"""What the monitor makes of messages, on a virtual clock."""

import json
import math
import struct

import numpy as np
import pytest

from streaming import Alarm, Beat, Heartbeat, Status, Vital, Wave
from streaming.monitor import history
from streaming.monitor import ward as limits
from streaming.monitor.frames import Framer
from streaming.monitor.picture import describe_ward
from streaming.monitor.ward import Ward


class Source:
    """A gateway with one device, whose clock is `ahead_s` of the monitor's."""

    def __init__(self, ward, ahead_s=1.8e9, gateway="g", bed="bed-1", device="patch", run="r"):
        self.ward, self.ahead_s, self.gateway = ward, ahead_s, gateway
        self.place = {"bed": bed, "device": device, "run": run}
        self.claim, self.counters, self.has_uptime = {}, {}, False

    def send(self, kind, at_s, late_s=0.0, **fields):
        self.ward.take(kind(t=at_s + self.ahead_s, **self.place | fields), at_s + late_s)

    def beat(self, at_s, late_s=0.0, online=True):
        fields = {"gateway": self.gateway, "run": self.place["run"], "seq": round(at_s)}
        fields |= {"counters": self.counters, "uptime_s": at_s if self.has_uptime else None}
        fields["host"] = self.claim.get("host")
        self.ward.take(Heartbeat(t=at_s + self.ahead_s, online=online, **fields), at_s + late_s)

    def status(self, at_s, late_s=0.0, link="streaming", **fields):
        self.send(Status, at_s, late_s, gateway=self.gateway, link=link, **self.claim | fields)

    def vital(self, at_s, late_s=0.0, value=72, name="heart_rate"):
        self.send(Vital, at_s, late_s, name=name, value=value, unit="bpm", quality=1)

    def wave(self, at_s, late_s=1.0, signal="ecg"):
        data = np.full((100, 1), at_s, np.float32)
        self.send(Wave, at_s, late_s, signal=signal, rate=100, channels=("II",), unit="", data=data)

    def alarm(self, at_s, state="active", **fields):
        kind = {"name": "asystole", "priority": "high", "category": "physiological"}
        self.send(Alarm, at_s, state=state, **kind | fields)

    def run(self, first_s, last_s, value=72, arriving_s=None):
        for at_s in range(first_s, last_s + 1):
            late_s = 0.0 if arriving_s is None else arriving_s - at_s
            self.beat(at_s, late_s)
            self.status(at_s, late_s)
            self.wave(at_s - 1, late_s + 1)
            self.vital(at_s, late_s, value)
        return self


def bed_at(ward, now_s, index=0, connected=True):
    return describe_ward(ward, connected, now_s)["beds"][index]


def rate_at(ward, now_s, **options):
    return bed_at(ward, now_s, **options)["vitals"]["heart_rate"]["value"]


def frame(framer, bed, now_s, strip=None):
    data = framer.frame(bed, b"{}", [], now_s, strip)
    (length,) = struct.unpack_from("<I", data)
    return json.loads(data[4 : 4 + length]), np.frombuffer(data, "<f4", offset=4 + length)


@pytest.mark.parametrize("ahead_s", [0, 1.8e9, -4000])
def test_numbers_go_soon_after_the_data_whatever_the_gateways_clock_says(ahead_s):
    ward = Ward()
    Source(ward, ahead_s).run(0, 10)
    assert rate_at(ward, 12) == 72
    assert rate_at(ward, 12.5) is None
    assert bed_at(ward, 12.5)["devices"][0]["fault"] == "nothing is heard from gateway g"
    assert rate_at(ward, 10, connected=False) is None


def test_what_a_broker_retained_from_a_dead_gateway_is_never_current():
    ward = Ward()
    source = Source(ward)
    source.beat(0, late_s=500)
    source.beat(0, late_s=500.5)
    source.status(0, late_s=500, battery=80)
    source.alarm(0)
    bed = bed_at(ward, 500.6)
    assert bed["devices"] == [{"id": "patch", "fault": "waiting for gateway g", "signals": []}]
    assert [alarm["current"] for alarm in bed["alarms"]] == [False]


@pytest.mark.parametrize("late_s", [3, 60])
def test_a_backlog_is_not_live_however_steadily_it_arrives(late_s):
    ward = Ward()
    source = Source(ward).run(0, 10)
    for at_s in range(11, 600):
        source.run(at_s, at_s, arriving_s=at_s + late_s)
        assert rate_at(ward, at_s + late_s) is None
    assert "late" in bed_at(ward, 599 + late_s)["devices"][0]["fault"]
    source.run(600, 700, arriving_s=700)
    assert rate_at(ward, 700) == 72


@pytest.mark.parametrize("step_s", [-3600, -0.7, -0.4, 3600])
def test_it_follows_a_gateways_clock_when_that_is_set(step_s):
    ward = Ward()
    source = Source(ward).run(0, 10)
    source.ahead_s += step_s
    source.run(11, 12, value=90)
    assert rate_at(ward, 13) == 90


def test_it_follows_a_clock_that_drifts():
    ward = Ward()
    source = Source(ward).run(0, 1)
    for at_s in range(2, 20_000):
        source.ahead_s -= 2e-4
        source.beat(at_s)
    source.run(20_000, 20_000)
    assert rate_at(ward, 20_001) == 72


def test_a_will_counts_at_once_unless_it_is_an_earlier_runs():
    ward = Ward()
    old, new = Source(ward).run(0, 5), Source(ward, run="new")
    old.beat(0, late_s=5, online=False)
    assert bed_at(ward, 5)["devices"][0]["fault"] == "gateway g is offline"
    new.run(6, 8, value=60)
    old.beat(0, late_s=8, online=False)
    old.vital(8, value=99)
    assert rate_at(ward, 8) == 60


def test_numbers_go_with_the_samples_though_the_gateway_still_sends_them():
    ward = Ward()
    source = Source(ward).run(0, 5)
    for at_s in (6, 7, 8):
        source.beat(at_s)
        source.vital(at_s)
    assert rate_at(ward, 8) is None


def test_a_bed_takes_each_number_from_a_device_that_has_it():
    ward = Ward()
    Source(ward, gateway="one", device="a").run(0, 5, value=70)
    Source(ward, 77, gateway="two", device="b").run(0, 6, value=71)
    assert [rate_at(ward, now_s) for now_s in (6, 8, 9)] == [70, 71, None]


def test_history_and_repeats_do_not_change_an_alarm():
    ward = Ward()
    source = Source(ward).run(0, 5)
    source.alarm(5, seq=4, since=source.ahead_s + 3)
    source.alarm(5, "clear", seq=9, replayed=True)
    source.alarm(5, "clear", seq=3)
    source.alarm(5, name="fall", replayed=True)
    (alarm,) = bed_at(ward, 5)["alarms"]
    assert (alarm["name"], alarm["current"], alarm["since_s"]) == ("asystole", True, 3)
    source.alarm(5, "clear", seq=5)
    assert not bed_at(ward, 5)["alarms"]


def test_a_bed_goes_only_when_a_running_gateway_has_dropped_it():
    ward = Ward()
    Source(ward, bed="dropped").run(0, 5).status(5, link="stopped")
    Source(ward, gateway="dead", bed="cut-off").run(0, 5)
    restarted = Source(ward, run="new").run(100, 105)
    ward.review(105)
    assert bed_at(ward, 105)["devices"][0]["fault"] == "gateway g has restarted"
    restarted.run(106, 115)
    ward.review(115)
    assert set(ward.beds) == {"cut-off", "bed-1"}


def test_a_device_that_a_reload_removes_leaves_the_ward():
    ward = Ward()
    Source(ward, bed="emptied").run(0, 5).status(5, link="removed")
    Source(ward).run(6, 20)
    ward.review(20)
    assert set(ward.beds) == {"bed-1"}


def test_frames_carry_each_sample_once_and_keep_gaps():
    ward = Ward()
    source, framer = Source(ward).run(0, 3), Framer(ward)
    source.wave(3, signal="accel")
    source.run(5, 6)
    head, samples = frame(framer, None, 6)
    assert [(block["t"], block["rows"]) for block in head["blocks"]] == [(-1, 400), (4, 200)]
    assert samples[::100].tolist() == [-1, 0, 1, 2, 4, 5]
    assert not frame(framer, None, 6)[0]["blocks"]

    source.send(Beat, 4, late_s=3, source="fetal")
    head, _ = frame(framer, "bed-1", 7)
    assert {block["key"] for block in head["blocks"]} == {"bed-1/patch/ecg", "bed-1/patch/accel"}
    assert head["beats"] == [{"key": "bed-1/patch/fetal", "t": 4, "label": None}]
    assert head["trends"]["values"]["heart_rate"][-6:] == [72, 72, None, 72, 72, None]


def test_a_trend_does_not_show_last_hours_values():
    trend = history.Trend()
    trend.add(10, 72)
    assert trend.read(10, 10) == [72]
    assert trend.read(10 + history.TREND_S, 10 + history.TREND_S) == [None]


def test_everything_kept_has_a_limit_and_odd_values_do_no_harm():
    ward = Ward()
    source = Source(ward).run(0, 100)
    assert len(frame(Framer(ward), None, 100)[1]) == 100 * (history.REEL_S + 1)
    source.status(100, rates={"ecg": 1}, adaptation={"ecg": {"snr_db": math.nan, "hold": b""}})
    source.vital(100, value=1e300, name="spo2")
    Source(ward, bed="a/#").status(100)
    assert not ward.overflowed
    for index in range(300):
        source.vital(100, name=f"v{index}")
        source.wave(99, signal=f"s{index}")
        Source(ward, bed=f"b{index}").status(100, label="x" * 10_000)
    picture = describe_ward(ward, True, 100)
    assert picture["overflowed"]
    assert len(picture["beds"]) == limits.MAX_DEVICES
    assert len(picture["beds"][0]["vitals"]) == limits.MAX_NAMES
    assert len(picture["beds"][0]["devices"][0]["signals"]) == limits.MAX_SIGNALS
    assert len(json.dumps(picture, allow_nan=False)) < 200_000


def test_only_a_bed_that_someone_has_open_is_pictured_with_its_lesser_vitals():
    ward = Ward()
    Source(ward).run(0, 3).vital(3, name="qt_interval")
    for opened, names in (((), {"heart_rate"}), (("bed-1",), {"heart_rate", "qt_interval"})):
        assert set(describe_ward(ward, True, 3, opened)["beds"][0]["vitals"]) == names
