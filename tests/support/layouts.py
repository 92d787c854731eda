"""Files as devices and programs write them, from one made-up patient."""

import gzip
import json
from datetime import datetime, timedelta

import numpy as np

DURATION_S = 12
UNIX_S = 1_706_781_600


def times(rate_hz):
    return np.arange(round(DURATION_S * rate_hz)) / rate_hz


def ecg(rate_hz):
    """In mV, at 75 a minute."""
    phase = times(rate_hz) % 0.8
    return (
        np.exp(-(((phase - 0.3) / 0.014) ** 2))
        + 0.2 * np.exp(-(((phase - 0.55) / 0.05) ** 2))
        - 0.1
    )


def ppg(rate_hz):
    phase = times(rate_hz) % 0.8
    return np.round(50_000 + 900 * (phase / 0.12) ** 2 * np.exp(-phase / 0.08))


def accel(rate_hz):
    """In g, lying still."""
    return np.array([0.125, -0.25, 0.96875]) + (np.arange(len(times(rate_hz))) % 2)[:, None] / 64


def rows(pattern, *columns):
    return "".join(pattern.format(*row) + "\n" for row in zip(*columns, strict=True))


def clock(rate_hz, style):
    start = datetime(2024, 2, 1, 10)
    return [(start + timedelta(seconds=t)).strftime(style)[:-3] for t in times(rate_hz).tolist()]


def arrivals(rate_hz, burst):
    count = np.arange(len(times(rate_hz)))
    late = np.random.default_rng(0).random(len(count)).repeat(burst)[: len(count)] / 200
    return UNIX_S + count // burst * burst / rate_hz + late + count % burst * 2e-5


def apple_watch(rate, lead, unit, mark=".", end=""):
    head = (
        f'Name,A\nDOB,"Jan 1, 1980"\nV,1.90\nX,"Watch6,7"\n{rate}\n{end}\n{lead}\n{unit}\n{end}\n'
    )
    return head + rows("{:.3f}", 1000 * ecg(512)).replace(".", mark).replace("\n", f"{end}\n")


def openbci(head, tail):
    count = np.arange(len(times(250)))
    pattern = "{}, {:.2f}" + ", 0.00" * 7 + ", 0.000, 0.000, 0.000, " + tail
    stamps = clock(250, "%H:%M:%S.%f")
    return head + rows(pattern, count % 256, 1000 * ecg(250), arrivals(250, 120), stamps)


def brainflow():
    table = np.zeros((len(times(250)), 24))
    table[:, 0], table[:, 1] = np.arange(len(table)) % 256, 1000 * ecg(250)
    table[:, 9:12], table[:, 22] = accel(250), arrivals(250, 120)
    return rows("\t".join(["{:.6f}"] * 24), *table.T)


def opensignals():
    device = {"sensor": ["EDA", "ECGBIT"], "label": ["A1", "A2"], "sampling rate": 100}
    device["column"] = ["nSeq", "I1", "A1", "A2"]
    head = f"# OpenSignals Text File Format\n# {json.dumps({'00:11': device})}\n# EndOfHeader\n"
    return head + rows("{}\t0\t7\t{:.4f}\t", np.arange(1200) % 16, ecg(100))


def opensignals_accel():
    device = {"sensor": ["XYZ"] * 3, "column": ["nSeq", "DI", "CH1", "CH2", "CH3"]}
    device |= {"device": "biosignalsplux", "resolution": [16] * 3, "sampling rate": 100}
    head = f"# OpenSignals Text File Format\n# {json.dumps({'00:11': device})}\n# EndOfHeader\n"
    counts = 33_000 + 5000 * accel(100).T
    return head + rows("{}\t0\t{:.0f}\t{:.0f}\t{:.0f}\t", range(1200), *counts)


