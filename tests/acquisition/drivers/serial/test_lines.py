"""The driver for sketches that print text: against its model, and against scripted output."""

import itertools
import tomllib
from random import Random

import numpy as np
import pytest
from pydantic import ValidationError

from acquisition.drivers import Sighting
from acquisition.drivers.serial.lines.driver import LinesDriver
from hil_sim.models.serial.lines import GREETING, Lines
from tests.support.rig import MemoryLink, Rig

BODY = {"source": "synthetic"}


def rig(signals, settings=None, rate_hz=250, config=None, **device):
    table = {"model": "lines", "ecg": BODY | {"rates": [rate_hz]}, "settings": settings or {}}
    return Rig(table | device, {"signals": signals, "settings": config or {}})


@pytest.fixture
def sketch(monkeypatch):
    """Runs a gateway against `loop(time_s, count)`, which gives a line and the wait after it."""

    def run(loop, duration_s, column=1):
        def step(model):
            board = model.board
            mv = board.feeds["ecg"].clean(board.uptime_s, 1, 250)[0, 0]
            text, wait_s = loop(board.uptime_s, round(340 + 225 * mv))
            board.send(f"{text}\r\n".encode())
            board.call_later(wait_s, lambda: step(model))

        def connect(model):
            if model.board.clock.origin_s == np.inf:
                model.board.begin()
                step(model)

        monkeypatch.setattr(Lines, "on_connect", connect)
        one = rig({"ecg": [column]})
        return one, one.run(duration_s)

    return run


def beat_errors_s(one, log, start_s, stop_s):
    """How far each true beat is from the nearest that was found."""
    true_s = one.device.patient.beats_s(start_s, stop_s)
    return np.abs(log.of("beat").t[:, None] - true_s).min(axis=0)


@pytest.mark.parametrize(
    ("settings", "column", "rate_hz"),
    [
        ({}, 1, 193),
        ({"names": True, "counts_per_mv": 900}, 1, 500),
        ({"time": "millis", "separator": "\t"}, 2, 360),
        ({"time": "micros", "clock_s": 2**32 / 1e6 - 5, "names": True, "separator": " "}, 2, 250),
    ],
)
def test_counts_give_beats_at_a_measured_rate(settings, column, rate_hz):
    one = rig({"ecg": [column]}, settings, rate_hz, jitter_ms=15, drift_ppm=2000)
    log = one.run(11)

    assert {(block.unit, block.nominal_rate) for block in log.of("raw")} == {("counts", rate_hz)}
    assert "mV" not in {m.unit for m in log.of("vital") + log.of("wave") if getattr(m, "value", 1)}
    assert beat_errors_s(one, log, 3, 9).max() < 0.03
    assert log.of("vital", name="heart_rate").between(9, 10).values == [pytest.approx(72, abs=5)]
    assert (log.gaps, log.of("status")[-1].counters["bad_frames"]) == ([], 0)


def test_columns_of_several_signals_take_their_names_and_scales():
    config = {"counts_per_mv": 225, "counts_per_g": 1, "rate_hz": 100}
    signals = {"ecg": [1], "ppg": [2, 3], "accel": [4, 5, 6]}
    log = rig(signals, {"names": True}, 100, config, ppg=BODY, accel=BODY).run(4)

    last = {block.signal: block for block in log.of("raw")}
    assert [last[kind].unit for kind in signals] == ["mV", "counts", "g"]
    assert last["ppg"].channels == ("red", "infrared")
    assert np.median(log.of("raw", signal="ecg").data) == pytest.approx(512 / 225, abs=0.1)


def test_a_wrong_rate_is_not_believed(caplog):
    log = rig({"ecg": [1]}, rate_hz=200, config={"rate_hz": 250}).run(4)

    assert log.of("raw")[-1].rate == pytest.approx(200, rel=0.002)
    assert "not at its rate_hz" in caplog.text


