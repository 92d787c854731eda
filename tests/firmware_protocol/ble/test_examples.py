"""Frames from the vendors' documents, from captures, and built from the published layouts."""

import numpy as np
import pytest

from firmware_protocol.ble import battery, heart_rate, movesense, oximeter, polar, polar_data
from firmware_protocol.ble.fields import MalformedError
from firmware_protocol.ble.polar import Command, Opcode, Setting, Type

h = bytes.fromhex
RATE, BITS, RANGE, CHANNELS = Setting.RATE, Setting.RESOLUTION, Setting.RANGE, Setting.CHANNELS


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("00 FF", (255,)),
        ("01 80 80", (32896,)),
        ("04 00", (0, False)),
        ("06 00", (0, True)),
        ("08 00 7F 80", (0, None, 32895)),
        ("11 00 00 FF FF 7F 80", (0, None, None, (65535, 32895))),
        ("16 48 55 03 4A 03", (72, True, None, (round(0.833 * 1024), round(0.8223 * 1024)))),
    ],
)
def test_heart_rate(text, fields):
    measurement = heart_rate.Measurement(*fields)
    assert heart_rate.decode(h(text)) == measurement
    assert heart_rate.decode(heart_rate.encode(measurement)) == measurement


def test_sfloat():
    words = {0x0002: 2, 0xF014: 2, 0xE0C8: 2, 0x1002: 20, 0x04D2: 1234, 0x0B2E: -1234}
    words |= dict.fromkeys([0x07FF, 0x0800, 0x07FE, 0x0802, 0x0801])
    for word, value in words.items():
        assert oximeter.decode_sfloat(word) == value
        assert (
            oximeter.decode_sfloat(int.from_bytes(oximeter.encode_sfloat(value), "little")) == value
        )


@pytest.mark.parametrize(
    ("channel", "text", "fields"),
    [
        (oximeter.CONTINUOUS_UUID, "00 62 00 48 00", (98, 72)),
        (oximeter.CONTINUOUS_UUID, "10 D4 F3 48 00 5E E1", (98, 72, 3.5)),
        (
            oximeter.CONTINUOUS_UUID,
            "0C FF 07 FF 07 00 20 00 08 00",
            (None, None, None, oximeter.Status.UNAVAILABLE, oximeter.Sensor.NOT_WORN),
        ),
        (oximeter.CONTINUOUS_UUID, "13 6200 4800 6100 4700 6000 4600 5EE1", (98, 72, 3.5)),
        (oximeter.SPOT_CHECK_UUID, "1B 6200 4800 EA070C14061E00 8000 5EE1", (98, 72, 3.5, 0x80)),
    ],
)
def test_oximeter(channel, text, fields):
    measurement = oximeter.Measurement(*fields)
    assert oximeter.decode(h(text), channel) == measurement
    assert oximeter.decode(oximeter.encode(measurement, channel), channel) == measurement


def test_battery():
    assert [battery.decode(bytes([level])) for level in (0, 100, 101)] == [0, 100, None]


def test_polar_features_and_unprompted_stop():
    assert polar.decode_control(h("0F 05 00")).types == {Type.ECG, Type.ACCEL}
    assert polar.decode_control(h("0F 6E 02")).types == {Type.PPG, Type.ACCEL, Type.SDK_MODE}
    assert polar.decode_control(h("01 00 02")) == polar.Stopped((0, 2))
    assert polar.decode_control(h("F0 02 00 0A")) == polar.Reply(2, 0, polar.Status.BAD_MTU)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("F0 01 00 00 00 00 01 82 00 01 01 0E 00", {RATE: (130,), BITS: (14,)}),
        (
            "F0 01 02 00 00 00 04 19 00 32 00 64 00 C8 00 01 01 10 00 02 03 02 00 04 00 08 00",
            {RATE: (25, 50, 100, 200), BITS: (16,), RANGE: (2, 4, 8)},
        ),
        (
            "F0 01 02 00 00 00 01 34 00 01 01 10 00 02 01 08 00 04 01 03",
            {RATE: (52,), BITS: (16,), RANGE: (8,), CHANNELS: (3,)},
        ),
    ],
)
def test_polar_settings(text, settings):
    reply = polar.decode_control(h(text))
    assert reply == polar.Reply(Opcode.SETTINGS, h(text)[2], 0, polar.encode_settings(settings))
    assert polar.decode_settings(reply.parameters) == settings
    assert polar.encode_reply(reply, 229) == [h(text)]


@pytest.mark.parametrize(
    ("text", "factor"), [("F0 02 02 00 00 01", 1), ("F0 02 02 00 00 05 01 40 DA 7F 39", 0.000244)]
)
def test_polar_factor(text, factor):
    settings = polar.decode_settings(polar.decode_control(h(text)).parameters)
    assert polar.factor(settings) == pytest.approx(factor)


