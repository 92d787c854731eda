"""Alarms from scripted vitals."""

from dataclasses import replace
from functools import partial

import pytest

from acquisition.alarms.limits import Bed
from acquisition.analyses.findings import Coincidence, MeterPulse, Rhythm
from acquisition.analyses.patient import Patient
from acquisition.emitter import Emitter
from acquisition.options import Options
from acquisition.pipeline.device import Pipeline
from streaming.messages import Command, Vital
from tests.support.log import Log


class Device:
    def __init__(self, run="run", patient=None, name="patch", **bed):
        self.log = Log()
        self.now_s = 0
        self.out = Emitter("bed", name, run, self.log.append)
        self.patient = patient or Patient()
        self.pipeline = Pipeline(Options(), self.out, self.patient, bed=Bed(**bed))

    def feed(self, seconds, finding=None, **vitals):
        for _ in range(seconds):
            self.now_s += 1
            self.pipeline.tick(self.now_s)
            if finding:
                self.patient.note(self.out.device, finding(self.now_s))
            if (pause_s := vitals.get("pause")) is not None:
                self.patient.note(self.out.device, Rhythm(self.now_s, pause_s, beating=pause_s < 2))
            for name, value in vitals.items():
                unit = "%" if name == "spo2" else "bpm"
                fields = {"name": name, "value": value, "unit": unit, "quality": 1}
                self.out.send(Vital(t=self.now_s, **fields))
        return self

    def story(self, name):
        return [(m.t, m.state) for m in self.log.of("alarm", name=name)]

    def last(self, name):
        return self.log.of("alarm", name=name)[-1]

    def answer(self, name, action="acknowledge", **changes):
        alarm = self.last(name)
        command = Command(t=0, run=alarm.run, seq=alarm.seq, action=action, alarm=name)
        return self.send(replace(command, **changes))

    def send(self, command):
        self.command = command
        return self.pipeline.alarms.command(command, self.now_s)


def test_a_limit_waits_for_its_delay_and_holds_within_its_hysteresis():
    device = Device().feed(3, heart_rate=125).feed(7, heart_rate=80).feed(10, heart_rate=125)
    device.feed(10, heart_rate=118).feed(10, heart_rate=116)
    assert device.story("heart_rate_high") == [(15, "active"), (33, "clear")]
    raised = device.log.of("alarm")[0]
    assert (raised.priority, raised.category) == ("medium", "physiological")
    assert (raised.cause, raised.since) == ("above 120 bpm", 15)


def test_a_value_that_comes_and_goes_still_raises_and_one_that_stays_away_ends_it():
    device = Device()
    for _ in range(4):
        device.feed(2, heart_rate=45).feed(2, heart_rate=None)
    device.feed(20, heart_rate=None)
    assert device.story("heart_rate_low") == [(5, "active"), (29, "clear")]


def test_the_pulse_stands_in_for_the_heart_rate_only_when_that_is_missing():
    device = Device().feed(20, heart_rate=80, pulse_rate=40)
    assert not device.log.of("alarm")
    device.feed(10, heart_rate=None, pulse_rate=40)
    assert device.story("heart_rate_low") == [(27, "active")]


@pytest.mark.parametrize(
    ("bed", "raised"),
    [
        ({}, ["heart_rate_high"]),
        ({"profile": "pregnancy"}, ["spo2_low"]),
        ({"profile": "pregnancy", "heart_rate": {"high": 100}}, ["heart_rate_high", "spo2_low"]),
        ({"alarms_off": ["heart_rate_high"]}, []),
    ],
)
def test_limits_follow_the_bed(bed, raised):
    device = Device(**bed).feed(30, heart_rate=125, spo2=92)
    assert [alarm.name for alarm in device.log.of("alarm")] == raised


def test_a_worse_value_sounds_again_and_latches_until_it_is_acknowledged():
    device = Device().feed(12, spo2=88)
    assert device.answer("spo2_low")
    device.feed(2, spo2=75).feed(2, spo2=85).feed(60, spo2=97)
    assert device.answer("spo2_low", by="night\nnurse")
    assert [(m.state, m.priority) for m in device.log.of("alarm")] == [
        ("active", "medium"),
        ("acknowledged", "medium"),
        ("active", "high"),
        ("latched", "high"),
        ("clear", "high"),
    ]
    record = device.log.of("event", name="command")[-1].details
    assert record == {"action": "acknowledge", "alarm": "spo2_low", "by": "night\ufffdnurse"}


