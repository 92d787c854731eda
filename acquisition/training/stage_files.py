"""Makes a front end's response and templates of pulse shape, from recordings."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from acquisition.analyses.stages.pulse_classes import POINTS, TemplateFile
from acquisition.analyses.stages.restoration import ResponseFile
from acquisition.opening import open_file
from acquisition.options import Options
from dsp_ext.methods.blocks import Floats
from dsp_ext.methods.pulse_classes import cut_pulse, learn_templates
from dsp_ext.methods.restoration.measurement import align, measure_response
from dsp_ext.ppg import Optics
from streaming.errors import InputError
from streaming.messages import Beat, Message, Wave
from streaming.recordings import open_recording, unit_factor

MAX_SAMPLES = 1 << 21
MAX_LEARNING_S = 3600


def write_response(
    file: Path, channel: str, input_file: Path | None, input_channel: str, output: Path
) -> str:
    """Measure a response, store it, and say what it covers."""
    recorded, rate_hz = _read_mv(file, channel)
    given, input_rate_hz = _read_mv(input_file or file, input_channel)
    if input_rate_hz != rate_hz:
        raise InputError(
            f"the input is at {input_rate_hz:g} Hz and the output at {rate_hz:g} Hz; "
            "store the input at the device's rate"
        )
    if np.array_equal(given, recorded):
        raise InputError("the input and the output are the same channel; choose two")
    try:
        response = measure_response(
            *align(given, recorded) if input_file else (given, recorded), rate_hz
        )
    except ValueError as error:
        raise InputError(f"{file}: {error}") from None
    ResponseFile.of(response).write(output)
    hz, peak = response.frequencies_hz, max(map(abs, response.gains))
    return (
        f"{output}: {len(hz)} frequencies from {hz[0]:.3g} to {hz[-1]:.3g} Hz, peak gain {peak:.3g}"
    )


def write_templates(
    file: Path, channels: str | None, shapes: int, points: int, output: Path
) -> str:
    """Learn pulse shapes from the start of a recording, store them, and say from how much."""
    if points not in POINTS:
        raise InputError(f"--points is one of {', '.join(map(str, POINTS))}, not {points}")
    pulses = read_pulses(file, channels)
    try:
        templates, strong_from = learn_templates(pulses, shapes, points)
    except ValueError as error:
        raise InputError(f"{file}: {error}; use a longer recording or fewer --shapes") from None
    rows = templates.round(4).tolist()
    TemplateFile(version=TemplateFile.VERSION, strong_from=strong_from, shapes=rows).write(output)
    return f"{output}: {len(templates)} shapes from {len(pulses)} pulses"


def read_pulses(file: Path, channels: str | None) -> list[Floats]:
    """The pulses that the gateway finds in a recording's first hour, each from foot to foot."""
    device = open_file(file, [f"ppg={channels}"] if channels else [], None, None)
    if "ppg" not in (info.kind for info in device.signals):
        raise InputError(f"{file}: no channel's name says that it is a PPG; give --channel")
    waves: list[Wave] = []
    peaks_s: list[float] = []

    def keep(message: Message) -> None:
        if isinstance(message, Wave) and message.signal == "ppg":
            waves.append(message)
        elif isinstance(message, Beat) and message.source == "ppg":
            peaks_s.append(message.t)

    for done_s in device.play(Options(), keep):
        if done_s >= MAX_LEARNING_S:
            break
    return _cut(waves, peaks_s) if waves else []


def _cut(waves: Sequence[Wave], peaks_s: Sequence[float]) -> list[Floats]:
    start_s, rate_hz = waves[0].t, waves[0].rate
    weights = Optics(waves[0].channels).weights[:, 0]
    used = weights != 0
    whole = np.full(round((waves[-1].end - start_s) * rate_hz) + 1, np.nan)
    for wave in waves:
        first = round((wave.t - start_s) * rate_hz)
        whole[first : first + len(wave.data)] = wave.data[:, used] @ weights[used]
    peaks = [round((peak_s - start_s) * rate_hz) for peak_s in peaks_s]
    pulses = (cut_pulse(whole, *pair, rate_hz) for pair in pairwise(peaks))
    return [pulse for pulse in pulses if pulse is not None]


def _read_mv(path: Path, name: str) -> tuple[Floats, float]:
    recording = open_recording(path)
    (channel,) = recording.select([name])
    samples = recording.read([channel], 0, MAX_SAMPLES)[:, 0]
    return samples * unit_factor(channel, "ecg"), channel.rate_hz
