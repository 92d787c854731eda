"""Export and analysis of 24 hours against 2.4: ten times the time, and the same memory."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.table import Row, print_rows

RATE_HZ = 250
BLOCK = 50
START_S = 1_772_353_800
LOOP_S = 60

ENDINGS = {"EDF+": ".edf", "BDF+": ".bdf", "WFDB": ".hea", "CSV": ".csv"}


def write_journal(folder: Path, duration_s: int) -> None:
    """One lead with a beat each second, a clock 20 ppm fast, and a second lost in each minute."""
    import numpy as np

    from streaming.journal.writer import Entry, FolderWriter
    from streaming.messages import Beat, Message, Raw
    from streaming.wire import encode

    phase_s = np.arange(LOOP_S * RATE_HZ) / RATE_HZ % 1
    lead = np.exp(-(((phase_s - 0.3) / 0.012) ** 2)) + 0.25 * np.exp(
        -(((phase_s - 0.55) / 0.05) ** 2)
    )
    lead += np.random.default_rng(0).normal(0, 0.01, len(lead))
    seconds = lead.astype(np.float32).reshape(LOOP_S, -1, BLOCK, 1)
    rate_hz = RATE_HZ * 1.00002
    writer = FolderWriter(folder, 1 << 40)
    kept = (second for second in range(duration_s) if second % LOOP_S != 30)
    for number, second in enumerate(kept):
        time_s = START_S + second * RATE_HZ / rate_hz
        messages: list[Message] = [
            Raw(
                t=time_s + at * BLOCK / rate_hz,
                bed="bed-1",
                device="chest",
                signal="ecg",
                rate=rate_hz,
                nominal_rate=RATE_HZ,
                channels=("II",),
                unit="mV",
                data=data,
            )
            for at, data in enumerate(seconds[second % LOOP_S])
        ]
        messages.append(Beat(t=time_s + 0.3, bed="bed-1", device="chest", source="ecg"))
        writer.write(number, [Entry(m.topic, encode(m), 0, m.t, int(m.t * 1e9)) for m in messages])
    writer.close()


def measure(*arguments: object) -> tuple[float, float]:
    """CPU seconds and peak resident MiB. A child's peak starts at ours, so this process is lean."""
    command = [sys.executable, "-m", *map(str, arguments)]
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command, stdout=log, stderr=log) as child,
    ):
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read().decode()}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def rows(folder: Path, hours: float) -> Iterator[Row]:
    journals = [folder / str(round(seconds)) for seconds in (20, 360 * hours, 3600 * hours)]
    for journal in journals:
        measure("benchmarks.long_files", "--write", journal)
    jobs = {
        f"Export to {name}": ("export", "{}", "--output", "{}" + e) for name, e in ENDINGS.items()
    }
    jobs["Analyse the journal, with a report"] = ("analyze", "{}", "--report", "{}.html")
    jobs["Analyse the CSV"] = ("analyze", "{}.csv")
    for name, job in jobs.items():
        (start_s, _), (short_s, short_mib), (long_s, long_mib) = (
            measure("acquisition.cli", *(word.format(journal) for word in job))
            for journal in journals
        )
        yield Row(
            name,
            f"{(long_s - start_s) / (short_s - start_s):.1f} times,"
            f" {short_mib:.0f} and {long_mib:.0f} MiB",
            f"{short_s:.1f} and {long_s:.1f} s, of which {start_s:.1f} s to start",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="the longer of the two spans")
    parser.add_argument("--write", type=Path, help="only write a journal, named for its seconds")
    arguments = parser.parse_args()
    if arguments.write:
        write_journal(arguments.write, int(arguments.write.name))
        return
    with tempfile.TemporaryDirectory() as folder:
        print_rows(rows(Path(folder), arguments.hours))


if __name__ == "__main__":
    main()
