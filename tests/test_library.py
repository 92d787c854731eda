"""`import vitalgate`, as in a notebook."""

import subprocess
import sys

import edfio
import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vitalgate
from acquisition.opening import as_device
from acquisition.options import Options
from streaming.wire import to_json
from tests.support.layouts import accel, ecg, ppg, rows, times
from vitalgate._arrays import as_recording
from vitalgate._reading import unit_choices

RATES_HZ = {"ecg": 250, "ppg": 62.5, "accel": 50}
ARRAYS = {"ecg": ecg(250), "ppg": ppg(62.5), "accel": accel(50)}
UNITS = {"ecg": "mV", "accel": "g"}


@pytest.fixture(scope="module")
def result():
    return vitalgate.analyze(**ARRAYS, rate_hz=RATES_HZ, unit=UNITS)


def test_the_import_is_quiet_and_loads_nothing():
    code = "import sys, vitalgate; assert not {'numpy', 'streaming'} & set(sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert done.stdout + done.stderr == b""


def test_the_released_names_are_the_same_objects():
    from acquisition.drivers import Driver
    from streaming import Subscriber

    assert (vitalgate.Subscriber, vitalgate.Driver) == (Subscriber, Driver)
    assert all(getattr(vitalgate, name) for name in [*vitalgate.__all__, "__version__"])
    assert not hasattr(vitalgate, "analyse")


def test_arrays_give_beats_and_vitals(result):
    assert_allclose(result.beats["ecg"].t[-10:], np.arange(0.3, 12, 0.8)[-10:], atol=0.01)
    rate = result.vitals["heart_rate"]
    assert np.isnan(rate.value[0])
    assert (rate.value[-1], rate.unit) == (pytest.approx(75, abs=0.5), "bpm")
    assert len(rate.t) == len(rate.quality) == len(rate.label)
    assert (result.alarms, result.failure) == ([], None)


def test_a_result_shows_itself_and_converts(result):
    assert "heart_rate" in repr(result)
    assert result.to_pandas()["heart_rate"].median() == pytest.approx(75, abs=0.5)
    assert len(result.to_pandas("beats")) == sum(map(len, result.beats.values()))
    assert result.to_pandas("alarms").empty
    named = vitalgate.analyze(ecg=ecg(250), rate_hz=250, channels={"ecg": "<b>"})
    assert "&lt;b&gt; at 250 Hz" in named._repr_html_()


@pytest.mark.parametrize("parts", [1, 173])
def test_a_stream_gives_the_same_however_it_is_cut(result, parts):
    stream, pushed = vitalgate.Stream(rate_hz=RATES_HZ, unit=UNITS), []
    for blocks in zip(*(np.array_split(array, parts) for array in ARRAYS.values()), strict=True):
        for kind, block in reversed(list(zip(ARRAYS, blocks, strict=True))):
            pushed += stream.push(**{kind: block})
    streamed = stream.close()
    assert sum(m.kind == "beat" and m.source == "ecg" for m in pushed) >= 10
    assert repr(streamed) == repr(result)
    for source, beats in result.beats.items():
        assert_array_equal(streamed.beats[source].t, beats.t)
    for name, trend in result.vitals.items():
        assert_array_equal(streamed.vitals[name].value, trend.value)
    with pytest.raises(vitalgate.InputError, match="closed"):
        stream.push(ecg=[0])


def test_a_stream_takes_empty_blocks_single_samples_and_named_columns():
    stream = vitalgate.Stream(rate_hz=50, keep=False)
    stream.push(ppg=[])
    stream.push(ppg=pandas.DataFrame({"red": ppg(50), "infrared": ppg(50)}))
    closed = stream.close()
    assert ("red, infrared" in repr(closed), closed.failure) == (True, None)
    flat = vitalgate.Stream(rate_hz=25)
    for _ in range(250):
        flat.push(ppg=500)
    with pytest.warns(UserWarning, match="ppg is mostly flat"):
        flat.close()


@pytest.mark.parametrize(
    ("kind", "samples", "unit"),
    [("ppg", ppg(250)[:750], None), ("abdominal", ecg(250)[:2250], "mV")],
    ids=["ppg", "abdominal"],
)
def test_a_short_signal_is_no_failure(kind, samples, unit):
    result = vitalgate.analyze(**{kind: samples}, rate_hz=250, unit=unit)
    assert (result.failure, "too short for vitals" in result.notes[-1]) == (None, True)


def test_a_short_signal_that_is_flat_is_a_failure():
    with pytest.warns(UserWarning, match="ecg is mostly flat"):
        vitalgate.analyze(ecg=np.zeros(1000), rate_hz=250)