@pytest.mark.parametrize(("stamped", "off_wait_s"), [(False, 0.003), (False, 0.1), (True, 0.003)])
def test_leads_off_keep_time_at_whatever_pace_they_are_printed(sketch, stamped, off_wait_s):
    def loop(time_s, count):
        if 4 <= time_s < 7:  # The flag flickers with the mains.
            return "!" if time_s * 50 % 1 < 0.6 or off_wait_s > 0.01 else 1023, off_wait_s
        return f"{int(time_s * 1000)},{count}" if stamped else count, 0.005

    one, log = sketch(loop, 14, 1 + stamped)

    assert log.of("event", name="lead_off").t == pytest.approx([4, 7.1], abs=0.15)
    assert log.states("lead_off") == ["clear", "active", "clear"]
    assert sum(log.gaps) < 5
    assert np.nanmax(log.of("raw").data) < 1000
    assert beat_errors_s(one, log, 10, 12.5).max() < 0.03


def test_leads_that_are_off_from_the_start_show_before_any_rate_is_known(sketch):
    one, log = sketch(lambda time_s, count: ("!", 0.003) if time_s < 6 else (count, 0.0052), 15)

    assert log.of("alarm", name="lead_off", state="active")[0].t < 2
    assert log.states("lead_off")[-1] == "clear"
    assert not log.of("status", link="down")
    assert beat_errors_s(one, log, 10, 13).max() < 0.03


@pytest.mark.parametrize("stamped", [False, True])
def test_a_loop_that_changes_its_pace_is_followed(sketch, stamped):
    def loop(time_s, count):
        return f"{time_s * 1e6:.0f} {count}" if stamped else count, 0.005 if time_s < 5 else 0.006

    one, log = sketch(loop, 26, 1 + stamped)

    assert log.of("raw")[-1].rate == pytest.approx(1 / 0.006, rel=0.005)
    assert beat_errors_s(one, log, 21, 24).max() < 0.03


def test_a_loop_that_pauses_keeps_the_pace_between_its_pauses(sketch):
    numbers = itertools.count(1)
    _, log = sketch(lambda time_s, count: (count, 0.004 if next(numbers) % 400 else 0.304), 7)

    assert log.of("raw")[-1].rate == pytest.approx(250, rel=0.005)
    assert log.gaps == pytest.approx([75] * 3, abs=3)


def test_a_pace_that_wanders_off_is_followed(sketch):
    _, log = sketch(lambda time_s, count: (count, 0.005 + 0.00007 * time_s), 13)

    assert log.of("raw")[-1].rate < 186


def test_a_clock_that_is_coarser_than_the_loop_keeps_time(sketch):
    _, log = sketch(lambda time_s, count: (f"{time_s:.2f},{count}", 0.0008), 3, 2)

    assert (log.gaps, log.of("raw")[-1].rate) == ([], pytest.approx(1250, rel=0.02))


@pytest.mark.parametrize(
    ("usual", "rare"),
    [
        ("ECG:{}", "ECG:{},BPM:72"),
        ("{}", "{}\r\n♥  A HeartBeat Happened ! "),
        ("S{}", "S{}\r\nB72\r\nQ833"),
        ("心电: {}", "心电: {}\r\n心跳!"),
    ],
)
def test_what_a_sketch_adds_at_a_beat_costs_no_sample(sketch, usual, rare):
    forms = itertools.cycle([usual] * 19 + [rare])
    _, log = sketch(lambda time_s, count: (next(forms).format(count), 0.01), 5.5)

    assert log.of("raw")[-1].rate == pytest.approx(100, rel=0.002)
    assert (log.gaps, log.of("status")[-1].counters["bad_frames"]) == ([], 0)
    assert not log.of("event", name="lead_off")


@pytest.mark.parametrize("gain", [1e-5, 1, 1e4])
def test_a_heart_that_stops_is_no_noise_in_counts_of_any_size(sketch, gain):
    rng = Random(1)

    def loop(time_s, count):
        return f"{gain * ((count if time_s < 9 else 340) + rng.gauss(0, 2)):.7f}", 0.01

    one, log = sketch(loop, 16)

    assert beat_errors_s(one, log, 1, 8.5).max() < 0.03
    assert not log.of("beat").between(9.2, 16)
    assert log.of("alarm", name="asystole", state="active")


