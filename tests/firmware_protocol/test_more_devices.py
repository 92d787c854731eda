"""The example frames of the Shimmer, Nonin, Wellue, BerryMed and cuff codecs."""

import re
from datetime import datetime

import pytest

from firmware_protocol import berrymed, shimmer
from firmware_protocol.ble import blood_pressure, nonin, wellue
from firmware_protocol.ble.blood_pressure import Measurement
from firmware_protocol.ble.fields import MalformedError

unhex = bytes.fromhex


def rows_of(decoder, stream):
    """Fed byte by byte."""
    runs = (run for byte in stream for run in decoder.feed(bytes([byte])))
    return [row for _, rows, _ in runs for row in rows.tolist()]


def shimmer_packets(time, channels, count, late=()):
    stamps = ((time + 64 * n + 3 * (n in late)) % 2**24 for n in range(count))
    return [b"\0" + stamp.to_bytes(3, "little") + channels for stamp in stamps]


def test_a_shimmers_inquiry_and_analogue_packet():
    reply = re.search(shimmer.INQUIRY_REPLY, unhex("FF 02 4000 01FF0109 01 01 12"), re.DOTALL)
    packets = shimmer_packets(15995685, unhex("4A07"), 3)

    assert shimmer.decode_inquiry(reply[0]) == (64, b"\x12")
    assert shimmer.set_rate(512) == unhex("05 40 00")
    assert packets[0] == unhex("00 2513F4 4A07")
    assert rows_of(shimmer.Decoder(64, [2]), b"".join(packets)) == [[1866]] * 3


def test_a_shimmers_ecg_among_statuses_and_late_stamps_across_the_wrap():
    packets = shimmer_packets(2**24 - 257, unhex("80 011D75 0318B6"), 9, late=(2, 6))
    packets.insert(5, unhex("FF 8A 71 00"))
    decoder = shimmer.Decoder(64, [1, 3, 3])
    rows = rows_of(decoder, b"\xff" + b"".join(packets))

    assert (rows, decoder.bad_frames) == ([[0x80, 73077, 202934]] * 9, 0)
    millivolts = [count * shimmer.mv_per_count(0x40) for count in rows[0][1:]]
    assert millivolts == pytest.approx([5.27043, 14.63593], abs=1e-5)
    assert shimmer.write_registers(0, 256) == unhex("61 00 00 0A 02 A0 10 40 40 2D 00 00 02 03")


def test_a_nonins_oximetry_and_wave():
    packet = unhex("0A 14 1E 015E 002A 62 0048")

    assert nonin.decode_oximetry(packet) == (0x14, 3.0, 3.5, 42, 98, 72)
    assert nonin.encode_oximetry(nonin.decode_oximetry(packet)) == packet
    assert nonin.decode_oximetry(unhex("0A 00 1E 0000 002B 7F 01FF"))[-2:] == (None, None)
    assert nonin.decode_wave(unhex("35" + "8001" * 25 + "0102")) == (258, [32769] * 25)
    assert nonin.decode_status(unhex("07 01 05 1E 50 0001")) == (5, 80)
    with pytest.raises(MalformedError):
        nonin.decode_oximetry(packet[:-1])


def test_wellues_checksum_and_polls():
    assert wellue.crc(unhex("A5 E1 1E 00 02 00 00")) == 0xBF
    assert wellue.ECG.poll == unhex("A5 03 FC 00 00 01 00 7D 23")
    assert wellue.RING.poll == unhex("AA 1B E4 00 00 01 00 00 5E")
    assert wellue.RING_S.poll == unhex("A5 04 FB 00 00 00 00 93")


@pytest.mark.parametrize(
    ("dialect", "payload", "live"),
    [
        (
            wellue.ECG,
            f"4800 00 50 00000000 02 {'00' * 11} 0200 9501 FF7F",
            (True, 72, 80, (405, 0x7FFF), 0, 0),
        ),
        (wellue.ECG, f"0000 00 50 00000000 07 {'00' * 11} 0000", (False, 0, 80, (), 0, 0)),
        (wellue.RING, "62 4800 50 00 23 01 000000 0100 C8", (True, 72, 80, (200,), 98, 3.5)),
        (
            wellue.RING_S,
            f"DF290000 02 01 64 05 3200 C7 02 00 5C {'00' * 10} 3C00 C8 {'C7' * 59}",
            (True, 50, 92, (200, *[199] * 59), 100, 0.5),
        ),
    ],
)
def test_wellues_answers_in_pieces(dialect, payload, live):
    frame, joiner = wellue.encode(*dialect.reply, unhex(payload)), wellue.Joiner()
    *none, whole = (joiner.feed(frame[at : at + 5]) for at in range(0, len(frame), 5))

    assert not any(none)
    assert wellue.decode_live(dialect, whole[1]) == live
    with pytest.raises(MalformedError, match="checksum"):
        joiner.feed(frame[:-1] + bytes([frame[-1] ^ 1]))


def test_only_a_rings_isolated_marks_are_dropped():
    marks = wellue.Marks()

    assert marks.remove((90, 156, 92, 150, 156, 160, 156, 156, 120, 156)) == [
        *(90, 92, 150, 156, 160, 156, 156, 120)
    ]
    assert marks.remove((118,)) == [118]


def test_berrymeds_examples():
    stream = unhex("48 62  C5 32 07 48 62  85 32 47 02 5F  80 00 50 7F 7F")
    rows = [[0, 50, 72, 98], [0, 50, 130, 95], [berrymed.Fault.NOT_WORN, 0, 255, 127]]

    assert rows_of(berrymed.Decoder(), stream) == rows
    assert berrymed.encode(*rows[2]) == stream[-5:]


@pytest.mark.parametrize(
    ("packet", "measurement"),
    [
        (
            "16 7C00 5600 6100 E807060F11111B 3300 0000",
            Measurement((124, 86, 97), True, datetime(2024, 6, 15, 17, 17, 27), 51),
        ),
        (
            "16 FF07 FF07 FF07 E80706170E230A FF07 0000",
            Measurement((None,) * 3, True, datetime(2024, 6, 23, 14, 35, 10)),
        ),
        (
            "56 6A00 4700 0000 EA07080B121F00 003F 00 0000",
            Measurement((106, 71, None), True, datetime(2026, 8, 11, 18, 31), 63, 0),
        ),
        ("01 A0F0 6BF0 7DF0", Measurement((120.0, 80.3, 93.8))),
        (
            "1A 7800 5000 5D00 00000000000000 02 0300",
            Measurement((120, 80, 93), True, None, None, 2, 3),
        ),
    ],
)
def test_a_cuffs_examples(packet, measurement):
    assert blood_pressure.decode(unhex(packet)) == measurement
