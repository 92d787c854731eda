"""Runs an envelope's beat detector over recordings, beside the default one."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from benchmarks import beats
from benchmarks.methods._signals import Floats, noisy
from benchmarks.scoring import Score, read_signals
from dsp_ext.conditioning import Conditioner
from dsp_ext.methods.envelope_beats import EnvelopeDetector
from dsp_ext.methods.envelopes import Envelope

MakeEnvelope = Callable[[float], Envelope]


def detect(make: MakeEnvelope, raw: Floats, rate_hz: float) -> Floats:
    """Beat times, after the gateway's conditioning."""
    conditioner = Conditioner(beats.BAND, raw.shape[1], rate_hz, beats.MAINS_HZ)
    detector = EnvelopeDetector(make(beats.BAND.rate_hz), beats.BAND.rate_hz, raw.shape[1])
    ended = np.concatenate([raw, np.full((round(3 * rate_hz), raw.shape[1]), np.nan)])
    found = detector.process(conditioner.process(ended))
    return np.array([beat.position_s for beat in found]) - conditioner.delay_s


def compare(
    make: MakeEnvelope, records: Iterable[Path], snr_db: float | None = None
) -> tuple[str, str]:
    """The scores of this detector and of the default, on both leads, with white noise if asked."""
    ours = default = Score()
    for record in records:
        raw, rate_hz = read_signals(record)
        if snr_db is not None:
            raw = noisy(raw, snr_db)
        ours += beats.score(record, detect(make, raw, rate_hz))
        default += beats.score(record, beats.detect(raw, rate_hz))
    return _describe(ours), f"default detector: {_describe(default)}"


def _describe(score: Score) -> str:
    sensitivity = score.matched / (score.matched + score.missed)
    return f"F1 {100 * score.f1:.2f} %, sensitivity {100 * sensitivity:.2f} %"


def stress_records(data: Path) -> list[Path]:
    return [path for level in beats.NOISE_STRESS for path in data.glob(f"nstdb/*{level}.hea")]