@pytest.mark.parametrize(
    ("text", "command"),
    [
        ("01 00", Command(Opcode.SETTINGS, Type.ECG)),
        (
            "02 02 02 01 08 00 00 01 C8 00 01 01 10 00",
            Command(Opcode.START, Type.ACCEL, {RANGE: (8,), RATE: (200,), BITS: (16,)}),
        ),
        (
            "02 02 00 01 34 00 01 01 10 00 02 01 08 00 04 01 03",
            Command(2, Type.ACCEL, {RATE: (52,), BITS: (16,), RANGE: (8,), CHANNELS: (3,)}),
        ),
        ("02 00 00 01 82 00 01 01 0E 00", Command(2, Type.ECG, {RATE: (130,), BITS: (14,)})),
        (
            "02 01 00 01 37 00 01 01 16 00 04 01 04",
            Command(Opcode.START, Type.PPG, {RATE: (55,), BITS: (22,), CHANNELS: (4,)}),
        ),
        ("03 00", Command(Opcode.STOP, Type.ECG)),
        ("03 09", Command(Opcode.STOP, Type.SDK_MODE)),
        ("03 01", Command(Opcode.STOP, Type.PPG)),
        ("02 09", Command(Opcode.START, Type.SDK_MODE)),
    ],
)
def test_polar_commands(text, command):
    assert polar.encode_command(command) == h(text)
    assert polar.decode_command(h(text)) == command


NO_TIME = " 00" * 8


@pytest.mark.parametrize(
    ("text", "time_ns", "counts", "step"),
    [
        ("00 00 94 35 77 00 00 00 00 00 02 80 FF 02 80 00", 2 * 10**9, [[-32766], [32770]], 0.001),
        (
            "02 EA 54 A2 42 8B 45 52 08 01 45 FF E4 FF B5 03 45 FF E4 FF B8 03",
            599618164814402794,
            [[-187, -28, 949], [-187, -28, 952]],
            0.001,
        ),
        (
            f"02{NO_TIME} 81 F1 FF 14 00 F0 03 06 01 7B 0F 08",
            0,
            [[-15, 20, 1008], [-20, 17, 1008]],
            0.0005,
        ),
        (
            f"02{NO_TIME} 80 D0 FF 65 01 E4 0F 08 02 FC 07 FF 0C 13 F2",
            0,
            [[-48, 357, 4068], [-52, 364, 4067], [-40, 383, 4053]],
            0.5,
        ),
        (
            f"01{NO_TIME} 00 01 02 03 04 05 06 FF FF 7F 00 00 00",
            0,
            [[197121, 394500, 8388607, 0]],
            1,
        ),
        (
            f"01{NO_TIME} 80 2C2D00 C27700 D3D2FF 3D88FF 0A 02 B2 F0 EE 34 11 B2 EC EE 74 11",
            0,
            [
                [11564, 30658, -11565, -30659],
                [11742, 30590, -11743, -30591],
                [11920, 30521, -11921, -30522],
            ],
            0.5,
        ),
    ],
)
def test_polar_frames(text, time_ns, counts, step):
    frame = polar_data.decode(h(text))
    assert (frame.time_ns, frame.counts.tolist()) == (time_ns, counts)
    assert frame.values(factor=0.5) == pytest.approx(np.array(counts) * step)
    assert polar_data.decode(polar_data.encode(frame)).counts.tolist() == counts
    with pytest.raises(MalformedError):
        polar_data.decode(h(text)[:-1])


def test_polar_differences_of_every_width_come_back():
    rng = np.random.default_rng(0)
    for bits in range(24):
        counts = rng.integers(-(2**bits), 2**bits, (40, 4))
        data = polar_data.encode(polar_data.Frame(Type.PPG, polar_data.DELTA, 0, counts))
        assert (polar_data.decode(data).counts == counts).all()


def test_movesense_commands():
    subscribe = movesense.Packet(1, 100, movesense.encode_path("/Meas/ECG/250"))
    assert movesense.encode(subscribe) == h("01 64 2F 4D 65 61 73 2F 45 43 47 2F 32 35 30 00")
    assert movesense.encode(movesense.Packet(movesense.Code.UNSUBSCRIBE, 100)) == h("02 64")


def test_movesense_samples():
    text = (
        "EADC0100 0000 0000 0000 FFFF EEFF 1500 4800 FCFE 66FF 6804 7B02 C9F5 14F8 671F D856 C76F"
    )
    microvolts = [0, 0, 0, -1, -18, 21, 72, -260, -154, 1128, 635, -2615, -2028, 8039, 22232, 28615]
    ecg = movesense.decode_samples("ecg", h(text))
    assert ecg.time_ms == 122090
    assert ecg.values[:, 0] * 1000 == pytest.approx(microvolts)
    wide = movesense.decode_samples("ecg", bytes(4) + h("01000000") * 16)
    assert wide.values * 1000 == pytest.approx(0.3814697)
    accel = movesense.decode_samples("accel", h("03DE0100 55AB8BBF 69F78D40 81DD0A41"))
    assert accel.time_ms == 122371
    assert accel.values[0] * 9.80665 == pytest.approx([-1.0912, 4.4365, 8.6791], abs=1e-4)


def test_movesense_ecg_info_and_config():
    data = h("07 7D00 8000 C800 FA00 0001 F401 0002 1000 03 2800 6400 9600 01 0000003F")
    info = movesense.EcgInfo((125, 128, 200, 250, 256, 500, 512), 16, (40, 100, 150), (0.5,))
    assert movesense.decode_ecg_info(data) == info
    assert movesense.encode_ecg_info(info) == data


def test_movesense_parts_that_happen_to_add_up_to_short_samples_are_refused():
    first, remainder = map(movesense.decode, movesense.fragments(h("02 01") + bytes(68), 20))
    joiner = movesense.Joiner("ecg")
    assert joiner.feed(first) is None
    with pytest.raises(MalformedError):
        joiner.feed(remainder)
