"""Formats that their own libraries read whole: XDF, Biopac's, OpenSignals' HDF5 and VitalDB's."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from streaming.errors import InputError
from streaming.recordings import plux
from streaming.recordings.content import unpacked
from streaming.recordings.csv import headings
from streaming.recordings.memory import MemoryRecording, Trace, lay_out
from streaming.recordings.recording import Recording, decode, optional

_SLACK_S = 0.25
_VITAL_WAVE = 1
_VITAL_FLOATS = (1, 2)


def read_xdf(path: Path, rate_hz: float | None) -> Recording:
    pyxdf = optional("pyxdf", "xdf", "XDF files")
    with unpacked(path) as file:
        streams, _ = pyxdf.load_xdf(file)
    waves = [
        stream
        for stream in streams
        if float(stream["info"]["nominal_srate"][0]) > 0
        and stream["info"]["channel_format"] != ["string"]
        and len(stream["time_stamps"]) > 1
    ]
    first_s = min((stream["time_stamps"][0] for stream in waves), default=0)
    return MemoryRecording(path, "XDF", [t for s in waves for t in _xdf_traces(path, s, first_s)])


def _xdf_traces(path: Path, stream: Any, first_s: float) -> Iterator[Trace]:
    info, times_s = stream["info"], stream["time_stamps"] - first_s
    rate_hz, samples = lay_out(
        path, times_s, np.ones(len(times_s)), stream["time_series"], _SLACK_S
    )
    described = (_first(_first(info, "desc"), "channels") or {}).get("channel", [])
    for at, column in enumerate(samples.T):
        entry = described[at] if at < len(described) else None
        name = _first(entry, "label") or str(at + 1)
        kind = _first(entry, "type") or _first(info, "type") or ""
        full = name if name.lower().startswith(kind.lower()) else f"{kind} {name}"
        # A stream's type may be that of the amplifier, while a label says what was plugged in.
        full = name if name.upper().startswith(("ECG", "EKG", "PPG", "BVP", "ACC")) else full
        heading = f"{_first(info, 'name')}/{name}"
        yield Trace(full, _first(entry, "unit") or "", rate_hz, column, heading)


def _first(element: Any, key: str) -> Any:
    return (element.get(key) or [None])[0] if isinstance(element, dict) else None


def read_acq(path: Path, rate_hz: float | None) -> Recording:
    bioread = optional("bioread", "acq", "AcqKnowledge files")
    with unpacked(path) as file:
        channels = bioread.read(file).channels
    traces = [Trace(c.name, c.units, float(c.samples_per_second), c.data) for c in channels]
    return MemoryRecording(path, "AcqKnowledge", traces)


def read_hdf5(path: Path, rate_hz: float | None) -> Recording:
    h5py = optional("h5py", "mat", "HDF5 files")
    with unpacked(path) as file, h5py.File(file, "r") as tree:
        devices = [node for node in tree.values() if "sampling rate" in node.attrs]
        traces = [trace for device in devices for trace in _plux_traces(device)]
    if not traces:
        raise InputError(f"{path}: an HDF5 file, but not from OpenSignals; export it as CSV or EDF")
    return MemoryRecording(path, "OpenSignals", traces)


def _plux_traces(device: Any) -> Iterator[Trace]:
    def text(node: Any, key: str) -> str:
        value = node.attrs.get(key, "")
        return decode(value) if isinstance(value, bytes) else str(value)

    numbered = {int(key[8:]): node for key, node in device["raw"].items() if "channel_" in key}
    nodes = [numbered[number] for number in sorted(numbered)]
    sensors, labels = ([text(node, key) for node in nodes] for key in ("sensor", "label"))
    bits = np.ravel(device.attrs["resolution"])[-len(nodes) :].tolist()
    described = plux.describe(text(device, "device"), sensors, labels, bits)
    for node, label, (heading, zero) in zip(nodes, labels, described, strict=True):
        name, unit = headings.name_and_unit(heading)
        yield Trace(name, unit, float(device.attrs["sampling rate"]), np.ravel(node) - zero, label)


def read_vital(path: Path, rate_hz: float | None) -> Recording:
    vitaldb = optional("vitaldb", "vital", "VitalDB files")
    file = vitaldb.VitalFile()
    with warnings.catch_warnings(action="ignore", category=ResourceWarning):  # It closes nothing.
        file.load_vital(str(path.absolute()))  # Other text could be taken for a URL.
    waves = {
        name: track
        for name, track in file.trks.items()
        if track.type == _VITAL_WAVE and track.srate > 0 and track.recs
    }
    first_s = min((record["dt"] for track in waves.values() for record in track.recs), default=0)
    traces = []
    for name, track in waves.items():
        records = sorted(track.recs, key=lambda record: record["dt"])
        values = np.concatenate([record["val"] for record in records], dtype=np.float64)
        if track.fmt not in _VITAL_FLOATS:
            values = values * track.gain + track.offset
        starts_s = [record["dt"] - first_s for record in records]
        counts = [len(record["val"]) for record in records]
        own_hz, samples = lay_out(path, starts_s, counts, values, _SLACK_S, float(track.srate))
        traces.append(Trace(track.name, track.unit, own_hz, samples, name))
    return MemoryRecording(path, "VitalDB", traces)
