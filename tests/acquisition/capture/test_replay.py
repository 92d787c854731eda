"""A capture of each driver's device, made on a virtual clock and played back."""

import asyncio
from random import Random

import msgpack
import numpy as np
import pytest

from acquisition.capture import record
from acquisition.capture.file import VERSION, Entry, pack
from acquisition.capture.record import Recorder
from acquisition.capture.replay import replay
from streaming.errors import InputError
from tests.support.devices import DEVICES, rig_for
from tests.support.log import Log
from tests.support.rig import Rig


def capture(rig, path, duration_s, script=None):
    """Run the rig with a recorder between its session and its link."""
    recorders = []

    def open_link():
        if not recorders:
            opener = Rig._open.__get__(rig)
            recorders.append(Recorder(file, rig.config, rig.config.devices[0], opener))
        return recorders[0].open()

    rig._open = open_link
    with path.open("xb", buffering=0) as file:
        rig.run(duration_s, script)
    return recorders[0]


def played(path):
    log = Log()
    replay(path, log.append)
    return log


def events(log, name):
    keys = "signal", "samples", "rate"
    return [[event.details.get(key) for key in keys] for event in log.of("event", name=name)]


def check_same(rig, log):
    origin_s = rig.device.started_s - 1000  # The rig's clock begins there, and a replay's at 0.
    assert events(log, "gap") == events(rig.log, "gap")
    assert events(log, "rate") == events(rig.log, "rate")
    for signal in {raw.signal for raw in rig.log.of("raw")}:
        live, again = rig.log.of("raw", signal=signal), log.of("raw", signal=signal)
        np.testing.assert_array_equal(again.data[: len(live.data)], live.data)
        assert again.times[: len(live.data)] - origin_s == pytest.approx(live.times, abs=0.002)
    live, again = ([v for v in one.of("vital").values if v] for one in (rig.log, log))
    assert live or rig.log.of("raw")
    if not rig.log.of("raw"):
        assert again[: len(live)] == live


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("capture") / "cyton.capture"
    capture(rig_for("cyton", settings={"latency_ms": 40}), path, 3)
    return path.read_bytes()


@pytest.mark.parametrize("name", DEVICES)
def test_a_replay_gives_the_same_samples_and_faults(name, tmp_path):
    faults = [{"kind": "drop", "at": 2, "count": 3}, {"kind": "unplug", "at": 5, "duration": 1}]
    rig = rig_for(name, faults=faults, jitter_ms=5)
    capture(rig, tmp_path / "file", 12)
    log = played(tmp_path / "file")

    check_same(rig, log)
    causes = list(dict.fromkeys(status.error for status in log.of("status", link="down")))
    assert causes == ["unplugged", "not there", "the capture ended"]


@pytest.mark.parametrize(
    ("name", "signal", "rate_hz"),
    [
        ("native", "ecg", 500),
        ("movesense", "ecg", 125),
        ("polar-h10", "accel", 200),
        ("bitalino", "ecg", 100),
    ],
)
def test_rates_change_as_they_did(name, signal, rate_hz, tmp_path):
    async def switch(rig):
        await asyncio.sleep(3)
        rig.session.pipeline.rates.request(signal, rate_hz)
        await asyncio.sleep(3)

    rig = rig_for(name)
    capture(rig, tmp_path / "file", 7, switch)

    assert events(rig.log, "rate") == [[signal, None, rate_hz]]
    check_same(rig, played(tmp_path / "file"))


def test_the_header_has_a_version_and_names_no_bed_or_address(tmp_path):
    device, _ = DEVICES["polar-verity"]
    rig = Rig(device, {"id": "left-arm", "bed": "room-12", "settings": {"sdk_mode": True}})
    capture(rig, tmp_path / "file", 1)
    data = (tmp_path / "file").read_bytes()

    with (tmp_path / "file").open("rb") as file:
        header = next(msgpack.Unpacker(file))
    assert (header["format"], header["version"]) == ("vitalgate-capture", 1)
    assert header["config"]["device"][0]["settings"] == {"sdk_mode": True}
    assert not [word for word in (b"left-arm", b"room-12", b"C0:00") if word in data]


