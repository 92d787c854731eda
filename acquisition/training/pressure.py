"""Makes a model for the pressure stage, from recordings and cuff readings."""

import csv
import logging
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition.analyses.cuff import EVENT as CUFF_EVENT
from acquisition.analyses.stages.pressure import FEATURES_EVERY_S, ModelFile
from acquisition.offline import FileDevice
from acquisition.opening import open_file
from acquisition.options import Options, PpgOptions
from dsp_ext.methods import pressure
from dsp_ext.methods.blocks import Floats
from dsp_ext.methods.landmarks import FEATURES
from streaming.errors import InputError
from streaming.messages import Event, Message
from streaming.recordings import guess_signals
from streaming.recordings.journal import JournalRecording, Selection, is_journal, parse_time
from streaming.recordings.journal.source import Source

MAX_TABLE_BYTES = 1 << 20
COLUMNS = ("recording", "time", "systolic", "diastolic")
UNIX_FROM_S = 1e8
SPOILING_FLAGS = {"failed", "movement", "loose_cuff", "wrong_position"}

log = logging.getLogger(__name__)


class Cuff(NamedTuple):
    time_s: float
    """When the reading ended: Unix seconds, or seconds from the first sample."""
    systolic_mmhg: float
    diastolic_mmhg: float


def write_calibration(
    file: Path, selection: Selection, readings: Sequence[str], extended: bool, output: Path
) -> str:
    """Fit one person's readings, each written as TIME=SYSTOLIC/DIASTOLIC, or else the journal's."""
    cuffs = [] if readings else read_cuffs(file, selection)
    for text in readings:
        time, _, values = text.partition("=")
        cuffs.append(_cuff(f"--cuff {text!r}", time, *values.partition("/")[::2]))
    fit = partial(pressure.fit_regression, form=pressure.EXTENDED if extended else pressure.ARRIVAL)
    return _write(fit, _features_at(file, selection, cuffs), cuffs, output)


def write_network(table: Path, output: Path) -> str:
    """Train the network on a table of readings, which names their recordings."""
    groups = _read_table(table)
    features = [_features_at(*source, cuffs) for source, cuffs in groups.items()]
    cuffs = [cuff for group in groups.values() for cuff in group]
    return _write(pressure.train_network, np.vstack(features), cuffs, output)


def read_cuffs(journal: Path, selection: Selection) -> list[Cuff]:
    """The sound readings that any cuff at the bed took while the selection was recorded."""
    if not is_journal(journal):
        raise InputError(f"{journal}: holds no cuff's readings; give 3 or more with --cuff")
    source = Source(journal, selection)
    times_s = (message["t"] for message in source.messages() if message["kind"] == "raw")
    first_s = last_s = next(times_s, math.inf)
    last_s = min(max(times_s, default=last_s), source.selection.stop_s)
    first_s = max(first_s, source.selection.start_s)
    # A reading may have reached the gateway long after it was taken, and again after a restart.
    found = {
        (message["device"], message["device_time"] or message["t"]): message
        for message in Source(journal, Selection(source.selection.bed)).messages()
        if message.get("name") == CUFF_EVENT and message["timed"]
        if first_s <= message["t"] <= last_s and not SPOILING_FLAGS & set(message["flags"])
    }
    if not found:
        raise InputError(f"{journal}: no cuff took a reading in that time; give them with --cuff")
    if len({(message["device"], message["user"]) for message in found.values()}) > 1:
        raise InputError(f"{journal}: has readings of several cuffs or users; choose with --cuff")
    return sorted(Cuff(m["t"], m["systolic"], m["diastolic"]) for m in found.values())


def read_features(device: FileDevice, times_s: Floats) -> Floats:
    """The stage's features nearest to each time, or NaN where it has none."""
    features = np.full((len(times_s), len(FEATURES)), np.nan)
    nearest_s = np.full(len(times_s), float(FEATURES_EVERY_S))

    def keep(message: Message) -> None:
        if isinstance(message, Event) and message.name == "pulse_features":
            apart_s = abs(times_s - message.t)
            features[apart_s < nearest_s] = np.array([*message.details.values()], dtype=float)
            np.minimum(nearest_s, apart_s, out=nearest_s)

    ppg = PpgOptions.model_validate({"stages": {"pressure": {}}})
    for done_s in device.play(Options(signals={**Options().signals, "ppg": ppg}), keep):
        if times_s.max() + 2 * FEATURES_EVERY_S < done_s:
            break
    return features