def test_what_is_read_can_be_analysed_again(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("t,II [uV],belt\n" + rows("{:.3f},{:.1f},7", times(250), 1000 * ecg(250)))
    signals = vitalgate.read(path)
    assert {name: signal.unit for name, signal in signals.items()} == {"ecg": "mV", "belt": ""}
    from_file, from_signal = vitalgate.analyze(str(path)), vitalgate.analyze(ecg=signals["ecg"])
    assert_array_equal(from_file.beats["ecg"].t, from_signal.beats["ecg"].t)


def test_counts_give_a_rate_and_nothing_in_millivolts():
    result = vitalgate.analyze(ecg=(512 + 300 * ecg(250)).astype(int), rate_hz=250)
    assert result.vitals["heart_rate"].value[-1] == pytest.approx(75, abs=0.5)
    assert all(np.isnan(v.value).all() for v in result.vitals.values() if v.unit == "mV")
    assert "converter counts" in result.notes[0]


@pytest.mark.parametrize(
    ("stated", "given", "times_g", "note"),
    [
        ("", "1/64 g", 64, None),
        ("", None, 9.81, "is in m/s2"),
        ("m/s2", None, 1, "is in g, not m/s2"),
        ("mg", "g", 1000, "is in mg, not g"),
        ("", "g", 64, "gravity comes to 6"),
    ],
)
def test_gravity_checks_the_unit_of_acceleration(stated, given, times_g, note):
    signal = vitalgate.Signal(times_g * accel(50), 50, stated, ("x", "y", "z"))
    notes = vitalgate.analyze(accel=signal, unit=given).notes
    assert note in notes[0] if note else not notes


def test_a_lead_off_channel_gives_lead_off_and_no_asystole(tmp_path):
    lead = np.r_[np.zeros(2000), ecg(250)]
    signals = [edfio.EdfSignal(lead, 250, label=n, physical_dimension="mV") for n in ("I", "II")]
    status = edfio.EdfSignal(np.r_[[3.0] * 80, [0] * 120], 10, label="LEADOFF")
    edfio.Edf([*signals, status]).write(tmp_path / "a.edf")
    result = vitalgate.analyze(tmp_path / "a.edf")
    assert [(a.name, a.state, round(a.t)) for a in result.alarms] == [
        ("lead_off", "active", 0),
        ("lead_off", "clear", 8),
    ]
    assert result.vitals["heart_rate"].value[-1] == pytest.approx(75, abs=0.5)


def test_a_configuration_brings_its_beds_limits(tmp_path):
    (config := tmp_path / "ward.toml").write_text(
        '[[device]]\nid = "a"\nbed = "b"\ndriver = "native"\nport = "none"\n'
        "[bed.b.heart_rate]\nhigh = 65\n"
    )
    result = vitalgate.analyze(ecg=np.tile(ecg(250), 3), rate_hz=250, unit="mV", config=config)
    assert [alarm.name for alarm in result.alarms] == ["heart_rate_high"]


def test_nothing_found_is_a_warning_with_the_reason():
    with pytest.warns(UserWarning, match="accel needs three axes and has 2"):
        vitalgate.analyze(accel=accel(50)[:, 1:], rate_hz=50, unit="g")


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({}, "either a path, or arrays"),
        ({"path": ecg(250)}, "either a path, or arrays"),
        ({"ecg": ecg(250)}, "give the rate of ecg"),
        ({"ecg": ecg(250), "rate_hz": 0}, "must be 5 to"),
        ({"ecg": ecg(250)[None], "rate_hz": 250}, r"needs \.T"),
        ({"ecg": ecg(250), "rate_hz": [250]}, "a number or a dict"),
        ({"path": "a.csv", "rate_hz": {"ecg": 250}}, "one number"),
        ({"ecg": pandas.DataFrame({"time": [0], "II": [0]}), "rate_hz": 250}, "is no channel"),
        ({"ecg": [], "rate_hz": 250}, "no samples"),
        ({"ecg": ["a"], "rate_hz": 250}, "real numbers"),
        ({"ecg": ecg(250), "rate_hz": {"ekg": 250}}, "goes by kind"),
        ({"ecg": ecg(250), "rate_hz": 250, "unit": "g"}, "no unit of ecg"),
        ({"accel": 256 * accel(50), "rate_hz": 50}, "about '0.0038. g'"),
    ],
)
def test_bad_input_is_refused_with_the_cause(arguments, reason):
    with pytest.raises(vitalgate.InputError, match=reason):
        vitalgate.analyze(**arguments)


def test_what_is_found_does_not_depend_on_whether_waves_are_made():

    device = as_device(*as_recording(ARRAYS, RATES_HZ, None), None, unit_choices(UNITS))
    found = {True: [], False: []}
    for waves, messages in found.items():
        list(device.play(Options(waves=waves), messages.append))
    others = [to_json(message) for message in found[True] if message.kind != "wave"]
    assert len(others) < len(found[True])
    assert others == [to_json(message) for message in found[False]]
