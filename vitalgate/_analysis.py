"""The gateway's analyses, on a whole file or on whole arrays."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import cast

from numpy.typing import ArrayLike

from acquisition.choices import choose_bed, choose_options
from acquisition.opening import as_device
from streaming.errors import InputError
from streaming.recordings.journal import is_journal
from vitalgate._arrays import Rates, as_recording
from vitalgate._reading import Channels, Signal, Time, Units, listed, open_path, unit_choices
from vitalgate._result import Collector, Result


def analyze(
    path: str | PathLike[str] | None = None,
    *,
    ecg: ArrayLike | Signal | None = None,
    ppg: ArrayLike | Signal | None = None,
    abdominal: ArrayLike | Signal | None = None,
    accel: ArrayLike | Signal | None = None,
    rate_hz: Rates | None = None,
    unit: Units | None = None,
    channels: Channels | None = None,
    mains_hz: float | None = None,
    worn: str | None = None,
    stages: Sequence[str] = (),
    config: str | PathLike[str] | None = None,
    device: str | None = None,
    bed: str | None = None,
    start: Time | None = None,
    stop: Time | None = None,
) -> Result:
    """Find beats, vitals, alarms and events in a file or in arrays, as the gateway does live.

    Args:
        path: Any recording or journal that `vitalgate analyze` takes.
        ecg, ppg, abdominal, accel: Instead of a path: samples, or samples by channels, with NaN
            where one is missing. All start at the same time.
        rate_hz: One rate, or one for each array, as in `{"ecg": 250, "ppg": 64}`.
        unit: Such as "mV", "counts" or "1/64 g", or one for each signal. An ECG without a unit
            is taken as counts, and gives nothing in mV.
        channels: Of a file, which to take, as in `{"ecg": ["II", "V5"]}`; numbers count from 1.
            Of arrays, their names, as in `{"ppg": ["red", "infrared"]}`.
        mains_hz: 50 or 60. By default that of `config`, or else 50.
        worn: Where the sensor was worn, such as "chest" or "wrist".
        stages: Optional stages, each written as for `--stage`.
        config: A gateway's configuration, for its signal settings and alarm limits.
        device: Which device of `config` or of a journal, if there are several.
        bed, start, stop: Which part of a journal.

    Raises:
        InputError: The input cannot be used. If it can, but shows nothing, there is a warning.
    """
    given = {"ecg": ecg, "ppg": ppg, "abdominal": abdominal, "accel": accel}
    arrays = {kind: array for kind, array in given.items() if array is not None}
    if isinstance(path, str | PathLike) == bool(arrays) or (arrays and path is not None):
        raise InputError("give either a path, or arrays by name, as in analyze(ecg=samples, ...)")
    recorded = device if path is not None and is_journal(Path(path)) else None
    configured = device if config or not recorded else None
    file = None if config is None else Path(config)
    options = choose_options(file, configured, stages, mains_hz, worn)
    if path is None:
        if (bed, start, stop) != (None, None, None):
            raise InputError("bed, start and stop are for a journal; slice the arrays instead")
        source = as_device(*as_recording(arrays, rate_hz, channels), None, unit_choices(unit))
    else:
        one_hz = cast(float | None, rate_hz)  # Opening refuses any other.
        recording = open_path(path, one_hz, bed, recorded, start, stop)
        source = as_device(recording, listed(channels), one_hz, unit_choices(unit))

    found = Collector(source.signals, source.duration_s, source.recording)
    for _ in source.play(replace(options, waves=False), found.take, choose_bed(file, configured)):
        pass
    result = found.result()
    if result.failure:
        warnings.warn(result.failure, stacklevel=2)
    return result
