"""`vitalgate analyze` on half an hour of one lead, beside NeuroKit2's `ecg_process`."""

import os
import subprocess
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import neurokit2
import numpy as np
import wfdb

from benchmarks.speed.plan import Plan
from benchmarks.table import Row, data_folder
from tests.support.ward import PROGRAM

RECORD = "mitdb/101"
START_UP_S = 10
"""So much of the record costs what starting does: imports, filter designs, the networks."""
ROUNDS = 3


def write_start(record: wfdb.Record, duration_s: float, folder: Path) -> Path:
    """The first lead's first seconds, in the same format."""
    name = f"first_{duration_s:.0f}"
    samples = record.p_signal[: round(duration_s * record.fs)]
    form = {key: getattr(record, key) for key in ("fmt", "adc_gain", "baseline")}
    wfdb.wrsamp(name, record.fs, record.units, record.sig_name, samples, write_dir=folder, **form)
    return folder / f"{name}.hea"


def command_cpu_s(path: Path) -> float:
    """With all its threads and children."""
    command = [PROGRAM, "analyze", path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return usage.ru_utime + usage.ru_stime


def neurokit_cpu_s(record: wfdb.Record, duration_s: float) -> float:
    """Without its import or the reading of the file."""
    lead, began_s = record.p_signal[: round(duration_s * record.fs), 0], time.process_time()
    with warnings.catch_warnings(action="ignore"):
        neurokit2.ecg_process(lead, record.fs)
    return time.process_time() - began_s


def rows(plan: Plan) -> Iterator[Row]:
    record = wfdb.rdrecord(data_folder() / RECORD, channels=[0])
    minutes, rounds = (5, 1) if plan.brief else (30, ROUNDS)
    neurokit_cpu_s(record, START_UP_S)
    with tempfile.TemporaryDirectory() as folder:
        paths = [write_start(record, s, Path(folder)) for s in (START_UP_S, 60 * minutes)]
        runs, peer_runs = [], []
        for _ in range(rounds):
            # Ours is a small difference of two noisy times, so it is taken more often.
            runs += [[command_cpu_s(path) for path in paths] for _ in range(2)]
            peer_runs.append(neurokit_cpu_s(record, 60 * minutes))
    (start_s, whole_s), peer_s = np.min(runs, axis=0), min(peer_runs)
    ours_s = (whole_s - start_s) * 60 * minutes / (60 * minutes - START_UP_S)
    yield Row(
        f"`analyze`, {minutes} minutes of one lead, less start-up",
        f"{peer_s / ours_s:.1f} times, {ours_s:.2f} s (start-up {whole_s - ours_s:.2f} s)",
        f"NeuroKit2's `ecg_process` {peer_s:.1f} s",
    )
