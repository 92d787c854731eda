"""Fetal beats, false fetal rates and speed, as the pipeline publishes them.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.fetal [beats] [adults] [speed]
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from acquisition.offline import FileDevice
from acquisition.options import Options
from benchmarks.scoring import match_beats, reference_beats
from benchmarks.table import Row, data_folder, print_rows
from streaming.recordings import Channel, open_recording, unit_factor
from tests.support.abdomen import Run, play, synthetic

TOLERANCE_S = 0.05
ADULT_S = 300
ADULT_LEADS = {"i", "ii", "iii", "avr", "mcl", "mlii", "v", "v1", "v2", "v3", "v4", "v5", "v6"}


def challenge(data: Path) -> list[Path]:
    return sorted(data.glob("cinc2013-set-a/*.hea"))


def _abdominal(path: Path) -> Sequence[Channel]:
    return open_recording(path).channels[-4:]  # ADFECGDB's first channel is the scalp lead.


def read(path: Path, channels: Sequence[Channel], longest_s: float = 1e9) -> NDArray[np.float64]:
    count = min(channels[0].length, round(longest_s * channels[0].rate_hz))
    factors = [unit_factor(channel, "abdominal", None) for channel in channels]
    return open_recording(path).read(channels, 0, count) * factors


def f1(path: Path, run: Run) -> float:
    """In percent, over the whole record: the warm-up and unlabelled stretches count too."""
    reference_s = reference_beats(path, "qrs" if path.suffix == ".edf" else "fqrs")
    return 100 * match_beats(reference_s, run.beats_s(), TOLERANCE_S).f1


def four_leads(path: Path) -> float:
    """Exactly as `vitalgate analyze` plays the file."""
    run, device = Run(), FileDevice(open_recording(path), {"abdominal": _abdominal(path)})
    for _ in device.play(Options(), run.log.append):
        pass
    return f1(path, run)


def two_leads(path: Path, first: int = 0, **keys: object) -> float:
    return f1(path, play(read(path, _abdominal(path)[first : first + 2]), 1000, **keys))


def at_250_hz(path: Path) -> float:
    return f1(path, play(resample_poly(read(path, _abdominal(path)), 1, 4, padtype="line"), 250))


def adult_rates(paths: Iterable[Path], longest_s: float = ADULT_S) -> NDArray[np.float64]:
    """The fetal rate of each second, with up to eight ECG leads given as abdominal ones."""
    rates = []
    for path in paths:
        channels = open_recording(path).channels
        leads = [c for c in channels if c.name.strip(", ").lower() in ADULT_LEADS][:8]
        rates.append(play(read(path, leads, longest_s), leads[0].rate_hz).vital())
    return np.concatenate(rates)


def vanishing_fetus(seed: int, duration_s: float = 180) -> Run:
    """A mother at 80 and a fetus at 140, a fifteenth of her size, that is gone after 40 s."""
    changes = [{"at": 40, "fetal_size": 0}]
    _, leads = synthetic(duration_s, seed=seed, heart_rate=80, fetal_size=1 / 15, changes=changes)
    return play(leads)


def beat_rows(data: Path) -> Iterator[Row]:
    sets = {"Challenge 2013": challenge(data), "ADFECGDB": sorted(data.glob("adfecgdb/*.edf"))}
    for name, paths in sets.items():
        scores = []
        for path in paths:
            scores.append([four_leads(path), two_leads(path), two_leads(path, 2), at_250_hz(path)])
            yield _beat_row(path.stem, scores[-1])
        yield _beat_row(f"{name}, mean of {len(paths)}", np.mean(scores, axis=0))


def _beat_row(name: str, scores: Sequence[float]) -> Row:
    others = "leads 1 and 2: {:.1f}; 3 and 4: {:.1f}; 250 Hz: {:.1f}".format(*scores[1:])
    return Row(f"F1, {name}", f"{scores[0]:.2f} %", others)


def adult_rows(data: Path) -> Iterator[Row]:
    sets = {
        "MIT-BIH, first 5 minutes": (data.glob("mitdb/*.hea"), ADULT_S),
        "noise stress, first 8 minutes": (data.glob("nstdb/11*.hea"), 480),
        "BIDMC, first 2 minutes": (data.glob("bidmc/bidmc??.hea"), 120),
        "PTB, eight leads": (data.glob("twelve_lead/s*.hea"), ADULT_S),
    }
    for name, (paths, longest_s) in sets.items():
        yield _silence_row(name, adult_rates(sorted(paths), longest_s))
    runs = [vanishing_fetus(seed) for seed in range(5)]
    yield _silence_row(
        "from 3 s after a fetus vanishes", np.hstack([r.vital(start_s=43) for r in runs])
    )
    before = np.hstack([run.vital(start_s=15, stop_s=40) for run in runs])
    yield Row("Its rate of 140 before that", f"{before.min():.0f} to {before.max():.0f}")


def _silence_row(name: str, rates: NDArray[np.float64]) -> Row:
    share = f"{100 * np.isnan(rates).mean():.2f} % of {len(rates)} s"
    return Row(f"No fetal rate: {name}", share)


def speed_rows(data: Path) -> Iterator[Row]:
    """The whole pipeline in blocks of 40 ms. Each block's cost is the least of three runs."""
    path = data / "adfecgdb/r01.edf"
    real = read(path, _abdominal(path), 60)
    _, alone = synthetic(60, 1000, fetal_size=0)
    _, other = synthetic(60, 1000, seed=2, fetal_size=0)
    cases = {
        "four leads": real,
        "four leads, searching in vain": alone,
        "eight leads, searching in vain": np.hstack([alone, alone[:, ::-1] + 0.01 * other]),
    }
    for name, leads in cases.items():
        runs = [play(leads, 1000, frame_s=0.04) for _ in range(3)]
        costs_s = np.min([run.costs_s for run in runs], axis=0)
        speed = f"{60 / costs_s.sum():.0f} times real time"
        yield Row(f"1000 Hz, {name}", speed, f"worst block {1000 * costs_s.max():.1f} ms")
    run = play(real, 1000, frame_s=0.04)
    delay_s = max(run.delays_s[beat] for beat in run.log.of("beat").between(15, 55))
    yield Row("Longest delay of a beat", f"{delay_s:.2f} s")


def main() -> None:
    parts = {"beats": beat_rows, "adults": adult_rows, "speed": speed_rows}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"no part {min(unknown)!r}; use any of: {', '.join(parts)}")
    print_rows(row for name in sys.argv[1:] or parts for row in parts[name](data_folder()))


if __name__ == "__main__":
    main()
