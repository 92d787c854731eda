"""The accuracy of all vitals from ECG, PPG and motion, in one table, beside sleepecg and NeuroKit2.

Run as `python -m benchmarks.vitals`; each part also runs alone.
"""

from collections.abc import Iterator
from pathlib import Path

from benchmarks import beats, breathing, ecg, motion, ppg, wrist_pulse
from benchmarks.table import Row, data_folder, print_rows


def rows(data: Path) -> Iterator[Row]:
    for part in (beats, ecg, ppg, wrist_pulse, breathing, motion):
        yield from part.rows(data)


if __name__ == "__main__":
    print_rows(rows(data_folder()))
