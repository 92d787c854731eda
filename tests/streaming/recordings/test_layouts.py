"""The files of devices and programs, read with no option for what they state."""

import bz2
import gzip
import lzma
import struct
import sys
from datetime import UTC, datetime

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import vitalgate
from acquisition.opening import open_file
from streaming.errors import InputError
from streaming.recordings import open_recording
from tests.support import layouts
from tests.support.layouts import LAYOUTS, UNIX_S, accel, ecg, ppg, rows, times

TRUTH = {"ecg": ecg, "ppg": ppg, "accel": accel}
SAVED = {
    "as it is": str.encode,
    "by Windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
}


@pytest.fixture
def write(tmp_path):
    def write(content, name="recording.log"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def check(path, title, rates_hz, choices=()):
    device = open_file(path, choices, None, None)
    assert device.recording.title == title
    assert {i.kind: i.rate_hz for i in device.signals} == pytest.approx(rates_hz, rel=0.02)
    for kind, track in device.tracks.items():
        truth = TRUTH[kind](rates_hz[kind])
        truth = truth.reshape(len(truth), -1)
        assert_allclose(track.read(0, 10**6)[:, : truth.shape[1]], truth, atol=1e-3)
    return device


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_known_layout_gives_exactly_its_samples(write, name):
    title, rates_hz, make = LAYOUTS[name]
    content = make()
    for saved in [content] if isinstance(content, bytes) else (s(content) for s in SAVED.values()):
        check(write(saved), title, rates_hz)


def test_an_apple_watch_export_without_its_device(write):
    content = layouts.apple_watch("Messrate,512 Hertz", "Ableitung,Ableitung I", "Einheit,µV", ",")
    check(write(content.replace("Watch6,7", "")), "Apple Watch", {"ecg": 512})


def test_unix_time_in_any_column_of_a_table_without_a_header(write):
    path = write(rows("{:.4f},{:.3f},0", ecg(250), UNIX_S + times(250)))
    check(path, "a table", {"ecg": 250}, ["ecg=1"])


def test_a_serial_log_with_a_greeting_and_a_last_line_cut_short(write):
    path = write("Found the sensor\n" + rows("7 {:.0f}", ppg(50)) + "7")
    samples = vitalgate.read(path, rate_hz=50, channels={"ppg": 2})["ppg"].samples
    assert_allclose(samples[:, 0], np.r_[ppg(50), np.nan])


def test_a_wrapping_counter_shows_lost_packets(write):
    lines = LAYOUTS["openbci"][2]().splitlines(keepends=True)
    del lines[4 + 250 : 4 + 260]
    samples = vitalgate.read(write("".join(lines)), channels={"ecg": 2})["ecg"].samples
    assert np.flatnonzero(np.isnan(samples)).tolist() == list(range(250, 260))


def test_a_lost_movesense_packet_is_a_gap(write):
    content = layouts.movesense(lambda packets: layouts.json.dumps(packets[:5] + packets[6:]))
    samples = vitalgate.read(write(content))["ecg"].samples
    assert np.flatnonzero(np.isnan(samples)).tolist() == list(range(50, 60))


@pytest.mark.parametrize("spoil", [lambda line: "", lambda line: line[:-3] + "x\n", str.lower])
def test_a_spoilt_emotibit_packet_is_a_gap(write, spoil):
    lines = layouts.emotibit().splitlines(keepends=True)
    lines[61] = spoil(lines[61]).replace(",pi,", ";;")
    samples = vitalgate.read(write("".join(lines)))["ppg"].samples[:, 0]
    assert_allclose(samples, np.r_[ppg(25)[:50], np.nan, np.nan, ppg(25)[52:]])


def test_a_named_value_that_is_missing_is_a_gap(write):
    content = rows("red={0:.0f}, ir={0:.0f}", ppg(25)).replace(", ir=", ", ir=nan, x=", 1)
    samples = vitalgate.read(write(content), rate_hz=25)["ppg"].samples
    assert_allclose(samples, np.c_[ppg(25), np.r_[np.nan, ppg(25)[1:]]])


@pytest.mark.parametrize(
    ("stated", "rate_hz"),
    [("1,000 Hz", 1000), ('"1.000"', 1000), ("1 kHz", 1000), ("1.000 kHz", 1000), ("250,0", 250)],
)
def test_a_rate_above_the_table(write, stated, rate_hz):
    content = f"Sample rate,{stated}\nn,ecg\n" + rows("0,{:.4f}", ecg(rate_hz))
    check(write(content), "a table", {"ecg": rate_hz})


def test_a_second_block_follows_a_break_and_its_header_is_no_sample(write):
    samples = vitalgate.read(write(LAYOUTS["labchart"][2]() * 2))["ecg"].samples[:, 0]
    assert np.isnan(samples).any()
    assert_allclose(samples[~np.isnan(samples)], np.tile(ecg(400), 2), atol=1e-3)


@pytest.mark.parametrize("change", [("0.0025 s", "0.001 s"), ("10.000 mV", "10.000 V")])
def test_a_block_with_another_rate_or_unit_is_refused(write, change):
    block = LAYOUTS["labchart"][2]()
    open_recording(write(block + block.replace("10.000 mV", "5.000 mV")))
    with pytest.raises(InputError, match="changes the header's"):
        open_recording(write(block + block.replace(*change)))


def test_a_magnetometer_in_gauss_is_no_accelerometer(write):
    head = "Phone timestamp;sensor timestamp [ns];X [G];Y [G];Z [G]\n"
    path = write(head + rows("2026-03-01T08:00:00.000;{:.0f};0.2;0.3;0.9", 1e9 * times(50)))
    assert "accel" not in vitalgate.read(path)


def test_zeros_on_every_axis_are_no_samples(write):
    axes = accel(30)
    axes[100:200] = 0
    samples = vitalgate.read(write(layouts.ACTIGRAPH + rows(layouts.XYZ, *axes.T)))["accel"].samples
    assert np.flatnonzero(np.isnan(samples[:, 0])).tolist() == list(range(100, 200))


def test_openbci_acceleration_between_zeros_has_its_own_rate(write):
    head = "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\nSample Index, EXG Channel 0"
    head += ", Accel Channel 0, Accel Channel 1, Accel Channel 2\n"
    axes, count = np.zeros((3000, 3)), np.arange(3000) % 256
    with pytest.raises(InputError, match=r"no samples.*--signal"):
        vitalgate.analyze(write(head + rows("{},1," + layouts.XYZ, count, *axes.T)))
    axes[::10] = accel(25)
    check(write(head + rows("{},1," + layouts.XYZ, count, *axes.T)), "OpenBCI GUI", {"accel": 25})


def test_an_old_openbci_file_with_further_cells_in_some_rows(write):
    ends = np.where(np.arange(3000) % 10, "", ", 0, 12, 8000")
    body = rows("{}" + ", {:.2f}" * 8 + "{}", np.arange(3000) % 256, *[1000 * ecg(250)] * 8, ends)
    path = write("%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n" + body)
    check(path, "OpenBCI GUI", {"ecg": 250}, ["ecg=9"])


def test_opensignals_goes_by_place_and_not_by_label(write):
    device = {"label": ["heart"], "column": ["nSeq", "A1"], "sampling rate": 100}
    devices = {"a": device | {"sensor": ["EMG"]}, "b": device | {"sensor": ["ECG"], "position": 1}}
    head = f"# OpenSignals Text File Format\n# {layouts.json.dumps(devices)}\n# EndOfHeader\n"
    path = write(head + rows("{}\t7\t0\t{:.4f}", np.arange(1200) % 16, ecg(100)))
    check(path, "OpenSignals", {"ecg": 100})


@pytest.mark.parametrize(
    "names",
    [
        "t,ECG_Raw,ECG_P_Onsets,ECG_Phase_Atrial",
        "t,ecg,ecg_valid,ppg_bpm",
        "S_Timestamp_CAL,S_ECG_LL-RA_24BIT_LPF_CAL,S_PPGtoHR_PPG_A13_CAL,S_PPG_IBI_CAL",
    ],
)
def test_what_was_worked_out_from_a_signal_is_no_channel_of_it(write, names):
    path = write(f"{names}\n" + rows("{:.3f},{:.4f},1,70", times(250), ecg(250)))
    assert [(i.kind, len(i.channels)) for i in open_file(path, [], None, None).signals] == [
        ("ecg", 1)
    ]


def test_a_short_row(write):
    path = write(",".join(f"{value:.4f}" for value in ppg(25)))
    assert len(vitalgate.read(path, rate_hz=25, channels={"ppg": 1})["ppg"].samples) == 300


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_packed_edf(write, packer):
    signal = edfio.EdfSignal(ecg(250), 250, label="ECG", physical_dimension="mV")
    check(write(packer.compress(edfio.Edf([signal]).to_bytes()), "a.edf.gz"), "EDF", {"ecg": 250})


def test_when_a_recording_began(write):
    local = datetime(2024, 2, 1, 10)
    edf = edfio.Edf([edfio.EdfSignal(ecg(250), 250)], starttime=local.time())
    assert open_recording(write(edf.to_bytes())).began is None
    edf.startdate = local.date()
    assert open_recording(write(edf.to_bytes())).began == local
    write(bytes(20), "r.dat")
    assert (
        open_recording(write("r 1 250 10 10:00:00 01/02/2024\nr.dat 16\n", "r.hea")).began == local
    )
    for stamps, began in (
        (layouts.clock(25, "%Y-%m-%d %H:%M:%S.%f"), local),
        (1000 * (UNIX_S + times(25)), local.replace(tzinfo=UTC)),
        (times(25), None),
    ):
        assert open_recording(write("t,ppg\n" + rows("{},{}", stamps, ppg(25)))).began == began


def test_an_edfs_annotations(write):
    notes = [edfio.EdfAnnotation(1.5, None, "awake"), edfio.EdfAnnotation(7, 2.5, "Übung")]
    edf = edfio.Edf([edfio.EdfSignal(ecg(250), 250)], annotations=notes)
    found = list(open_recording(write(edf.to_bytes())).annotations())
    assert found == [(1.5, 0, "awake"), (7, 2.5, "Übung")]


def test_an_e4s_folder_is_one_device_on_one_clock(write, tmp_path):
    write(layouts.e4_acc(), "ACC.csv")
    write(layouts.e4_bvp(), "BVP.csv")
    assert check(tmp_path, "Empatica E4", {"ppg": 64, "accel": 32}).recording.worn == "wrist"
    write(layouts.e4_bvp(UNIX_S + 2), "BVP.csv")
    assert_allclose(vitalgate.read(tmp_path)["ppg"].samples[:, 0], np.r_[[np.nan] * 128, ppg(64)])


def test_a_real_e4_session(data):
    signals = vitalgate.read(data / "stress-predict/S02")
    assert (signals["ppg"].rate_hz, signals["accel"].rate_hz) == (64, 32)
    assert np.median(np.linalg.norm(signals["accel"].samples, axis=1)) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("separator", [" ", ",", ", ", "\t", ";"])
def test_one_row_of_numbers(write, separator):
    path = write(separator.join(f"{value:.4f}" for value in ecg(1000)))
    signal = vitalgate.read(path, rate_hz=1000, channels={"ecg": 1})["ecg"]
    assert_allclose(signal.samples[:, 0], ecg(1000), atol=1e-4)


def uneven(name):
    count, random = np.arange(3000), np.random.default_rng(1)
    return {
        "bursts": ("time", layouts.arrivals(250, 125)),
        "wandering": ("time", count / 250 + 0.05 * np.sin(count / 477.5)),
        "a late loop": ("micros", np.cumsum(3850 + 1000 * (random.random(3000) < 0.15))),
        "a stall": ("time", np.maximum(count / 250, np.where(count >= 1000, 5, 0))),
        "no unit": ("timer", 4 * count),
        "one missing": ("time", np.where(count == 324, np.nan, count / 250)),
        "a little back": ("time", np.where(count == 324, 1.28, count / 250)),
    }[name]


@pytest.mark.parametrize(
    "name",
    ["bursts", "wandering", "a late loop", "a stall", "no unit", "one missing", "a little back"],
)
def test_imperfect_times_give_the_mean_rate_and_every_sample(write, name):
    heading, stamps = uneven(name)
    path = write(f"{heading},ecg [mV]\n" + rows("{:.6f},{:.4f}", stamps, ecg(250)))
    remarks = check(path, "a table", {"ecg": 250}).recording.remarks
    assert remarks or name == "bursts"


def test_rows_that_are_missing_at_the_end_are_a_gap(write):
    path = write("ax [g],ay [g],az [g]\n" + rows(layouts.XYZ, *accel(50).T) + "nan,!,nan\n" * 700)
    [gap] = (e for e in vitalgate.analyze(path, rate_hz=50).events if e.name == "gap")
    assert (gap.t, gap.details["duration_s"]) == pytest.approx((12, 14))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"PK\3\4\0\0[Content_Types].xml", "a spreadsheet"),
        (b"PK\3\4\0\0BVP.csv", "a zip archive.*unpack it"),
        (bytes(128) + b"DICM", "a DICOM file"),
        ("Device Identity\nDevice Type:GENEActiv\n", r"a GENEActiv \.bin"),
        ('{"heart": [1, 2]}', "JSON, but not a Movesense log"),
        (f"{UNIX_S}.0, IBI\n1.2,0.8\n2.0,0.8\n", "E4's intervals"),
        (layouts.ACTIGRAPH.replace(") 00:00", ") 00:01") + "1,2,3\n" * 9, "counts for each epoch"),
        (gzip.compress(b"1\n" * 9999)[:-9], "damaged"),
        ("time,ecg [mV]\n" + rows("{},", times(125)), "'ecg' holds no samples"),
    ],
    ids=range(9),
)
def test_what_cannot_be_read_is_named(write, content, reason):
    with pytest.raises(InputError, match=reason):
        open_file(write(content), [], None, None)


