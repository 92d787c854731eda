"""The layouts that devices and programs write. A new one is a function here, and a line below."""

import json
import re
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice, zip_longest

from streaming.errors import InputError
from streaming.recordings import plux
from streaming.recordings.csv import cells, headings, text
from streaming.recordings.csv.stated import Head, Stated

_AXES = ("Accel x [g]", "Accel y [g]", "Accel z [g]")
_PULSE_WAVE = {r"((?:finger )?pulse) \[(m?V|Volts)\]": r"PPG \1 [\2]"}

_SHIMMER_NAMES = {
    r"(?:.*?_)?(\w*(?:toHR|IBI).*)": r"Shimmer \1",
    r"(?:.*?_)?ECG_((?:[LR][AL]|Vx)[-_][LR][AL])(?:_\d+BIT)?(?:_[LH]PF|_B[PS]F)*": r"ECG \1",
    r"(?:.*?_)?PPG_(A\d+).*": r"PPG \1",
    r".*Accel(?:erometer)?_(?:LN_|WR_)?([XYZ])": r"Accel \1",
    r".*System_Timestamp.*": "System timestamp",
    r".*Time_?stamp.*": "Timestamp",
}

EMOTIBIT_TAGS = {"PI": "PPG infrared", "PR": "PPG red", "PG": "PPG green"}
EMOTIBIT_TAGS |= dict(zip(("AX", "AY", "AZ"), _AXES, strict=True))


def _openbci(head: Head) -> Stated | None:
    if not head.has("%OpenBCI Raw"):
        return None
    start = head.first_sample()
    names = {r"%?(EXG Channel \d+)": r"\1 [uV]"}
    names |= {f"Accel Channel {n}": axis for n, axis in enumerate(_AXES)}
    columns = head.row("(.*,)?%?Sample Index(,|$)")
    rate_hz = head.number("%Sample Rate = {}")
    if not columns:  # Before version 5. Further cells may then be in only some rows.
        width = max(map(len, head.rows[start:]), default=0)
        usual = 4 if rate_hz == 200 else 16 if width > 16 else 8
        count = int(head.number("%Number of channels = {}") or usual)
        columns = ["Sample Index", *(f"EXG Channel {n}" for n in range(min(count, width - 1)))]
        columns += [""] * (width - len(columns))
    stated = Stated("OpenBCI GUI", start, columns, names, rate_hz, bool(rate_hz), bool(rate_hz))
    return replace(stated, pads_with_zeros=True)


def _brainflow(head: Head) -> Stated | None:
    """It has no header. A row begins with a count, and ends in Unix time and maybe a marker."""
    number = r"-?(\d+[.,]\d{6}|nan|inf)"
    at = head.find(rf"\d{{1,3}}[.,]0{{6}},({number},)+[1-3]\d{{9}}[.,]\d{{6}}(,{number})?$")
    if at is None or (at and len(head.rows[at - 1]) > 1):
        return None
    row = head.rows[at]
    time_at = len(row) - (1 if re.match(r"[1-3]\d{9}", row[-1]) else 2)
    count = {13: 4, 22: 8, 30: 16}.get(time_at)  # A Ganglion, a Cyton, and one with a Daisy.
    columns = ["Packet", *(f"EXG Channel {n} [uV]" for n in range(count or time_at - 1))]
    columns += _AXES if count else ()
    columns += [""] * (time_at - len(columns))
    columns.append("Timestamp [s]")
    return Stated("BrainFlow", at, columns, pads_with_zeros=True)


def _opensignals(head: Head) -> Stated | None:
    if not head.has("# OpenSignals Text File Format"):
        return None
    with closing(text.lines(head.path)) as lines:
        line = next((line for line in islice(lines, 10) if "column" in line), "")
    line = line.replace('""', '"') if line.startswith('"') else line  # A spreadsheet's quotes.
    try:
        devices = json.loads(line[line.index("{") : line.rindex("}") + 1]).values()
        columns: list[tuple[str, float]] = []
        for device in sorted(devices, key=lambda device: device.get("position", 0)):
            # The sensors have the last columns. Users edit the labels, and devices share them.
            own, sensors = device["column"], device["sensor"]
            count = len(sensors)
            bits = [] if device.get("convertedValues") else device.get("resolution", [16] * count)
            columns += [(f"digital {name}", 0) for name in own[:-count]]
            columns += plux.describe(device.get("device", ""), sensors, own[-count:], bits[-count:])
            rate_hz = float(device["sampling rate"])
        names, zeros = zip(*columns, strict=True)
    except (ValueError, LookupError, TypeError, AttributeError, UnboundLocalError):
        return None
    return Stated("OpenSignals", head.first_sample(), names, {}, rate_hz, True, True, zeros=zeros)


