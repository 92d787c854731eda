"""Pulse rate and alarms on wrists, as the pipeline publishes them.

The tracker was fitted to these people. `benchmarks.tracker_fit` gives cross-validated figures.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.wrist_pulse
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import wrists
from benchmarks.bidmc import Floats
from benchmarks.table import Row, data_folder, print_rows
from tests.support.arrays import play, series

WRONG_BPM = 10


class Result(NamedTuple):
    rates_bpm: Floats
    errors_bpm: Floats
    high_alarms: int
    poor_signals: int
    hours: float


def measure(wrist: wrists.Wrist) -> Result:
    """Each window of 8 s, one every 2 s, is compared with the report at its end."""
    rows_g = wrist.acceleration_g.repeat(round(wrist.light_hz / wrist.acceleration_hz), axis=0)
    axes = dict(zip("xyz", rows_g.T, strict=True))
    log = play(wrist.light_hz, frame_s=2, ppg={"green": wrist.light}, accel=axes)
    ends_s = np.arange(wrists.WINDOW_S, wrist.duration_s - 1, 2)
    times_s, rates = series(log, "pulse_rate")
    rates = rates[times_s.searchsorted(ends_s, side="right") - 1]
    active: dict[str, bool] = {}
    raised = []
    for alarm in log.of("alarm"):
        if alarm.state != "clear" and not active.get(alarm.name):
            raised.append(alarm)
        active[alarm.name] = alarm.state != "clear"
    return Result(
        rates,
        abs(rates - wrist.rates_bpm(ends_s)),
        sum(alarm.priority == "high" for alarm in raised),
        sum(alarm.name == "poor_signal" for alarm in raised),
        wrist.duration_s / 3600,
    )


def words(results: list[Result]) -> str:
    rates, errors, high, poor, hours = (np.hstack(each) for each in zip(*results, strict=True))
    wrong = (errors > WRONG_BPM).sum() / max(np.isfinite(errors).sum(), 1)
    return (
        f"{100 * np.isfinite(rates).mean():.0f} % answered, {100 * wrong:.1f} % wrong; an hour, "
        f"{high.sum() / hours.sum():.2f} high alarms and {poor.sum() / hours.sum():.1f} poor_signal"
    )


def rows(data: Path, measure: Callable[[wrists.Wrist], Result] = measure) -> Iterator[Row]:
    for name, read in (("exercising", wrists.exercising), ("seated", wrists.seated)):
        results = {wrist.name: measure(wrist) for wrist in read(data)}
        yield Row(f"Pulse rate, wrists, {name}", words([*results.values()]))
        yield from (Row(record, words([result])) for record, result in results.items())


if __name__ == "__main__":
    print_rows(rows(data_folder()))