@pytest.mark.parametrize(
    "variables",
    [
        {"ecg": ecg(250)[None], "Fs": 250},
        {"data": {"ekg": {"v": ecg(250), "fs": 250}, "resp": {"v": ppg(25), "fs": 25}}},
        {"ecg": ecg(250), "fs_ecg": 250, "fs_other": 10},
        {"ECG": ecg(250), "t": times(250)},
        {"ECG": ecg(250), "timer": 1000 * times(250)},
        {"data": np.c_[ecg(250), ppg(250)], "labels": ["ECG", "EDA"], "isi": 4},
    ],
    ids=range(6),
)
def test_matlab(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    check(tmp_path / "a.mat", "MATLAB", {"ecg": 250})


def test_matlab_7_3(tmp_path):
    import h5py

    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["ecg"], file["fs"] = ecg(250)[None], [[250.0]]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    check(path, "MATLAB", {"ecg": 250})


def test_labchart_keeps_its_channels_in_one_matlab_vector(tmp_path):
    variables = {"data": np.r_[ecg(250) / 1000, ppg(50)], "titles": ["ECG", "PPG"], "unittext": "V"}
    variables |= {"datastart": [1, 3001], "dataend": [3000, 3600], "samplerate": [250, 50]}
    savemat(tmp_path / "a.mat", variables | {"unittextmap": [1, 1]}, oned_as="column")
    check(tmp_path / "a.mat", "LabChart", {"ecg": 250, "ppg": 50})


def test_opensignals_hdf5(tmp_path):
    import h5py

    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["other"] = [1]
    with pytest.raises(InputError, match="an HDF5 file, but not from OpenSignals"):
        open_recording(path)
    with h5py.File(path, "w") as file:
        device = file.create_group("00:11")
        device.attrs.update({"sampling rate": 100, "resolution": [10] * 4, "device": "bitalino"})
        columns = [ecg(100), *(504 + 104 * accel(100).T)]
        for number, sensor, column in zip(
            (2, 9, 10, 11), ["ECG"] + ["ACC"] * 3, columns, strict=True
        ):
            device[f"raw/channel_{number}"] = column[:, None]
            device[f"raw/channel_{number}"].attrs.update(sensor=sensor, label=f"A{number}")
    check(path, "OpenSignals", {"ecg": 100, "accel": 100})


def test_xdf(write):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    info = (
        "<info><name>Strap</name><type>ECG</type><channel_count>1</channel_count>"
        "<nominal_srate>250</nominal_srate><channel_format>float32</channel_format><desc><channels>"
        "<channel><label>II</label><unit>microvolts</unit></channel></channels></desc></info>"
    )
    pairs = zip(times(250), ecg(250), strict=True)
    samples = b"".join(struct.pack("<Bdf", 8, 70 + t, 1000 * value) for t, value in pairs)
    content = chunk(1, b"<info><version>1.0</version></info>")
    content += chunk(2, struct.pack("<I", 1) + info.encode())
    content += chunk(3, struct.pack("<IBI", 1, 4, 3000) + samples)
    check(write(b"XDF:" + content, "a.xdf"), "XDF", {"ecg": 250})


def test_vitaldb(tmp_path):
    import vitaldb

    file = vitaldb.VitalFile()
    file.dtstart, file.dtend = UNIX_S, UNIX_S + 12
    seconds = ecg(500).astype(np.float32).reshape(12, -1)
    records = [{"dt": UNIX_S + n, "val": values} for n, values in enumerate(seconds)]
    file.add_track("SNUADC/ECG_II", records, 500, "mV")
    file.to_vital(str(tmp_path / "a.vital"))
    check(tmp_path / "a.vital", "VitalDB", {"ecg": 500})


def test_a_missing_extra_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "bioread", None)
    with pytest.raises(InputError, match=r"AcqKnowledge files needs .*vitalgate\[acq\]"):
        open_recording(write(bytes(range(99)), "a.acq"))


@pytest.mark.parametrize(
    "first",
    [
        "r 1 250 3000 2014-05-08 05:05:15",
        "r.mat 1 250 3000 05-May-2020 09:49:17",
        "r 1 250 3000 0:0:0 2006",
    ],
)
def test_an_odd_date_in_a_wfdb_header(write, caplog, first):
    write((ecg(250) * 1000).round().astype("<i2").tobytes(), "samples.dat")
    check(write(f"{first}\nsamples.dat 16 1000/mV 16 0 0 0 0 ECG\n", "r.hea"), "WFDB", {"ecg": 250})
    assert "ignoring its start" in caplog.text