def _features_at(file: Path, selection: Selection, cuffs: Sequence[Cuff]) -> Floats:
    times_s = np.array([cuff.time_s for cuff in cuffs])
    if is_journal(file):
        journal = JournalRecording(file, selection, aligned=True)
        signals = {k: v for k, v in guess_signals(journal).items() if k in ("ecg", "ppg")}
        owners = dict(zip(journal.channels, journal.devices, strict=True))
        if len(signals) < 2 or len({owners[chosen[0]] for chosen in signals.values()}) > 1:
            raise InputError(f"{file}: choose a device that has both an ECG and a PPG")
        device = FileDevice(journal, signals)
        times_s[times_s >= UNIX_FROM_S] -= journal.start_s
    else:
        device = open_file(file, [], None, None, selection)
        if not {"ecg", "ppg"} <= {info.kind for info in device.signals}:
            raise InputError(f"{file}: its channels' names must show both an ECG and a PPG")
    if len(outside_s := times_s[(times_s < 0) | (times_s > device.duration_s)]):
        raise InputError(
            f"{file}: lasts {device.duration_s:.0f} s, and a reading lies at {outside_s[0]:.0f} s; "
            "correct its time"
        )
    features = read_features(device, times_s)
    for time_s in times_s[np.isnan(features).all(axis=1)]:
        log.warning("%s: leaving out the reading at %.0f s: too few clear pulses", file, time_s)
    return features


def _write(
    fit: Callable[[Floats, Floats], pressure.Model],
    features: Floats,
    cuffs: Sequence[Cuff],
    output: Path,
) -> str:
    pressures = np.array(cuffs)[:, 1:]
    try:
        model = fit(features, pressures)
    except ValueError as error:
        raise InputError(f"{error}; add readings taken while the ECG and PPG are clear") from None
    errors = model.estimate(features) - pressures
    if not (used := np.isfinite(errors[:, 0])).any():
        raise InputError("the fit gives no plausible pressure; check the readings")
    ModelFile.of(model).write(output)
    left, spread = np.sqrt(np.mean(errors[used] ** 2, axis=0)), pressures[used].std(axis=0)
    return (
        f"{output}: fits {used.sum()} of {len(cuffs)} readings to {left[0]:.1f}/{left[1]:.1f} mmHg "
        f"RMS, and their mean does to {spread[0]:.1f}/{spread[1]:.1f}. "
        "Experimental: check it against other readings"
    )


def _cuff(origin: str, time: str, systolic: str, diastolic: str) -> Cuff:
    try:
        cuff = Cuff(parse_time(time), float(systolic), float(diastolic))
    except (ValueError, InputError):
        raise InputError(
            f"{origin}: give a time, as seconds or as 2026-03-01T08:30, and two pressures in mmHg"
        ) from None
    if not pressure.is_plausible(np.array(cuff[1:])):
        raise InputError(f"{origin}: pressures lie from 20 to 300 mmHg, the systolic 10 higher")
    return cuff


def _read_table(path: Path) -> dict[tuple[Path, Selection], list[Cuff]]:
    groups = defaultdict(list)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TABLE_BYTES + 1)
        if len(data) > MAX_TABLE_BYTES or b"\0" in data:
            raise InputError(f"{path}: not a table of up to 1 MiB; is this the right file?")
        rows = csv.DictReader(data.decode("utf-8-sig").splitlines(), restval="")
        for row in rows if set(COLUMNS) <= set(rows.fieldnames or ()) else ():
            recording, *reading = (row[column].strip() for column in COLUMNS)
            selection = Selection(row.get("bed") or None, row.get("device") or None)
            cuff = _cuff(f"{path}, line {rows.line_num}", *reading)
            groups[path.parent / recording, selection].append(cuff)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    except (UnicodeDecodeError, csv.Error):
        raise InputError(f"{path}: not a table in UTF-8; save it as CSV") from None
    if not groups:
        raise InputError(f"{path}: needs readings under the header {','.join(COLUMNS)}")
    return groups
