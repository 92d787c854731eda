"""Alarms an hour, by kind, over the MIT-BIH and BIDMC records, with the adult limits."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from acquisition.offline import FileDevice
from acquisition.options import Options
from benchmarks.table import data_folder
from streaming import Alarm, Message
from streaming.recordings import open_recording

DATABASES = {
    "mitdb": ("[0-9]*.hea", {"ecg": [1, 2]}, 60),
    "bidmc": ("bidmc??.hea", {"ecg": ["II"], "ppg": ["PLETH"]}, 60),
}


def raised(path: Path, signals: dict, mains_hz: int) -> tuple[list[Alarm], float]:
    """Each episode's first message, and the record's length in seconds."""
    recording = open_recording(path)
    device = FileDevice(recording, {kind: recording.select(c) for kind, c in signals.items()})
    states: dict[str, str] = {}
    episodes = []

    def take(message: Message) -> None:
        if isinstance(message, Alarm):
            if message.state == "active" != states.get(message.name):
                episodes.append(message)
            states[message.name] = message.state

    for _ in device.play(Options(mains_hz=mains_hz, block_s=1), take):
        pass
    return episodes, device.duration_s


def records(data: Path, database: str) -> Iterator[tuple[str, list[Alarm], float]]:
    pattern, signals, mains_hz = DATABASES[database]
    for path in sorted((data / database).glob(pattern)):
        yield path.stem, *raised(path, signals, mains_hz)


def main() -> None:
    print("| Database | Alarm | An hour | Records |\n|---|---|---|---|")
    for database in DATABASES:
        found = list(records(data_folder(), database))
        hours = sum(duration_s for *_, duration_s in found) / 3600
        counts = Counter(alarm.name for _, alarms, _ in found for alarm in alarms)
        for name in sorted({"asystole", *counts}):
            where = [record for record, alarms, _ in found if name in {a.name for a in alarms}]
            rate = f"{counts[name] / hours:.2f}"
            print(f"| {database}, {hours:.1f} h | `{name}` | {rate} | {', '.join(where)} |")


if __name__ == "__main__":
    main()
