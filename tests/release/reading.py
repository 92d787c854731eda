"""What a build finds in the fixtures. The release's findings are kept for comparison."""

import json
import zlib
from collections import Counter

import numpy as np
from typer.main import get_command
from typer.testing import CliRunner

from acquisition.cli import app
from hil_sim.cli import app as simulator
from hil_sim.sources import Feed, Patient, PatientSpec, SignalSpec
from streaming import decode
from streaming.journal.files import list_files, read_batches

RATE_HZ = 250


def table(path, **columns):
    times_s = np.arange(len(next(iter(columns.values())))) / RATE_HZ
    rows = np.column_stack([times_s, *columns.values()])
    np.savetxt(path, rows, "%.5f", ",", header=",".join(["time", *columns]), comments="")
    return path


def resting(path):
    """The recording that the pulse shapes and the pressure models were made from."""
    patient = Patient(PatientSpec(), seed=1)
    ecg, ppg = (
        Feed(kind, SignalSpec(), patient, 1).sample(0, 50 * RATE_HZ, RATE_HZ)[:, -1]
        for kind in ("ecg", "ppg")
    )
    return table(path, **{"ECG (mV)": ecg, "ir": ppg})


def command(*arguments):
    result = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def messages(*arguments):
    return [json.loads(line) for line in command(*arguments).splitlines()]


def replayed(capture, as_released=lambda signal, values: values):
    """Each signal's samples as a count and a checksum, and the names of the known vitals."""
    found = messages("replay", capture, "--raw")
    rows = {}
    for message in found:
        if message["kind"] == "raw":
            rows.setdefault(message["signal"], []).extend(message["data"])
    signals = {
        name: [len(data), zlib.crc32(as_released(name, np.array(data)).astype("<f4").tobytes())]
        for name, data in rows.items()
    }
    vitals = {m["name"] for m in found if m["kind"] == "vital" and m["value"] is not None}
    return {"signals": signals, "vitals": [] if signals else sorted(vitals)}


def exported(data, folder):
    """What an export as CSV holds, since that format is exact."""
    command("export", data, "--output", folder / "bed.csv")
    samples = np.genfromtxt(folder / "bed.csv", delimiter=",", skip_header=1)[:, 1:]
    return {
        "samples": np.isfinite(samples).sum(axis=0).tolist(),
        "sums": np.nansum(np.abs(samples), axis=0).tolist(),
        "annotations": len((folder / "bed.annotations.csv").read_text().splitlines()),
    }


def journal(folder):
    batches = (batch for _, path in list_files(folder) for batch in read_batches(path))
    return [decode(payload) for batch in batches for payload in batch.payloads()]


def topics(found):
    return dict(Counter(message.topic for message in found))


def usage():
    """For each command, its arguments in order and its flags, with what each takes."""
    commands = get_command(app).commands | {"vitalgate-sim": get_command(simulator)}
    return {name: _parameters(one) for name, one in commands.items()}


def _parameters(command):
    found = {}
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    for one in command.params:
        names = [f"argument {arguments.index(one) + 1}"] if one in arguments else one.opts
        takes = "nothing" if getattr(one, "is_flag", False) else "many" if one.multiple else "one"
        found |= {name: {"takes": takes, "required": one.required} for name in names}
    return found
