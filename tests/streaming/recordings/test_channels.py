from pathlib import Path

import pytest

from streaming.errors import InputError
from streaming.recordings import Channel, Recording, guess_signals, open_recording, unit_factor


class Named(Recording):
    def __init__(self, *names):
        super().__init__(Path("r"), [Channel(n, s, "", 250, 1) for n, s in enumerate(names, 1)])

    def _fill(self, samples, channels, start):
        samples[:] = 0


def test_channels_are_chosen_by_number_or_name():
    chosen = Named("ECG 1", "PLETH", "II").select([3, "2", "ecg1", " pleth, "])
    assert [channel.number for channel in chosen] == [3, 2, 1, 2]


@pytest.mark.parametrize("wanted", [[0], [4], [-1], ["V5"], ["ii"], ["²"], []])
def test_a_wrong_or_ambiguous_choice_lists_the_channels(wanted):
    with pytest.raises(InputError, match=r"1 'II' \(250 Hz\), 2 'II'.*3 'PLETH'"):
        Named("II", "II", "PLETH").select(wanted)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("ecg", ["MLII", "II", "V5", "V", "aVR", "MCL1", "ECG 1", "EKG", "ECG lead II", "Lead I"]),
        ("ppg", ["PLETH", "PPG green", "red", "IR", "infrared"]),
        ("abdominal", ["AECG1", "Abdomen_1", "ECG abdomen 2"]),
        ("accel", ["acc x", "Accel_Y", "az"]),
    ],
)
def test_kinds_are_guessed_from_names(kind, names):
    others = ["Direct_1", "FECG", "ECG scalp", "EEG F1-Ref", "C3", "A1", "I1", "Iz", "ECG HR"]
    signals = guess_signals(Named(*others, *names, "RESP", "Abdomen", "ABP", "vx"))
    assert {k: [c.name for c in channels] for k, channels in signals.items()} == {kind: names}


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("ecg", ["EEG EKG1-REF", "Sensor1_ECG"]),
        ("ppg", ["Pulse - PPG100C", "IR_ADC", "left PPG index finger"]),
        ("accel", ["chest accelX1", "Low Noise Accelerometer Y", "acc_z_raw"]),
    ],
)
def test_a_kind_may_be_one_word_of_a_name(kind, names):
    others = ["fECG", "HR from ECG", "IR temperature", "Linear Acceleration x", "Block I"]
    signals = guess_signals(Named(*others, *names))
    assert {k: [c.name for c in channels] for k, channels in signals.items()} == {kind: names}


def test_axes_come_in_order():
    assert [c.number for c in guess_signals(Named("acc z", "acc x", "acc y"))["accel"]] == [2, 3, 1]


def test_guesses_on_public_recordings(data):
    for path in (data / "edf_formats").glob("test.?df"):
        assert guess_signals(open_recording(path)) == {}
    signals = guess_signals(open_recording(data / "adfecgdb/r01.edf"))
    assert {k: [c.number for c in v] for k, v in signals.items()} == {"abdominal": [2, 3, 4, 5]}


@pytest.mark.parametrize(
    ("kind", "unit", "factor"),
    [
        ("ecg", "mv", 1),
        ("ecg", "V", 1000),
        ("abdominal", "µV", 0.001),
        ("ecg", "microvolts", 0.001),
        ("accel", "mg", 0.001),
        ("accel", "m/s²", 1 / 9.80665),
        ("accel", "m/s^2", 1 / 9.80665),
        ("ppg", "NU", 1),
    ],
)
def test_unit_factors(kind, unit, factor):
    assert unit_factor(Channel(1, "a", unit, 1, 1), kind) == factor
    assert unit_factor(Channel(1, "a", "adu", 1, 1), kind, unit) == factor


@pytest.mark.parametrize(("kind", "unit"), [("ecg", ""), ("ecg", "g"), ("accel", "mV")])
def test_an_unknown_unit_is_never_guessed(kind, unit):
    with pytest.raises(InputError, match="give its unit"):
        unit_factor(Channel(1, "a", unit, 1, 1), kind)


@pytest.mark.parametrize(
    ("name", "reason"),
    [("none.edf", "no such file"), ("", "holds no journal"), ("lone.dat", r"needs its \.hea")],
)
def test_paths_that_are_no_recording(tmp_path, name, reason):
    (tmp_path / "lone.dat").write_bytes(b"\1\2\0\3")
    with pytest.raises(InputError, match=reason):
        open_recording(tmp_path / name)
