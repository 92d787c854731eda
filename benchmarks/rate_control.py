"""The rate loop, closed round the simulator with MIT-BIH sources.

Run as `python -m benchmarks.rate_control [PLOT.png]`.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.scoring import match_beats, reference_beats
from benchmarks.table import data_folder
from dsp_ext.conditioning import BANDS, Conditioner
from dsp_ext.conditioning.window import ratio_db
from tests.support.log import Log
from tests.support.rig import Rig

RATES_HZ = [250, 500, 1000, 2000, 4000]
TARGET_DB = 15
SPAN_S = 10


def white(*steps: tuple[float, float]) -> list[dict]:
    return [{"at": at_s, "kind": "white", "snr_db": snr_db} for at_s, snr_db in steps]


@dataclass
class Run:
    record: Path
    rig: Rig
    log: Log
    duration_s: float

    @property
    def changes(self) -> Log:
        return self.log.of("event", name="rate")

    @property
    def statuses(self) -> Log:
        return self.log.of("status", link="streaming")

    @property
    def link_bytes(self) -> int:
        return self.statuses[-1].counters["link_bytes"]

    @property
    def f1(self) -> float:
        reference_s, end_s = reference_beats(self.record), self.duration_s - 2
        beats_s = self.log.of("beat", source="ecg").between(0, end_s).t
        return match_beats(reference_s[reference_s < end_s], beats_s).f1

    def rate_hz(self, time_s: float) -> float:
        return self.statuses.between(0, time_s)[-1].rates["ecg"]

    def true_snrs_db(self) -> np.ndarray:
        """For each `SPAN_S`, the published wave against the same filters' without the noise."""
        wave = self.log.of("wave", signal="ecg").data
        feed, band = self.rig.device.feeds["ecg"], BANDS["ecg"]
        clean = feed.clean(0, round(1000 * (self.duration_s + 1)), 1000)
        reference = Conditioner(band, clean.shape[1], 1000, 50).process(clean)[: len(wave)]
        rows = round(SPAN_S * band.rate_hz)
        spans = [slice(start, start + rows) for start in range(0, len(wave) - rows, rows)]
        error = wave - reference
        return np.array([ratio_db(np.sum(reference[s] ** 2), np.sum(error[s] ** 2)) for s in spans])

    def honest_share(self, settled_s: float = 30) -> float:
        """Of settled time, how much is within 1.5 dB of the target, above, or reported as unmet."""
        good = [
            snr_db >= TARGET_DB - 1.5
            or self.statuses.between(0, (n + 1) * SPAN_S)[-1].adaptation["ecg"]["target_met"]
            is False
            for n, snr_db in enumerate(self.true_snrs_db())
        ]
        return float(np.mean(good[round(settled_s / SPAN_S) :]))


def run(
    record: Path, noise: list[dict], duration_s: float, rates_hz=RATES_HZ, block_ms=200, **device
) -> Run:
    ecg = {"source": f"{record}.hea", "channels": [1], "rates": rates_hz, "noise": noise}
    config = device.pop("config", None)
    rig = Rig({"ecg": ecg, **device}, config, block_ms=block_ms)
    return Run(record, rig, rig.run(duration_s), duration_s)


def noisy_fifth(record: Path) -> tuple[Run, Run]:
    """The loop, and the lowest fixed rate that meets the target, in 40 ms blocks."""
    noise = white((0, 25), (240, 0), (360, 25))
    for rate_hz in RATES_HZ:
        steady = run(record, white((0, 0)), 60, [rate_hz])
        if np.median(steady.true_snrs_db()) >= TARGET_DB:
            break
    return run(record, noise, 600, block_ms=40), run(record, noise, 600, [rate_hz], block_ms=40)


def plot(record: Path, path: str) -> None:
    import matplotlib.pyplot as plt

    steps = [(0, 25), (60, 0), (150, 25), (240, 6), (330, 25), (420, -6), (510, 25)]
    result = run(record, white(*steps), 600)
    statuses, snrs_db = result.statuses, result.true_snrs_db()
    _, (noise, rate, snr) = plt.subplots(3, sharex=True, figsize=(8, 5.5), layout="constrained")
    noise.step(*zip(*steps, (600, 25), strict=True), where="post")
    noise.set(ylabel="Input SNR, dB")
    rate.step(statuses.t, [s.rates["ecg"] for s in statuses], where="post")
    rate.set(ylabel="Device rate, Hz", yscale="log")
    rate.set_yticks(RATES_HZ, map(str, RATES_HZ))
    rate.minorticks_off()
    snr.stairs(snrs_db, np.arange(len(snrs_db) + 1) * SPAN_S, baseline=None, label="true")
    snr.plot(statuses.t, [s.adaptation["ecg"]["snr_db"] for s in statuses], label="estimated")
    snr.axhline(TARGET_DB, color="grey", linestyle=":", label="target")
    snr.set(ylabel="Wave SNR, dB", xlabel="Time, s", xlim=(0, 600))
    snr.legend(ncols=3, loc="upper center", bbox_to_anchor=(0.5, 1.28), frameon=False)
    plt.savefig(path, dpi=90)


def main() -> None:
    data = data_folder().absolute()
    records = [data / "mitdb" / name for name in ("101", "108", "112", "119", "203", "208")]
    print("record: seconds to reach 1000 Hz after a drop to 0 dB, and to be back at 250 Hz")
    for record in records:
        changes = run(record, white((0, 25), (41, 0), (122, 25)), 170).changes
        up_s = next(e.t for e in changes if e.details["rate"] >= 1000)
        down_s = next(e.t for e in changes if e.details["rate"] == 250)
        print(f"{record.name}: {up_s - 41:.1f}, {down_s - 122:.1f}")
    print("input dB: rates, changes after 30 s, true SNR, least share on target or reported")
    for snr_db in range(0, 26, 5):
        runs = [run(record, white((0, snr_db)), 330) for record in records]
        medians_db = [np.median(r.true_snrs_db()[3:]) for r in runs]
        print(
            f"{snr_db}: {sorted({r.rate_hz(330) for r in runs})}, "
            f"{max(len(r.changes.between(30, 330)) for r in runs)}, "
            f"{min(medians_db):.1f} to {max(medians_db):.1f}, "
            f"{min(r.honest_share() for r in runs):.0%}"
        )
    print("recorded noise at 0 dB: largest share of the time at 4000 Hz")
    for name in ("ma", "em"):
        noise = [{"kind": "recorded", "source": str(data / "nstdb" / name), "snr_db": 0}]
        runs = [run(record, noise, 300) for record in records]
        shares = [np.mean([s.rates["ecg"] == 4000 for s in r.statuses]) for r in runs]
        print(f"{name}: {max(shares):.0%}")
    print("noisy a fifth of the time: fixed rate, our share of its bytes, F1 of both, bytes saved")
    for record in records:
        loop, fixed = noisy_fifth(record)
        claimed = loop.statuses[-1].counters["bytes_saved"] / (fixed.link_bytes - loop.link_bytes)
        print(
            f"{record.name}: {fixed.rate_hz(600):g} Hz, {loop.link_bytes / fixed.link_bytes:.1%}, "
            f"{loop.f1:.2%} and {fixed.f1:.2%}, reported saving {claimed:.2f} of that"
        )
    if sys.argv[1:]:
        plot(records[0], sys.argv[1])


if __name__ == "__main__":
    main()