def test_stamps_that_jitter_are_no_gaps_and_messages_no_samples(sketch):
    rng = Random(1)

    def loop(time_s, count):
        remark = "\r\nBPM: 72" if rng.random() < 0.01 else ""
        return f"{int(time_s * 1000)},{count}{remark}", rng.uniform(0.002, 0.008)

    one, log = sketch(loop, 10, 2)

    assert (log.gaps, log.of("status")[-1].counters["bad_frames"]) == ([], 0)
    assert log.of("raw").data.min() > 150
    assert beat_errors_s(one, log, 3, 8).max() < 0.05


@pytest.mark.parametrize(("settings", "column"), [({}, 1), ({"time": "millis"}, 2)])
def test_lost_lines_and_a_reset_are_gaps(settings, column):
    faults = [{"kind": "drop", "at": 5, "count": 30}, {"kind": "reboot", "at": 7, "duration": 1}]
    log = rig({"ecg": [column]}, settings, faults=faults).run(11)

    assert log.gaps == pytest.approx([30, 250], abs=3)


@pytest.mark.parametrize(
    ("loop", "column", "cause"),
    [
        (lambda time_s, count: (count, 0.01), 2, "there is no column 2"),
        (lambda time_s, count: (f"{time_s * 1000:.0f},{count}", 0.01), 1, "is the board's clock"),
        (lambda time_s, count: (count, 0.5), 1, "fewer than 10 lines"),
        (lambda time_s, count: ("No sensor found", 0.5), 1, "the last was 'No sensor found'"),
        (lambda time_s, count: ("\x01\x02\x03", 0.05), 1, "sends no text"),
    ],
)
def test_what_cannot_be_read_is_explained(sketch, loop, column, cause):
    assert cause in sketch(loop, 21, column)[1].of("status", link="down")[0].error


def test_the_speed_is_found(monkeypatch):
    deliver, bauds = MemoryLink._deliver, []

    def garble(link, receiver, data):
        deliver(link, receiver, data if bauds[-1] == 57_600 else b"\0\xf8" * len(data))

    monkeypatch.setattr(MemoryLink, "set_baud", lambda _, baud: bauds.append(baud), raising=False)
    monkeypatch.setattr(MemoryLink, "_deliver", garble)

    assert rig({"ecg": [1]}).run(5).of("raw")
    assert bauds == [115_200, 9600, 57_600]


@pytest.mark.parametrize(
    ("line", "signals"),
    [
        ("{count}", {"ecg": [1]}),
        ("!", {"ecg": [1]}),
        ("{ms},{count}", {"ecg": [2]}),
        ("time:{ms},bpm:70,ECG:{count}", {"ecg": [3]}),
        (" R[9{count}] IR[8{count}] G[0]", {"ppg": [1, 2]}),
        ("90{count}", {"ppg": [1]}),
        ("0 1023 {count}", {"ecg": [3]}),
        ("Pulse:72,Signal:{count}", {"ecg": [2]}),
        ("redValue=9{count}, irValue=8{count}", {"ppg": [1, 2]}),
        ("S{count}", {"ppg": [1]}),
    ],
)
def test_a_scan_guesses_the_columns(line, signals):
    rng = Random(0)
    text = "".join(line.format(ms=4 * n, count=rng.randint(300, 600)) + "\n" for n in range(40))
    sighting = Sighting("port", heard=GREETING + text.encode(), baud=9600)

    assert LinesDriver.recognises(sighting)
    assert tomllib.loads(LinesDriver.suggest(sighting)) == {
        "signals": signals,
        "settings": {"baud": 9600},
    }
    assert not LinesDriver.recognises(Sighting("port", heard=GREETING * 5))


@pytest.mark.parametrize(
    ("signals", "message"),
    [({}, "say what"), ({"accel": [1, 2, 3]}, "counts_per_g"), ({"abdominal": [1]}, "a scale")],
)
def test_signals_that_lack_something_are_refused(signals, message):
    with pytest.raises(ValidationError, match=message):
        rig(signals)