def test_a_replay_has_the_signals_settings_and_needs_none_of_their_files(tmp_path):
    files = {
        "response": "points = [[0.5, 2, 0], [50, 2, 0]]",
        "templates": "strong_from = 1\nshapes = [[0, 0.6, 1, 0.8, 0.5, 0.4, 0.3, 0.2, 0.1]]",
        "model": 'inputs = ["ptt3"]\ncentres = [0.3]\nscales = [1]\nlayers = [[[0, 0], [120, 80]]]',
    }
    for key, text in files.items():
        (tmp_path / key).write_text(f"version = 1\n{text}")
    response, templates, model = ({key: str(tmp_path / key)} for key in files)
    ecg = {"channels": ["V5"], "band_hz": [1, 30], "stages": {"restoration": response}}
    ppg = {"spo2_curve": [104, -17], "stages": {"pulse_classes": templates, "pressure": model}}
    rig = Rig({"ecg": {"rates": [250]}, "ppg": {}}, {"ecg": ecg, "ppg": ppg})
    capture(rig, tmp_path / "file", 12)
    for key in files:
        (tmp_path / key).unlink()
    log = played(tmp_path / "file")

    live, again = (one.of("wave", signal="ecg", channels=("V5",)).data for one in (rig.log, log))
    np.testing.assert_allclose(again[:2500], live[:2500], atol=1e-6)
    assert log.of("event", name="pulse_class")
    assert log.of("vital", name="systolic")
    assert log.of("vital", name="spo2", label=None).between(8, 10).values[0] > 90


def test_a_capture_ends_at_its_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(record, "MAX_FILE_BYTES", 2000)
    recorder = capture(rig_for("healthypi"), tmp_path / "file", 2)

    assert recorder.stopped.done()
    assert 2000 <= (tmp_path / "file").stat().st_size < 2100


def header(**fields):
    return msgpack.packb({"format": "vitalgate-capture", "version": VERSION} | fields)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not a capture"),
        (b"[[device]]\n", "not a capture"),
        (b"\xc1" * 10, "not a capture"),
        (b"\xdd\xff\xff\xff\xff", "not a capture"),
        (msgpack.packb({"format": "other"}), "not a capture"),
        (header(version=VERSION + 1), f"version {VERSION + 1}, and this vitalgate reads"),
        (header(), "should be a table"),
        (header(config={"device": [{"id": "a", "bed": "b", "driver": "gone"}]}), "no driver"),
    ],
    ids=range(8),
)
def test_a_foreign_file_is_refused(data, message, tmp_path):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=message):
        played(tmp_path / "file")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="absent: No such file"):
        played(tmp_path / "absent")


def test_a_capture_that_was_cut_off_plays_as_far_as_it_goes(saved, tmp_path):
    (tmp_path / "file").write_bytes(saved[:-1000])
    assert len(played(tmp_path / "file").of("raw", signal="ecg").data) > 500


@pytest.mark.parametrize(
    "ending", [b"\xc1", pack(Entry(0.0, "in")), pack(Entry(1e6, "in")), msgpack.packb([5, "go"])]
)
def test_damage_is_reported_with_its_place(ending, saved, tmp_path):
    (tmp_path / "file").write_bytes(saved + ending)
    with pytest.raises(InputError, match=r"damaged near byte \d{5}"):
        played(tmp_path / "file")


def test_a_mutated_capture_plays_or_is_refused(saved, tmp_path):
    rng, outcomes = Random(0), set()
    for _ in range(60):
        data = bytearray(saved[:3000])
        data[rng.randrange(len(data) if rng.random() < 0.5 else 800)] = rng.randrange(256)
        (tmp_path / "file").write_bytes(data)
        try:
            log = played(tmp_path / "file")
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("played")
            assert not [status for status in log.of("status") if "internal" in (status.error or "")]
    assert outcomes == {"played", "refused"}