def _polar(head: Head) -> Stated | None:
    if not head.has("Phone timestamp,sensor timestamp"):
        return None
    if not head.has("Phone.*,(channel |ppg)0"):
        is_gauss = any("[G]" in cell for cell in head.row("Phone timestamp"))
        names = {r"([XYZ]) \[G\]": r"Magnetic \1 [gauss]"} if is_gauss else {}
        return Stated("Polar Sensor Logger", names=names)
    names = {r"channel \d+": r"PPG \g<0>", "ambient": "PPG ambient"}
    return Stated("Polar Sensor Logger", names=names, worn="arm")


def _movesense(head: Head) -> Stated | None:
    if head.has("#unit s mV") and head.has("Elapsed time,ECG"):
        return Stated("Movesense", names={"ECG": "ECG [mV]"})
    at = head.find("Timestamp_ms,(Value|X,Y,Z),RelativeTime,")
    if at is None:
        return None
    # Only the file's name says which of the sensors it is from.
    name, columns = head.path.name.lower(), head.rows[at][: head.rows[at].index("RelativeTime")]
    names = {"Value": "ECG [mV]" if "ecgmv" in name else "ECG"} if "ecg" in name else {}
    names |= {"[XYZ]": r"Accel \g<0> [m/s2]"} if re.search("acc|imu", name) else {}
    return Stated("Movesense", at + 1, columns, names)


def _apple_watch(head: Head) -> Stated | None:
    """Its words are translated, so it goes by the model's code, or else by lead I in microvolts."""
    rate_hz = head.number(r"[^,]+,(?=[45]\d\d(?:[.,]\d+)?\s?[^\W\d]){}")
    is_alike = rate_hz and head.has(r"[^,]+,\D*I$") and head.has("[^,]+,[u\u03bc]V$")
    if not (is_alike or head.has(r"[^,]+,Watch\d+,\d+$")):
        return None
    start = head.find(r"-?\d+([.,]\d+)?$")
    return Stated("Apple Watch", start, ["Lead I [uV]"], rate_hz=rate_hz, is_one_column=True)


def _shimmer(head: Head) -> Stated | None:
    """Consensys joins a column's device, signal and format. Older programs give each a row."""
    if at := head.find(r"(RAW|(UN)?CAL)(,(RAW|(UN)?CAL))+$"):
        signals = next(filter(None, head.rows[at - 1 :: -1]), [])
        names = ["_".join(pair) for pair in zip(signals, head.rows[at], strict=False)]
    elif (at := head.find(r".*Time_?stamp\w*_(UN)?CAL(,|$)")) is not None:
        names = head.rows[at]
    if at is None:
        return None
    start = head.first_sample()
    units = next(filter(None, head.rows[at + 1 : start]), [])
    renamed = Stated("", names=_SHIMMER_NAMES).rename
    full = {}
    for name, unit in zip_longest(names, units[: len(names)], fillvalue=""):
        signal, _, form = name.rpartition("_")
        title = renamed(signal.replace(" ", "_"))
        if form.upper() != "CAL":
            title = "digital copy" if f"{signal}_CAL" in names else title
            unit = "1/32768 s" if title == "Timestamp" else ""
        full[re.escape(name)] = f"{title} [{unit.strip('* ')}]".replace("\\", "")
    return Stated("Shimmer", start, names, full)


def _empatica(head: Head) -> Stated | None:
    """Row 1 is the start and row 2 the rate, once for each column."""
    filled = [(n, row) for n, row in enumerate(head.rows[:8]) if row and cells.is_value(row[0])]
    if len(filled) < 3:
        return None
    (_, starts), (at, rates), *_ = filled
    start_s = _number(starts[0])
    if not (1e9 < start_s < 4e9 or re.match(r"\d{4}-", starts[0])):
        return None
    if starts[1:] == ["IBI"]:
        raise InputError(f"{head.path}: an Empatica E4's intervals, not a signal; open BVP.csv")
    rate_hz = _number(rates[0])
    columns = {
        (1, 64.0): ["BVP"],
        (3, 32.0): [axis.replace("[g]", "[1/64 g]") for axis in _AXES],
        (1, 4.0): ["EDA or temperature"],
        (1, 1.0): ["heart rate"],
    }.get((len(rates), rate_hz))
    if columns is None or len(starts) != len(rates):
        return None
    return Stated("Empatica E4", at + 1, columns, {}, rate_hz, True, start_s=start_s, worn="wrist")


def _number(cell: str) -> float:
    with suppress(ValueError):
        return float(cell.replace(",", "."))
    return 0.0


def _emotibit(head: Head) -> Stated | None:
    """One of the files that its DataParser makes."""
    if not head.has(".*EmotiBitTimestamp,PacketNumber"):
        return None
    return Stated("EmotiBit", names=EMOTIBIT_TAGS | {"EmotiBitTimestamp": r"\g<0> [ms]"})