def shimmer_capture():
    head = [
        ["Shimmer"] * 7,
        ["Timestamp"] * 2 + [f"Low Noise Accelerometer {a}" for a in "XYZ"] + ["ECG LL-RA"] * 2,
        ["RAW", "CAL", "CAL", "CAL", "CAL", "RAW", "CAL"],
        ["no units", "mSecs", *["m/(sec^2)*"] * 3, "no units", "mVolts*"],
    ]
    columns = (np.arange(1536) * 256 % 65536, 1000 * times(128), *(9.80665 * accel(128)).T)
    body = rows("{},{}," + XYZ + ",{:.0f},{:.4f},", *columns, 13866 * ecg(128), ecg(128))
    return "".join(",".join(row) + ",\n" for row in head) + body


def movesense(wrap):
    leads, axes = (ecg(125) / 0.000381469726563).round(), accel(52) * 9.80665
    packets = [
        {"Timestamp": 900 + 8 * n, "Samples": leads[n : n + 10].tolist()}
        for n in range(0, 1500, 10)
    ]
    for n in range(0, len(axes), 4):
        vectors = [dict(zip("xyz", row, strict=True)) for row in axes[n : n + 4].tolist()]
        packets.append({"Timestamp": 900 + round(n * 1000 / 52), "ArrayAcc": vectors})
    return wrap(packets)


def emotibit():
    lines = ["5000,1,4,EM,1,100,RS,RB,a.csv,PS"]
    for n, packet in enumerate(np.split(np.arange(300), np.arange(2.5, 300, 2.5).astype(int))):
        values = ",".join(f"{value:.0f}" for value in ppg(25)[packet])
        time_ms = 5000 + 40 * packet[-1] + 7 * (n % 3)
        for tag in ("PI", "PR"):
            lines.append(f"{time_ms},{len(lines) + 1},{len(packet)},{tag},1,100,{values}")
        lines.append(f"{time_ms},{len(lines) + 1},{n % 9 + 1},EA,1,100" + ",0.25" * (n % 9 + 1))
    return "\n".join(lines)


def e4_bvp(start_s=UNIX_S):
    return f"{start_s}.00\n64.000000\n" + rows("{:.2f}", ppg(64))


def e4_acc():
    head = ", ".join([f"{UNIX_S}.000000"] * 3) + "\n32.000000, 32.000000, 32.000000\n"
    return head + rows("{:.0f},{:.0f},{:.0f}", *(64 * accel(32)).T)


def polar(names, rate_hz, pattern, *columns):
    stamps = clock(rate_hz, "%Y-%m-%dT%H:%M:%S.%f")
    sensor_ns = 76 * 10**16 + (times(rate_hz) * 1e9).astype(int)
    head = f"Phone timestamp;sensor timestamp [ns];{names}\n"
    return head + rows("{};{};" + pattern, stamps, sensor_ns, *columns)


XYZ = "{:.6f},{:.6f},{:.6f}"
OPENBCI = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
EXG = "".join(f"EXG Channel {n}, " for n in range(8))
ACTIGRAPH = (
    "------------ Data File Created By ActiGraph GT3X+ ActiLife v6.13.3 date format M/d/yyyy at"
    " 30 Hz  Filter Normal -----------\nStart Time 10:00:00\nEpoch Period (hh:mm:ss) 00:00:00\n"
    "--------------------------------------------------\n"
)
LABCHART = "Interval=\t0.0025 s\nTimeFormat=\tStartOfBlock\nChannelTitle=\tECG\nRange=\t10.000 mV\n"
BIOPAC = "rest.acq\n4 msec/sample\n1 channels\nECG (.5 - 35 Hz)\nmV\n"