@pytest.mark.parametrize(("latching", "end"), [("none", "clear"), ("high", "latched")])
def test_asystole_is_raised_at_once(latching, end):
    device = Device(latching=latching).feed(1, pause=3.9).feed(1, pause=4.9).feed(5, pause=0.5)
    assert device.story("asystole") == [(2, "active"), (5, end)]


def test_an_oximeter_that_holds_its_last_pulse_does_not_delay_asystole():
    patient = Patient()
    meter, patch = Device(patient=patient, name="meter"), Device(patient=patient)
    for pause_s in range(1, 21):
        meter.feed(1, partial(MeterPulse, quality=1), pulse_rate=70)
        patch.feed(1, pause=pause_s)
    assert patch.story("asystole") == [(4, "active"), (18, "latched")]
    assert patch.story("lead_off") == [(16, "active")]


def test_a_silence_runs_out_and_cannot_be_renewed_by_the_same_command():
    device = Device().feed(10, heart_rate=130)
    assert device.answer("heart_rate_high", "silence", duration_s=30)
    assert device.last("heart_rate_high").silenced_until == 40
    assert not device.send(device.command)
    device.feed(40, heart_rate=130)
    assert not device.send(device.command)
    last = device.last("heart_rate_high")
    assert (last.t, last.state, last.silenced_until) == (40, "active", None)


def test_the_answer_to_one_episode_does_nothing_to_the_next():
    device = Device().feed(10, heart_rate=130)
    assert device.answer("heart_rate_high")
    device.feed(10, heart_rate=80).feed(10, heart_rate=130)
    assert not device.send(device.command)
    assert device.log.states("heart_rate_high") == ["active", "acknowledged", "clear", "active"]


@pytest.mark.parametrize(
    "wrong",
    [
        {"run": "earlier"},
        {"seq": 1},
        {"alarm": "asystole"},
        {"alarm": "nothing"},
        {"action": "delete"},
        {"action": "silence", "duration_s": 601},
        {"action": "silence", "duration_s": -1},
        {"by": "x" * 65},
    ],
)
def test_a_wrong_command_is_refused(wrong):
    device = Device().feed(10, heart_rate=130)
    assert not device.answer("heart_rate_high", **wrong)
    assert device.log.states("heart_rate_high") == ["active"]


@pytest.mark.parametrize(
    ("after", "story"),
    [
        (130, [(0, "acknowledged")]),
        (80, [(0, "acknowledged"), (11, "clear")]),
        (None, [(0, "acknowledged"), (60, "clear")]),
    ],
)
def test_after_a_restart_an_alarm_stands_until_its_signal_decides(after, story):
    before = Device().feed(10, heart_rate=130)
    before.answer("heart_rate_high")
    device = Device(run="next")
    device.pipeline.alarms.resume([before.last("heart_rate_high")], 0)
    device.feed(10, heart_rate=None).feed(70, heart_rate=after)
    assert device.story("heart_rate_high") == story
    assert device.log.of("alarm", name="heart_rate_high")[0].since == 5
    assert device.story("asystole") == [(0, "clear")]


def test_rates_that_coincide_are_a_technical_alarm():
    device = Device().feed(15, Coincidence, fetal_heart_rate=None).feed(5, fetal_heart_rate=140)
    assert device.story("rates_coincide") == [(11, "active"), (18, "clear")]
    assert device.last("rates_coincide").category == "technical"


@pytest.mark.parametrize(
    ("limit", "value", "name"),
    [
        ({"critical_high": 100}, 110, "heart_rate_high"),
        ({"critical_low": 60}, 55, "heart_rate_low"),
    ],
)
def test_a_critical_limit_inside_the_ordinary_one_works(limit, value, name):
    assert Device(heart_rate=limit).feed(10, heart_rate=value).last(name).priority == "high"
