"""Fits the network that tells beats from noise, and writes dsp_ext/ecg/weights/in_noise.toml.

It sees neither the records nor the half of the noise that benchmarks/beats.py scores in noise.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.evidence
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from benchmarks import networks, noise
from benchmarks.annotated import BAND, Floats, Record, arrhythmia, condition
from benchmarks.scoring import read_signals
from benchmarks.table import data_folder
from dsp_ext.ecg import Beat
from dsp_ext.ecg.qrs.clues import COUNT
from dsp_ext.ecg.qrs.detector import QrsDetector

UNSEEN = (*noise.SCORED, "118")
ROUNDS = 2
"""The beats found shape the templates, so the clues depend a little on the network."""
PIECES = 24
PIECE_S = 150
ARREST_S = 50
"""Every third piece ends in noise alone."""
SURELY_S, MAYBE_S = 0.07, 0.13
"""A peak this near a reference beat is that beat. One between the two is left out."""


def examples(
    record: Record, noises: list[Floats], weights: Floats | None, rng: np.random.Generator
) -> Iterator[tuple[Floats, NDArray[np.bool_]]]:
    """The clues of the peaks in noisy pieces of a record, and which of them are beats."""
    wave, delay_s = condition(*record.signals())
    rows = round(PIECE_S * BAND.rate_hz)
    ectopics_s = record.beats_s[record.symbols == "V"]
    for piece in range(PIECES * (2 if len(ectopics_s) > 100 else 1)):
        middle_s = rng.choice(ectopics_s if len(ectopics_s) and piece % 2 else record.beats_s)
        start = np.clip(round(middle_s * BAND.rate_hz) - rows // 2, 0, len(wave) - rows - 1000)
        leads = wave[start : start + rows] @ _turn(rng)
        added = noises[rng.choice(len(noises), p=[0.65, 0.25, 0.1])]
        added = added[rng.integers(len(added) - rows) :][:rows] @ _turn(rng)
        size_mv = np.median(np.ptp(leads.reshape(100, -1, 2), axis=1), axis=0)
        spread_mv = added.reshape(PIECE_S, -1, 2).std(axis=1).mean(axis=0)
        gain = size_mv / np.sqrt(8) / spread_mv * 10 ** (-rng.uniform(-9, 20) / 20)
        fade = np.clip(np.arange(rows) / BAND.rate_hz - 30, 0, 1)[:, None]
        end_s = start / BAND.rate_hz + PIECE_S - (ARREST_S if piece % 3 == 2 else 0)
        leads[round(end_s * BAND.rate_hz) - start :] = 0
        leads += added * gain * rng.uniform(0.7, 1.4, 2) * fade

        speed, count = rng.uniform(0.8, 1.35), rng.choice([1, 2, 2])
        detector = QrsDetector(BAND.rate_hz * speed, count, None, Beat, weights)
        detector.evidence.notes = notes = np.empty((10 * PIECE_S, 1 + COUNT))
        detector.process(leads[:, :count])
        notes = notes[: detector.evidence.noted]
        times_s = notes[:, 0] * speed + start / BAND.rate_hz - delay_s
        truth = record.symbols_at(times_s, SURELY_S) != ""
        use = truth | (record.symbols_at(times_s, MAYBE_S) == "")
        truth &= times_s < end_s
        yield notes[use, 1:].astype(np.float32), truth[use]


def _turn(rng: np.random.Generator) -> Floats:
    """The two leads in any order and polarity, and half of the time on other axes."""
    angle = rng.uniform(0, 2 * np.pi) if rng.random() < 0.5 else np.pi / 2 * rng.integers(4)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return np.asarray(turn * [1, rng.choice([-1, 1])])


def main() -> None:
    data, rng = data_folder(), np.random.default_rng(0)
    noises = [condition(*read_signals(data / "nstdb" / kind))[0] for kind in noise.KINDS]
    noises = [each[: len(each) // 2 - 1000] for each in noises]
    records = [record for record in arrhythmia(data) if record.path.stem not in UNSEEN]
    weights = None
    for _ in range(ROUNDS):
        parts = [part for record in records for part in examples(record, noises, weights, rng)]
        weights = networks.fit(*map(np.concatenate, zip(*parts, strict=True)), epochs=10)
        networks.save("in_noise", weights, "benchmarks.evidence")


if __name__ == "__main__":
    main()