def _actigraph(head: Head) -> Stated | None:
    if not head.has("-+ Data File Created By ActiGraph"):
        return None
    if head.text(r"Epoch Period \(hh:mm:ss\) ([\d:]+)").strip("0:"):
        raise InputError(f"{head.path}: ActiGraph's counts for each epoch; export the raw data")
    start = head.first_sample()
    columns = head.row("(.*,)?(Accelerometer X|Axis1)(,|$)")
    if not columns:
        is_timed = any(map(cells.is_clock, head.rows[-1][:1]))
        columns = ["Timestamp"] * is_timed + [f"Accelerometer {axis}" for axis in "XYZ"]
    names = {"Accelerometer [XYZ]": r"\g<0> [g]"}
    # Its first axis is y.
    names |= {f"Axis{n}": f"Accelerometer {axis} [g]" for n, axis in enumerate("YXZ", 1)}
    rate_hz = head.number("-.* at {} Hz")
    return Stated("ActiGraph", start, columns, names, rate_hz, True, pads_with_zeros=True)


def _geneactiv(head: Head) -> Stated | None:
    if not head.has("Device Type,GENE"):
        return None
    start = head.find(r"\d+[-/.]\d+[-/.]\d+ \d")
    if len(head.rows[-1]) > 7:
        raise InputError(f"{head.path}: GENEActiv's means for each epoch; export the raw data")
    worn = head.text("Device Location Code,.*(wrist|waist|chest)").lower() or None
    columns = ["Time", *_AXES, "Light", "Button", "Temperature"][: len(head.rows[-1])]
    rate_hz = head.number("Measurement Frequency,{}")
    return Stated("GENEActiv", start, columns, rate_hz=rate_hz, worn=worn)


def _biosppy(head: Head) -> Stated | None:
    if not head.has("# Simple Text Format"):
        return None
    labels = re.split(r"[,\t]", head.text("# Labels:=[ ,]*(.*)"))
    units = head.text("# Units:=[ ,]*([^,]*)")
    columns = [f"{label} [{units}]" if units else label for label in labels]
    rate_hz = head.number(r"# Sampling Rate \(Hz\):=[ ,]*{}")
    return Stated("BioSPPy", head.first_sample(), columns, {}, rate_hz, True)


def _labchart(head: Head) -> Stated | None:
    interval_s = head.number("Interval=,{}")
    if not interval_s or not head.has("ChannelTitle="):
        return None
    interval_s *= headings.SECONDS.get(head.text(r"Interval=,\S+ (\w+)"), 1)
    titles, ranges, units = (
        head.row(f"{key}=")[1:] for key in ("ChannelTitle", "Range", "UnitName")
    )
    columns = [
        f"{title} [{unit if unit.strip('*') else extent.partition(' ')[2]}]"
        for title, extent, unit in zip_longest(titles, ranges, units, fillvalue="")
    ]
    start = head.first_sample()
    # The date and the time are each there only if they were asked for.
    ahead = sum(
        not cell.startswith("#") for cell in head.rows[min(start, len(head.rows) - 1)]
    ) - len(columns)
    columns = ["Date", "Time"][2 - ahead :] * (0 < ahead <= 2) + columns
    fixed = dict.fromkeys(("Interval=", "ChannelTitle=", "UnitName="), ".+") | {"Range=": "[^ ]*V"}
    return Stated("LabChart", start, columns, _PULSE_WAVE, 1 / interval_s, True, fixed=fixed)


def _acqknowledge(head: Head) -> Stated | None:
    """After the count of channels come each one's name and unit, on lines of their own."""
    period_ms, at = head.number("{} msec/sample"), head.find(r"\d+ channels?$")
    if not period_ms or at is None:
        return None
    end = at + 1 + 2 * int(head.rows[at][0].split()[0])
    lines = [" ".join(row) for row in head.rows[at + 1 : end]]
    columns = [f"{name} [{unit}]" for name, unit in zip(lines[::2], lines[1::2], strict=False)]
    if (codes := head.find(r"(\w+,)?CH\d+(,|$)")) is not None and codes >= end:
        has_time = not head.rows[codes][0].startswith("CH")
        columns = [f"Time [{head.rows[codes][0]}]"] * has_time + columns
        # Some versions count each channel's samples in a further row.
        first, *_ = next(iter(head.rows[codes + 1 :]), []) or [""]
        is_count = not first if has_time else re.fullmatch(r"[1-9]\d\d+( samples)?", first)
        end = codes + 1 + bool(is_count)
    return Stated("AcqKnowledge", end, columns, _PULSE_WAVE, 1000 / period_ms, True)


_LAYOUTS: tuple[Callable[[Head], Stated | None], ...] = (
    _openbci,
    _opensignals,
    _polar,
    _movesense,
    _apple_watch,
    _shimmer,
    _emotibit,
    _actigraph,
    _geneactiv,
    _biosppy,
    _labchart,
    _acqknowledge,
    _brainflow,
    _empatica,
)


def recognise(head: Head) -> Stated | None:
    return next(filter(None, (layout(head) for layout in _LAYOUTS)), None)
