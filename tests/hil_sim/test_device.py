"""The native model and every fault, in process under a virtual clock."""

from math import inf

import numpy as np
import pytest

from firmware_protocol import native
from firmware_protocol.native import Ack, Description, Result, Samples, SetRate, Status
from hil_sim.device import SimulatedDevice
from hil_sim.scenario import DeviceSpec

BLE = {"address": "C0:00:00:00:00:01"}
ECG = {"source": "synthetic", "rates": [250, 1000]}
T0 = 5000.25


class Host:
    """Starts 40 ms frames at time 0, and notes when each thing arrives."""

    def __init__(self, *faults, seed=0, start=True, **keys):
        spec = DeviceSpec.model_validate({"ecg": ECG, "faults": faults, **keys})
        self.device = SimulatedDevice(spec, seed)
        self.decoder = native.Decoder()
        self.packets, self.heard, self.now_s = [], [], 0
        self.device.connect(T0)
        if start:
            self.send(native.Start(1, 40))

    def send(self, command):
        self.device.write("", native.encode(command), T0 + self.now_s)
        return self.run(self.now_s)

    def run(self, until_s):
        while (due_s := self.device.next_due_s()) <= T0 + until_s + 1e-9:
            for channel, packet in self.device.poll(due_s):
                self.packets.append((channel, packet))
                self.heard += [(due_s - T0, message) for message in self.decoder.feed(packet)]
            assert self.device.next_due_s() > due_s
        self.now_s = until_s
        return self

    def all(self, kind):
        return [message for _, message in self.heard if isinstance(message, kind)]

    def times(self, kind):
        return np.array([time_s for time_s, message in self.heard if isinstance(message, kind)])

    def frames(self):
        return [frame.index // 10 for frame in self.all(Samples)]

    def indices(self):
        return [f.index + n for f in self.all(Samples) for n in range(len(f.counts))]

    def counts(self, signal=0):
        return np.concatenate([f.counts for f in self.all(Samples) if f.signal == signal])


def test_it_describes_itself_and_waits_to_be_started():
    host = Host(start=False, name="patch").run(3).send(native.Describe(7))
    ack, description = (message for _, message in host.heard)
    assert ack == Ack(7, Result.OK)
    assert (description.name, description.time_us) == ("patch", 3_000_000)
    [ecg] = description.signals
    assert (ecg.unit, ecg.scale, ecg.bits) == ("mV", 0.00005, 24)
    assert (ecg.rates_hz, ecg.rate_hz) == ((250, 1000), 250)
    assert host.device.started_s is None
    assert host.device.next_due_s() == inf
    host.send(native.Start(8, 40)).run(4)
    assert host.device.started_s == pytest.approx(T0 + 3, abs=1e-6)
    assert (host.all(Samples)[0].index, host.all(Samples)[0].time_us) == (0, 3_000_000)


def test_all_four_signals_arrive_within_half_a_count():
    others = {kind: {"source": "synthetic"} for kind in ("ppg", "abdominal", "accel")}
    host = Host(**others).send(native.Describe(2)).run(2).send(native.Stop(3))
    twins = Host(start=False, **others).device.feeds
    signals = host.all(Description)[0].signals
    assert [signal.kind for signal in signals] == list(native.Kind)
    for number, (signal, feed) in enumerate(zip(signals, twins.values(), strict=True)):
        expected = feed.sample(0, 2 * signal.rate_hz + 1, signal.rate_hz)
        assert host.counts(number) * signal.scale == pytest.approx(
            expected, abs=signal.scale * 0.51
        )
        assert np.ptp(host.counts(number), axis=0).min() > 100


def test_the_converter_clips_and_marks_missing_samples(monkeypatch):
    host = Host()
    values = np.array([[1], [np.nan], [1e4], [-1e4], *[[0]] * 6], dtype=float)
    monkeypatch.setattr(host.device.feeds["ecg"], "sample", lambda *_: values)
    counts = host.run(0.04).counts()[:4, 0]
    assert counts.tolist() == [20_000, native.NO_VALUE, 2**23 - 1, -(2**23)]


def test_bytes_depend_on_the_seed_and_not_on_polling():
    faults = [{"kind": kind, "probability": 0.1} for kind in ("drop", "corrupt", "reorder")]
    faults += [{"kind": "burst", "at": 1, "duration": 1}, {"kind": "unplug", "at": 3}]
    keys = {"jitter_ms": 90, "drift_ppm": 100}
    often = Host(*faults, **keys).run(4).packets
    once = Host(*faults, **keys)
    assert once.packets + once.device.poll(T0 + 4) == often
    assert Host(*faults, seed=1, **keys).run(4).packets != often


def test_stop_flushes_and_the_count_goes_on():
    host = Host().run(0.05).send(native.Stop(2))
    assert host.indices() == list(range(13))
    assert host.heard[-1][1] == Ack(2, Result.OK)
    assert host.device.next_due_s() == inf
    host.run(1).send(native.Start(3, 40)).run(1.04)
    assert (host.all(Samples)[-1].index, host.all(Samples)[-1].time_us) == (250, 1_000_000)


def test_starting_twice_is_harmless():
    host = Host().run(0.05).send(native.Start(2, 40)).run(0.99)
    assert host.indices() == list(range(240))
    assert len(host.all(Status)) == 1


def test_a_rate_change_leaves_no_gap():
    host = Host().run(0.05).send(SetRate(2, 0, 1000)).run(0.5).send(SetRate(3, 0, 250)).run(1)
    assert host.all(Ack)[1] == Ack(2, Result.OK, 13)
    frames = host.all(Samples)
    assert next(f.index for f in frames if f.rate_hz == 1000) == 13
    assert host.indices() == list(range(len(host.counts())))
    ends_us = [f.time_us + len(f.counts) * 1_000_000 // f.rate_hz for f in frames]
    assert [f.time_us for f in frames[1:]] == ends_us[:-1]


@pytest.mark.parametrize("faults", [[], [{"kind": "slow_rate", "delay": 1}]])
def test_a_repeated_rate_command_gets_its_first_ack_again(faults):
    host = Host(*faults).run(0.05).send(SetRate(2, 0, 1000)).run(0.5).send(SetRate(2, 0, 1000))
    _, first, second = host.run(2).all(Ack)
    assert first == second


@pytest.mark.parametrize("command", [SetRate(2, 0, 300), SetRate(2, 1, 250)])
def test_a_rate_it_lacks_is_a_bad_argument(command):
    assert Host().send(command).all(Ack)[-1] == Ack(2, Result.BAD_ARGUMENT)


def test_ble_packets_fit_the_mtu():
    host = Host(mtu=23, **BLE).run(1)
    assert {channel for channel, _ in host.packets} == {native.DATA_UUID}
    assert max(len(packet) for _, packet in host.packets) == 20
    assert host.frames() == list(range(25))


def test_the_battery_drains():
    host = Host(battery_percent=2, battery_drain_per_hour=3600).run(3.5)
    assert [status.battery_percent for status in host.all(Status)] == [2, 1, 0, 0]


def test_a_fast_clock_takes_more_samples_of_the_same_body():
    host = Host(drift_ppm=20_000).run(4)
    assert host.times(Samples)[-1] == pytest.approx(4.076 / 1.02)
    expected = Host(start=False).device.feeds["ecg"].sample(0, 1020, 255)
    assert host.counts() * 0.00005 == pytest.approx(expected, abs=0.0001)


def test_jitter_delays_and_keeps_order():
    host = Host(jitter_ms=100).run(4)
    late_s = host.times(Samples) - (np.array(host.frames()) * 0.04 + 0.036)
    assert host.frames() == list(range(len(late_s)))
    assert 0 <= late_s.min() < 0.04
    assert 0.08 < late_s.max() <= 0.1


@pytest.mark.parametrize(
    ("fault", "frames"),
    [
        ({"kind": "drop"}, [0, 1, 3, 4, 5]),
        ({"kind": "drop", "count": 3}, [0, 1, 5]),
        ({"kind": "drop", "duration": 0.08}, [0, 1, 4, 5]),
        ({"kind": "repeat"}, [0, 1, 2, 2, 3, 4, 5]),
        ({"kind": "reorder"}, [0, 1, 3, 2, 4, 5]),
        ({"kind": "reorder", "count": 4}, [0, 1, 3, 2, 5, 4]),
        ({"kind": "silence", "duration": 0.08}, [0, 1, 4, 5]),
        ({"kind": "silence"}, [0, 1]),
    ],
)
def test_frame_faults(fault, frames):
    assert Host({"at": 0.1, **fault}).run(0.24).frames() == frames


def test_faults_count_from_the_first_start():
    host = Host({"kind": "drop", "at": 0.1}, start=False).run(10).send(native.Start(1, 40))
    assert host.run(10.2).frames() == [0, 1, 3, 4]


def test_drop_by_probability():
    assert 170 < len(Host({"kind": "drop", "probability": 0.2}).run(10).frames()) < 225


def test_drop_can_pick_a_signal_or_the_replies():
    faults = {"kind": "drop", "signal": "ecg", "duration": 9}, {"kind": "drop", "replies": True}
    host = Host(*faults, accel={"source": "synthetic"}).run(1.5)
    assert {frame.signal for frame in host.all(Samples)} == {1}
    assert host.times(Status) == pytest.approx([1])


def test_corrupt_flips_one_bit():
    good, bad = (Host(*faults).run(1) for faults in ([], [{"kind": "corrupt", "at": 0.1}]))
    a, b = (int.from_bytes(b"".join(p for _, p in host.packets)) for host in (good, bad))
    assert (a ^ b).bit_count() == 1
    assert 2 not in bad.frames()


def test_burst_holds_frames_and_loses_none():
    host = Host({"kind": "burst", "at": 1, "duration": 1.2, "period": 0.5}).run(3)
    times_s = host.times(Samples).round(6)
    assert set(times_s[(times_s > 1) & (times_s < 2.21)]) == {1.5, 2.0, 2.2}
    assert host.frames() == list(range(75))


def test_reboot_restarts_the_counters_but_not_the_body():
    host = Host({"kind": "reboot", "at": 1, "duration": 0.5}).send(native.Describe(2))
    host.run(0.5).send(SetRate(3, 0, 1000)).run(1.2).send(native.Start(4, 40)).run(2)
    before, after = host.all(Description)
    assert host.times(Description)[1] == pytest.approx(1.5)
    assert after.boot_id != before.boot_id
    assert after.signals[0].rate_hz == 250
    assert host.times(Samples).max() < 1
    host.heard.clear()
    host.send(native.Start(5, 40)).run(3)
    assert (host.all(Samples)[0].index, host.all(Samples)[0].time_us) == (0, 1_000_000)
    assert host.counts() == pytest.approx(Host().run(3).counts()[500:], abs=1)


@pytest.mark.parametrize(("keys", "whole_frames"), [({}, 24), (BLE, 25)])
def test_unplug_ends_the_link_until_the_host_connects_again(keys, whole_frames):
    host = Host({"kind": "unplug", "at": 1, "duration": 1}, **keys).run(1.5)
    device = host.device
    assert [device.plugged(T0 + t) for t in (0.999, 1, 1.999, 2)] == [True, False, False, True]
    assert host.frames() == list(range(whole_frames))
    last = Host(**keys).run(0.999).packets[-1][1]
    assert host.packets[-1][1] == (last if keys else last[: len(last) // 2])
    device.connect(T0 + 1.5)
    assert not device.connected
    host.run(3).decoder = native.Decoder()
    device.connect(T0 + 3)
    host.send(native.Start(2, 40)).run(3.08)
    assert host.frames()[whole_frames:] == [75, 76]


def test_lead_off_rails_and_flags_exactly_its_samples():
    fault = {"kind": "lead_off", "at": 0.1, "duration": 0.2, "channels": [2, 4]}
    host = Host(fault, ecg=None, abdominal=ECG).run(0.4)
    flags = np.concatenate([[f.lead_off] * len(f.counts) for f in host.all(Samples)])
    assert flags.tolist() == [0] * 25 + [0b1010] * 50 + [0] * 25
    assert ((host.counts() == 2**23 - 1) @ [1, 2, 4, 8]).tolist() == flags.tolist()
    assert host.indices() == list(range(100))


@pytest.mark.parametrize(
    ("fault", "answers", "rate_hz"),
    [
        ({"kind": "refuse_rate"}, [(0.5, Result.REFUSED)], 250),
        ({"kind": "ignore_rate"}, [], 250),
        ({"kind": "slow_rate", "delay": 1}, [(1.5, Result.OK)], 1000),
        ({"kind": "refuse_rate", "duration": 0.4}, [(0.5, Result.OK)], 1000),
    ],
)
def test_rate_faults(fault, answers, rate_hz):
    host = Host(fault).run(0.5).send(SetRate(2, 0, 1000)).run(2)
    acks = zip(host.times(Ack).round(6), (ack.result for ack in host.all(Ack)), strict=True)
    assert list(acks)[1:] == answers
    assert host.all(Samples)[-1].rate_hz == rate_hz