# For each: what it is read as, each signal's rate, and a function that makes it.
LAYOUTS = {
    "apple": (
        "Apple Watch",
        {"ecg": 512},
        lambda: apple_watch("Sample Rate,512 hertz", "Lead,Lead I", "Unit,µV"),
    ),
    "apple, saved again": (
        "Apple Watch",
        {"ecg": 512},
        lambda: apple_watch("Sample Rate,512 hertz", "Lead,Lead I", "Unit,µV", end=","),
    ),
    "apple, Russian": (
        "Apple Watch",
        {"ecg": 512},
        lambda: apple_watch('Частота,"512,000 Гц"', "Отведение,I", "Единица,мкВ", ","),
    ),
    "apple, Japanese": (
        "Apple Watch",
        {"ecg": 512},
        lambda: apple_watch("サンプルレート,512ヘルツ", "リード,リードI", "単位,µV"),
    ),
    "openbci": (
        "OpenBCI GUI",
        {"ecg": 250},
        lambda: openbci(
            f"{OPENBCI}Sample Index, {EXG}Other, Other, Other, Timestamp, Timestamp (Formatted)\n",
            "{:.3f}, {}",
        ),
    ),
    "openbci 4": (
        "OpenBCI GUI",
        {"ecg": 250},
        lambda: "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n" + openbci("", "{:.0f}"),
    ),
    "brainflow": ("BrainFlow", {"ecg": 250, "accel": 250}, brainflow),
    "opensignals": ("OpenSignals", {"ecg": 100}, opensignals),
    "opensignals accel": ("OpenSignals", {"accel": 100}, opensignals_accel),
    "shimmer, four rows": ("Shimmer", {"ecg": 128, "accel": 128}, shimmer_capture),
    "timestamp and sample": (
        "a table",
        {"ecg": 125},
        lambda: "timestamp,sample\n" + rows("{},{:.4f}", np.arange(1500) // 16 * 128, ecg(125)),
    ),
    "named values": (
        "a table",
        {"ppg": 25},
        lambda: (
            "Press any key\n"
            + rows("{} -> red={:.0f}, ir={:.0f}", clock(25, "%H:%M:%S.%f"), ppg(25), ppg(25))
        ),
    ),
    "named values, a line each": (
        "a table",
        {"ppg": 50},
        lambda: "Sample rate: 50 Hz\n" + rows("IR: {:.0f}\nAvg BPM: 0 No finger?", ppg(50)),
    ),
    "json lines": (
        "a table",
        {"ecg": 250},
        lambda: rows('{{"t": {:.3f}, "Sensor1_ECG": {:.4f}}}', times(250), ecg(250)),
    ),
    "three bare columns": (
        "a table",
        {"accel": 50},
        lambda: rows("{}," + XYZ, clock(50, "%Y-%m-%d %H:%M:%S.%f"), *accel(50).T),
    ),
    "polar ecg": (
        "Polar Sensor Logger",
        {"ecg": 130},
        lambda: polar(
            "timestamp [ms];ecg [uV]", 130, "{:.3f};{:.0f}", 1000 * times(130), 1000 * ecg(130)
        ),
    ),
    "polar acc": (
        "Polar Sensor Logger",
        {"accel": 52},
        lambda: polar("X [mg];Y [mg];Z [mg]", 52, "{:.0f};{:.0f};{:.0f}", *(1000 * accel(52)).T),
    ),
    "polar ppg": (
        "Polar Sensor Logger",
        {"ppg": 55},
        lambda: polar("channel 0;ambient", 55, "{:.0f};-5;", ppg(55)),
    ),
    "movesense log": (
        "Movesense",
        {"ecg": 125, "accel": 52},
        lambda: movesense(lambda p: json.dumps({"Meas": {"All": p}}, indent=1)),
    ),
    "movesense lines": (
        "Movesense",
        {"ecg": 125, "accel": 52},
        lambda: movesense(lambda p: "\n".join(json.dumps({"Body": b}) for b in p)),
    ),
    "movesense csv": (
        "Movesense",
        {"ecg": 200},
        lambda: (
            '# age 30\n#unit s mV\n"Elapsed time","ECG"\n'
            + rows("{:.3f},{:.4f}", times(200), ecg(200))
        ),
    ),
    "shimmer": (
        "Shimmer",
        {"ecg": 128, "ppg": 128, "accel": 128},
        lambda: (
            '"sep=\t"\n'
            + "".join(
                f"S_1_{name}_CAL\t"
                for name in (
                    "Timestamp_Unix",
                    "ECG_EMG_Status1",
                    "ECG_LL-RA_24BIT",
                    "PPG_A13",
                    "Accel_LN_X",
                    "Accel_LN_Y",
                    "Accel_LN_Z",
                )
            )
            + "\nms\tno_units\tmV\tmV\t"
            + "m/(s^2)\t" * 3
            + "\n"
            + rows(
                "{:.15E}\t128\t{}\t{}\t{}\t{}\t{}\t",
                1000 * (UNIX_S + times(128)),
                ecg(128),
                ppg(128),
                *(9.80665 * accel(128)).T,
            )
        ),
    ),
    "e4 bvp": ("Empatica E4", {"ppg": 64}, e4_bvp),
    "e4 acc": ("Empatica E4", {"accel": 32}, e4_acc),
    "emotibit raw": ("EmotiBit", {"ppg": 25}, emotibit),
    "emotibit parsed": (
        "EmotiBit",
        {"ppg": 25},
        lambda: (
            "LocalTimestamp,EmotiBitTimestamp,PacketNumber,TypeTag,PI\n"
            + rows("{0:.3f},{0:.3f},7,PI,{1}", UNIX_S + times(25), ppg(25))
        ),
    ),
    "actigraph": (
        "ActiGraph",
        {"accel": 30},
        lambda: (
            ACTIGRAPH
            + "Accelerometer Z,Accelerometer Y,Accelerometer X\n"
            + rows(XYZ, *accel(30).T[::-1])
        ),
    ),
    "actigraph, no names": (
        "ActiGraph",
        {"accel": 30},
        lambda: ACTIGRAPH + rows(XYZ, *accel(30).T),
    ),
    "geneactiv": (
        "GENEActiv",
        {"accel": 100},
        lambda: (
            "Device Type,GENEActiv  \nMeasurement Frequency,100.0 Hz\nNotes,"
            + "\0" * 20
            + "\nResolution,0.1\n"
            + rows("{}," + XYZ + ",316,0,24.7", clock(100, "%Y-%m-%d %H:%M:%S:%f"), *accel(100).T)
        ),
    ),
    "biosppy ecg": (
        "BioSPPy",
        {"ecg": 200},
        lambda: (
            "# Simple Text Format\n# Sampling Rate (Hz):= 200.00\n# Labels:= ECG\n"
            + rows("{}", ecg(200))
        ),
    ),
    "biosppy acc": (
        "BioSPPy",
        {"accel": 50},
        lambda: (
            "# Simple Text Format\n# Sampling Rate (Hz):= 50.00\n"
            "# Units:= m/s^2\n# Labels:= acc_x\tacc_y\tacc_z\n"
            + rows("{}\t{}\t{}", *(9.80665 * accel(50)).T)
        ),
    ),
    "labchart": (
        "LabChart",
        {"ecg": 400},
        lambda: (
            LABCHART
            + rows("{:.4f}\t{:.4f}", times(400), ecg(400)).replace("\n0.1000", "\t#* Rest\n0.1000")
        ),
    ),
    "labchart, no time": ("LabChart", {"ecg": 400}, lambda: LABCHART + rows("{:.4f}", ecg(400))),
    "acqknowledge": (
        "AcqKnowledge",
        {"ecg": 250},
        lambda: (
            BIOPAC + "min\tCH1\t\n\t3000\t\n" + rows("{:.4f}\t{:.4f}\t", times(250) / 60, ecg(250))
        ),
    ),
    "acqknowledge, no time": (
        "AcqKnowledge",
        {"ecg": 250},
        lambda: BIOPAC + "CH1\n3000 samples\n" + rows("{:.4f}", ecg(250)),
    ),
    "packed": (
        "a table",
        {"ecg": 250},
        lambda: gzip.compress(
            ("t,ecg [mV]\n" + rows("{:.3f},{:.4f}", times(250), ecg(250))).encode()
        ),
    ),
    "no units": (
        "a table",
        {"ecg": 128, "accel": 128},
        lambda: (
            "samplingrate,128.0\ntimestamp,acc_x,acc_y,acc_z,ecg\n"
            + rows("{}," + XYZ + ",{}", range(1536), *(1000 * accel(128)).T, ecg(128))
        ),
    ),
}
