"""Several gateways, set clocks and unreadable alarms, as the monitor shows them."""

import pytest

from streaming import Heartbeat
from streaming.monitor.frames import Framer
from streaming.monitor.picture import describe_ward
from streaming.monitor.ward import Ward
from tests.streaming.monitor.test_ward import Source, bed_at, frame, rate_at


def box(ward, name, claimed, host=None, **place):
    source = Source(ward, **{"gateway": name, "run": f"run-{claimed}"} | place)
    source.claim = {"claimed": claimed, "host": host or f"pi-{claimed}"}
    return source


def together(first_s, last_s, *rates):
    for at_s in range(first_s, last_s + 1):
        for source, value in rates:
            source.run(at_s, at_s, value)


def beds_at(ward, now_s):
    return [bed["id"] for bed in describe_ward(ward, True, now_s)["beds"]]


def alarms_at(ward, now_s, index=0):
    return {alarm["name"]: alarm for alarm in bed_at(ward, now_s, index)["alarms"]}


@pytest.mark.parametrize("device", ["patch", "another"])
def test_a_bed_that_two_claim_shows_one_patient_and_the_alarms_of_both(device, caplog):
    ward = Ward()
    first, second = box(ward, "a", 1).run(0, 3, 71), box(ward, "b", 2, device=device)
    second.alarm(3, name="heart_rate_high")
    for at_s in range(4, 20):
        together(at_s, at_s, (first, 71), (second, 166))
        first.alarm(at_s, "clear", name="heart_rate_high", seq=at_s)
        assert rate_at(ward, at_s) == 71
    alarms = alarms_at(ward, 19)
    assert alarms["clash"]["cause"] == "gateways a on pi-1 and b on pi-2 claim bed-1"
    assert alarms["clash"]["cause"] in caplog.text
    assert alarms["heart_rate_high"]["origin"] == "b on pi-2"
    assert alarms["heart_rate_high"]["current"]
    assert set(ward.beds["bed-1"].trends["heart_rate"].read(5, 19)) == {71}


def test_a_split_bed_that_is_not_declared_shared_keeps_all_its_numbers():
    ward = Ward()
    chest, finger = box(ward, "a", 1), box(ward, "b", 2, device="finger")
    for at_s in range(6):
        chest.run(at_s, at_s, 71)
        finger.beat(at_s)
        finger.status(at_s)
        finger.vital(at_s, value=70, name="pulse_rate")
    vitals = bed_at(ward, 5)["vitals"]
    assert (vitals["heart_rate"]["value"], vitals["pulse_rate"]["value"]) == (71, 70)
    assert set(alarms_at(ward, 5)) == {"clash"}


def test_the_alarm_of_an_owner_that_dies_in_a_clash_is_not_replaced_by_a_calm_patient():
    ward = Ward()
    first = box(ward, "a", 1).run(0, 3, 30)
    standby = box(ward, "b", 2, device="patch-standby")
    standby.claim["standby_for"] = "patch"
    first.alarm(3)
    together(4, 9, (first, 30), (standby, 71))
    standby.run(10, 13, 71)
    box(ward, "b", 2).run(14, 60, 71)
    assert rate_at(ward, 60) == 71
    assert alarms_at(ward, 60)["asystole"]["origin"] == "a on pi-1"


def test_gateways_that_share_a_bed_do_not_clash():
    ward = Ward()
    sources = box(ward, "a", 1), box(ward, "b", 2, device="finger")
    for source in sources:
        source.claim["shared"] = True
    together(0, 5, *((source, 70) for source in sources))
    assert not alarms_at(ward, 5)
    assert len(bed_at(ward, 5)["devices"]) == 2


def test_no_wave_or_trend_runs_on_into_another_gateways_patient_but_a_restart_keeps_them():
    ward, forgotten = Ward(), []
    framer = Framer(ward)
    sources = box(ward, "a", 1, "pi"), box(ward, "a", 2, "pi"), box(ward, "b", 3)
    for number, source in enumerate(sources):
        now_s = 20 * number + 9
        source.run(now_s - 9, now_s, 60 + number)
        assert rate_at(ward, now_s) == 60 + number
        assert not alarms_at(ward, now_s)
        forgotten.append(frame(framer, None, now_s)[0]["forget"])
        if number == 1:
            assert set(ward.beds["bed-1"].trends["heart_rate"].read(0, 50)) == {None, 60, 61}
    assert forgotten == [[], [], ["bed-1"]]
    assert set(ward.beds["bed-1"].trends["heart_rate"].read(0, 50)) == {None, 62}


def test_a_former_owner_that_leaves_does_not_clear_the_present_ones_alarm():
    ward = Ward()
    owner, former = box(ward, "b", 2).run(0, 5), box(ward, "a", 3)
    owner.alarm(5)
    former.alarm(5, "clear")
    former.status(5, link="removed")
    assert alarms_at(ward, 5)["asystole"]["current"]
    assert rate_at(ward, 5) == 72


@pytest.mark.parametrize("hosts", [("one", "two"), ("copy", "copy")])
def test_boxes_with_one_id_show_their_beds_and_the_bed_of_one_that_dies_stays(hosts):
    ward = Ward()
    one, two = box(ward, "g", 1, hosts[0]), box(ward, "g", 2, hosts[1], bed="bed-2")
    together(0, 5, (one, 60), (two, 90))
    assert [rate_at(ward, 5, index=index) for index in (0, 1)] == [60, 90]
    assert alarms_at(ward, 5, 1)["clash"]["cause"].endswith("have the same id")
    two.run(6, 100)
    assert bed_at(ward, 100)["devices"][0]["fault"] == "nothing is heard from gateway g"
    assert not alarms_at(ward, 100, 1)


