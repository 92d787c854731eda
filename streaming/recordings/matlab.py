"""MATLAB files. Their arrays are channels, and a number with a name such as `Fs` is the rate."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np

from streaming.errors import InputError
from streaming.recordings.content import first_bytes, unpacked
from streaming.recordings.csv import headings
from streaming.recordings.csv.timing import fit, round_rate
from streaming.recordings.memory import MemoryRecording, Trace
from streaming.recordings.recording import ASK_FOR_RATE, Recording, optional

_RATE = re.compile(r"f_?s|sfreq|s_?rate|sr|hz|rate|freq(uency)?|sampl\w*?_?(rate|freq\w*)", re.I)
_FEWEST_SAMPLES = 32
_MAX_CHANNELS = 512
_MAX_DEPTH = 8
_BETWEEN_BLOCKS_S = 1


def read_matlab(path: Path, rate_hz: float | None) -> Recording:
    found = dict(_flatten(_load(path), ""))
    if {"data", "datastart", "dataend", "samplerate", "titles"} <= found.keys():
        return MemoryRecording(path, "LabChart", list(_labchart_traces(path, found)))
    arrays = {
        name: value if len(value) >= value.shape[-1] else value.T
        for name, value in found.items()
        if value.dtype.kind in "fiu" and value.ndim in (1, 2)
        if max(value.shape) >= _FEWEST_SAMPLES
    }
    traces: list[Trace] = []
    remarks: list[str] = []
    for name, array in arrays.items():
        own_hz = rate_hz or _stated_rate(found, name) or _timed_rate(arrays, len(array), remarks)
        if own_hz and not _is_time(name):
            traces += _traces(found, name, array.reshape(len(array), -1), own_hz)
    if arrays and not traces:
        raise InputError(f"{path}: a MATLAB file with no variable such as Fs; {ASK_FOR_RATE}")
    if len(traces) > _MAX_CHANNELS:
        raise InputError(f"{path}: over {_MAX_CHANNELS} channels; save the wanted ones alone")
    recording = MemoryRecording(path, "MATLAB", traces)
    for remark in remarks:
        recording.warn(remark)
    return recording


def _labchart_traces(path: Path, found: Mapping[str, Any]) -> Iterator[Trace]:
    """`data` holds each channel of each block in turn. The other arrays are channels by blocks."""
    titles, units = np.ravel(found["titles"]), np.ravel(found.get("unittext", ""))
    starts, ends, rates_hz, unit_numbers = (
        np.reshape(found.get(key, np.ones_like(found["datastart"])), (len(titles), -1))
        for key in ("datastart", "dataend", "samplerate", "unittextmap")
    )
    for at, title in enumerate(titles):
        if not len(blocks := np.flatnonzero(starts[at] > 0)):
            continue
        if len(blocks) < starts.shape[1] or np.ptp(rates_hz[at]) or np.ptp(unit_numbers[at]):
            raise InputError(f"{path}: its blocks differ; export each to a file of its own")
        rate_hz = float(rates_hz[at, 0])
        pause = np.full(round(_BETWEEN_BLOCKS_S * rate_hz), np.nan)
        parts = [found["data"][int(starts[at, n]) - 1 : int(ends[at, n])] for n in blocks]
        values = np.concatenate([each for part in parts for each in (pause, part)][1:])
        yield Trace(str(title), str(units[int(unit_numbers[at, 0]) - 1]), rate_hz, values)


def _load(path: Path) -> Any:
    with unpacked(path) as file:
        if first_bytes(path).startswith(b"MATLAB 7.3"):
            with optional("h5py", "mat", "MATLAB 7.3 files").File(file, "r") as tree:
                return _from_hdf5(tree, 0)
        from scipy.io import loadmat

        return loadmat(cast(Any, file), simplify_cells=True)


def _from_hdf5(node: Any, depth: int) -> Any:
    if not isinstance(node, Mapping):
        is_text = node.attrs.get("MATLAB_class") == b"char"
        return "".join(map(chr, np.ravel(node))) if is_text else np.squeeze(node)
    return {key: _from_hdf5(node[key], depth + 1) for key in node if depth < _MAX_DEPTH}


def _flatten(node: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Each array, under a name such as `data.ecg`."""
    if isinstance(node, list) and not all(isinstance(item, str) for item in node):
        node = dict(enumerate(node, 1))
    if not isinstance(node, dict):
        yield name, np.asarray(node)
    elif name.count(".") < _MAX_DEPTH:
        for key, item in node.items():
            if not str(key).startswith(("__", "#")):
                yield from _flatten(item, f"{name}.{key}".lstrip("."))


def _stated_rate(found: Mapping[str, Any], name: str) -> float | None:
    """From `fs_ecg` or `ecg_fs`, or else from the `fs` that is nearest in the structure."""
    numbers = {k: float(v) for k, v in found.items() if not v.ndim and v.dtype.kind in "fiu" and v}
    if "isi" in numbers:  # AcqKnowledge's export gives the period in ms.
        return 1000 / numbers["isi"]
    leaf, rates = name.rpartition(".")[2].lower(), []
    for key, value in numbers.items():
        scope, _, word = key.lower().rpartition(".")
        is_own = leaf in word and _RATE.fullmatch(word.replace(leaf, "").strip("_"))
        if is_own or _RATE.fullmatch(word):
            rates.append(
                (bool(is_own), len(scope) if name.lower().startswith(scope) else -1, value)
            )
    best = {rate[2] for rate in rates if rate[:2] == max(rates)[:2]}
    return best.pop() if len(best) == 1 else None


def _timed_rate(arrays: Mapping[str, Any], length: int, remarks: list[str]) -> float | None:
    """From a vector of times without gaps."""
    for name, times in arrays.items():
        if not _is_time(name) or times.shape != (length,):
            continue
        grid = fit([times.astype(np.float64)].__iter__)
        if grid is None or np.diff(times).max() > grid.longest_step:
            continue
        if grid.period <= 0.2:
            return round_rate(1 / grid.period, grid.error)
        if unit := headings.likely_unit(grid.period):
            remarks.append(f"taking {name!r}, which states no unit, as {unit}")
            return round_rate(1 / (grid.period * headings.SECONDS[unit]), grid.error)
    return None


def _is_time(name: str) -> bool:
    return headings.is_time(name.rpartition(".")[2])


def _traces(found: Mapping[str, Any], name: str, columns: Any, rate_hz: float) -> Iterator[Trace]:
    """`labels` and `units` beside an array describe its columns."""
    scope, dot, leaf = name.rpartition(".")
    count = columns.shape[1]
    labels, units = (
        np.ravel(found.get(f"{scope}{dot}{key}", ())).tolist() for key in ("labels", "units")
    )
    if scope and re.fullmatch(r"v|y|val(ues?)?|data|signal|samples", leaf, re.I):
        leaf = scope.rpartition(".")[2]
    for at, column in enumerate(columns.T):
        suffix = "" if count == 1 else f" {'xyz'[at]}" if _is_axes(leaf, count) else f" {at + 1}"
        title = str(labels[at]) if len(labels) == count else leaf + suffix
        unit = str(units[at]) if len(units) == count else ""
        yield Trace(title, unit, rate_hz, column, name + suffix)


def _is_axes(name: str, count: int) -> bool:
    return count == 3 and name.lower().startswith("acc")
