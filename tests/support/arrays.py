"""Arrays of samples, played through the pipeline as one device's signals."""

import numpy as np

from acquisition.analyses.patient import Patient
from acquisition.emitter import Emitter
from acquisition.frames import Description, Samples, SignalInfo
from acquisition.options import Options
from acquisition.pipeline.clock import FileClock
from acquisition.pipeline.device import Pipeline
from streaming.messages import Wave
from tests.support.log import Log

UNITS = {"ecg": "mV", "ppg": "counts", "abdominal": "mV", "accel": "g"}


def play(
    rate_hz,
    *,
    frame_s=1.0,
    options=(),
    patient=None,
    device="patch",
    limits=None,
    worn=None,
    bed=None,
    gap_s=(0, 0),
    **signals,
):
    """Return all messages but the waves. Each signal is a mapping of channel names to samples.

    `gap_s` is when the samples pause, and for how long.
    """
    log = Log()

    def keep(message):
        if not isinstance(message, Wave):
            log.append(message)

    chosen = Options().signals | {each.kind: each for each in options}
    out = Emitter("bed", device, "run", keep)
    pipeline = Pipeline(
        Options(signals=chosen, waves=False), out, patient or Patient(), FileClock(), bed
    )
    infos = (SignalInfo(k, tuple(v), UNITS[k], rate_hz, limits=limits) for k, v in signals.items())
    pipeline.push(Description(tuple(infos), worn=worn), 0.0)
    arrays = {k: np.column_stack(list(v.values())).astype(float) for k, v in signals.items()}
    size = max(round(frame_s * rate_hz), 1)
    for index in range(0, max(map(len, arrays.values())), size):
        first = index + round(gap_s[1] * rate_hz) * (index >= gap_s[0] * rate_hz)
        for kind, values in arrays.items():
            if len(part := values[index : index + size]):
                frame = Samples(kind, first, first / rate_hz, rate_hz, part)
                pipeline.push(frame, frame.end_s)
    pipeline.close()
    return log


def series(log, name):
    """A vital's times and values, with NaN for no value."""
    vitals = log.of("vital", name=name)
    return vitals.t, np.array(vitals.values, dtype=float)