@pytest.mark.parametrize("has_uptime", [True, False])
def test_a_clock_that_is_set_back_during_an_outage_is_followed(has_uptime):
    ward = Ward()
    source = Source(ward)
    source.has_uptime = has_uptime
    source.run(0, 10)
    source.ahead_s -= 5
    # If only the monitor was cut off, the gateway's uptime is all that tells.
    source.counters = {} if has_uptime else {"reconnects": 1}
    source.run(40, 41, value=90)
    assert rate_at(ward, 41) == 90


def test_a_clock_that_is_set_does_not_make_a_backlog_live():
    ward = Ward()
    source = Source(ward)
    source.has_uptime = True
    source.run(0, 10)
    for at_s in range(11, 20):
        source.ahead_s += {13: 100, 16: -200}.get(at_s, 0)
        source.run(at_s, at_s, arriving_s=at_s + 60)
        assert rate_at(ward, at_s + 60) is None


def test_an_alarm_that_cannot_be_read_is_an_alarm_until_it_can(caplog):
    ward = Ward()
    source = Source(ward).run(0, 5)
    topic = "vitalgate/v1/beds/bed-1/patch/alarm/asystole"
    for mend in (lambda: source.alarm(5, "clear"), lambda: ward.take_unreadable(topic, b"")):
        ward.take_unreadable(topic, b"\xc1")
        assert alarms_at(ward, 5)["unreadable_alarm"]["priority"] == "high"
        mend()
        assert not alarms_at(ward, 5)
    assert topic in caplog.text


def test_a_bed_that_the_broker_drops_has_a_tile_that_says_so():
    ward = Ward()
    for seq in (0, 1):
        ward.take(Heartbeat(t=seq, seq=seq, gateway="g", online=True, denied=("bed-9",)), seq)
    assert bed_at(ward, 1)["id"] == "bed-9"
    assert "drops what gateway g sends" in alarms_at(ward, 1)["bed_denied"]["cause"]


def test_a_bed_that_is_borrowed_from_a_silent_gateway_does_not_leave_with_the_borrower():
    ward = Ward()
    box(ward, "a", 1).run(0, 5).alarm(5)
    borrower = box(ward, "b", 2).run(30, 35)
    assert not alarms_at(ward, 35)
    borrower.status(35, link="removed")
    assert bed_at(ward, 60)["devices"][0]["fault"] == "nothing is heard from gateway a"
    assert not alarms_at(ward, 60)["asystole"]["current"]


def copy_of_card(ward, number, started_s, bed):
    source = box(ward, "g", number, "copy", bed=bed)

    def beat(at_s, late_s=0.0):
        own = {"gateway": "g", "host": "copy", "run": source.place["run"], "seq": at_s}
        times = {"t": at_s + source.ahead_s, "uptime_s": at_s - started_s}
        ward.take(Heartbeat(online=True, **own, **times), at_s + late_s)

    source.beat = beat
    return source


@pytest.mark.parametrize("case", ["is heard late", "restarts", "is all that a new monitor hears"])
def test_the_bed_of_a_dead_box_stays_when_a_copy_of_its_card(case):
    ward = Ward()
    dead, living = copy_of_card(ward, 1, 0, "bed-1"), copy_of_card(ward, 2, 0, "bed-2")
    if case == "is heard late":
        dead.run(0, 5)
    elif case == "restarts":
        together(0, 5, (dead, 60), (living, 90))
        living = copy_of_card(ward, 3, 30, "bed-2")
    else:
        dead.status(5, late_s=25)
    dead.alarm(5)
    living.run(30, 700)
    assert bed_at(ward, 700)["id"] == "bed-1"
    assert bed_at(ward, 700)["devices"][0]["fault"]
    assert "asystole" in alarms_at(ward, 700)


@pytest.mark.parametrize("case", ["live", "in a backlog", "retained"])
def test_a_bed_goes_when_its_box_restarts_without_it(case):
    ward = Ward()
    before, after = copy_of_card(ward, 1, 0, "bed-1"), copy_of_card(ward, 2, 11, "bed-2")
    if case == "retained":
        before.status(10, late_s=1)
    else:
        before.run(0, 5).run(6, 10, arriving_s=30 if case == "in a backlog" else None)
    after.run(11, 30, arriving_s=30 if case == "in a backlog" else None)
    after.status(30, bed="bed-1", link="removed")
    after.run(31, 45)
    assert beds_at(ward, 45) == ["bed-2"]


def test_a_bed_that_no_run_mentions_after_a_crash_shows_a_fault_for_ten_minutes():
    ward = Ward()
    copy_of_card(ward, 1, 0, "bed-1").run(0, 5).alarm(5)
    restart_or_copy = copy_of_card(ward, 2, 30, "bed-2").run(30, 620)
    assert bed_at(ward, 620)["devices"][0]["fault"] == "gateway g has restarted"
    assert not alarms_at(ward, 620)["asystole"]["current"]
    restart_or_copy.run(621, 640)
    assert beds_at(ward, 640) == ["bed-2"]
