"""Which unit a recording's channels are taken to be in: the user's, the file's, or their size's."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from acquisition.frames import KINDS
from dsp_ext.ecg.likeness import ecg_size
from streaming.errors import InputError
from streaming.recordings import UNITS, Channel, Recording, unit_factor
from streaming.recordings.kinds import COUNTS, is_counts, is_unit_of, units_of

_SURVEY_S = 600
_SURVEY_VALUES = 1 << 21
_NEAR_1_G = (0.8, 1.2)
_PLAUSIBLE_G = (0.5, 2)
_PLAUSIBLE_MV = (0.02, 30)
_CALM = 0.25
"""The quantile of the seconds' swings that is taken as free of movement."""
_WINDOW_S = 20
_WINDOWS = 3


def assign_units(choices: Sequence[str], kinds: Collection[str]) -> dict[str, str]:
    """`KIND=UNIT` is for that signal, and a bare unit for those that can have it."""
    units: dict[str, str] = {}
    for choice in sorted(choices, key=lambda choice: "=" in choice):
        kind, _, unit = (part.strip() for part in choice.rpartition("="))
        if kind and kind.lower() not in KINDS:
            raise InputError(
                f"--unit {choice!r}: write UNIT or KIND=UNIT, with KIND one of {', '.join(KINDS)}"
            )
        fitting = [k for k in kinds if is_unit_of(k, unit) or (k == "ecg" and is_counts(unit))]
        if kind or fitting:
            units |= dict.fromkeys([kind.lower()] if kind else fitting, unit)
        elif not any(is_unit_of(k, unit) for k in KINDS) or len(choices) == 1:
            units |= dict.fromkeys(kinds, unit)  # For the refusal to name.
    return units


def scale(kind: str, channels: Sequence[Channel], unit: str | None) -> tuple[str, list[float]]:
    """The signal's unit in the pipeline, and each channel's factor to it."""
    if kind == "ecg" and all(is_counts(c.unit if unit is None else unit) for c in channels):
        return COUNTS, [1.0] * len(channels)
    return UNITS.get(kind, channels[0].unit), [unit_factor(c, kind, unit) for c in channels]


def check_height(recording: Recording, leads: Sequence[Channel], unit: str | None) -> str | None:
    """The unit to read an ECG in. A false one would mislead the alarms, so it gives way to counts.

    Only plain beats show that a unit is too small, since a still heart must stay still.
    """
    own_unit, factors = scale("ecg", leads, unit)
    if own_unit == COUNTS:
        return unit
    for span_s in (_WINDOW_S, _SURVEY_S):  # Most files need only a glance.
        swings = np.ptp(_first_seconds(recording, leads, span_s), axis=1) * factors
        calm_mv = np.quantile(swings[swings > 0], _CALM) if (swings > 0).any() else 0.0
        if _PLAUSIBLE_MV[0] < calm_mv < _PLAUSIBLE_MV[1]:
            return unit
    beats_mv = np.max(np.multiply(ecg_sizes(recording, leads), factors))
    size_mv = beats_mv or calm_mv
    if size_mv < _PLAUSIBLE_MV[1] and not 0 < beats_mv < _PLAUSIBLE_MV[0]:
        return unit
    stated = leads[0].unit if unit is None else unit
    recording.warn(f"the ECG swings by {size_mv:.3g} mV, so it is not in {stated}")
    return COUNTS


def ecg_sizes(recording: Recording, channels: Sequence[Channel]) -> list[float]:
    """The height of each channel's beats, or 0 if none of a few stretches shows a plain ECG."""
    rate_hz, length = channels[0].rate_hz, channels[0].length
    width = round(_WINDOW_S * rate_hz)
    sizes: list[float] = []
    for start in np.linspace(0, max(length - width, 0), min(length // width + 1, _WINDOWS)):
        columns = recording.read(channels, int(start), int(start) + width).T
        sizes = [ecg_size(column, rate_hz) or 0.0 for column in columns]
        if any(sizes):
            break
    return sizes


def shows_gravity(recording: Recording, axes: Sequence[Channel]) -> bool:
    """Not in mg, since three channels in the middle of a 10-bit converter come to that too."""
    gravity, factors = _gravity(recording, axes) or 0, units_of("accel")
    return any(_NEAR_1_G[0] < gravity * factors[unit] < _NEAR_1_G[1] for unit in ("g", "m/s2"))


def check_gravity(recording: Recording, axes: Sequence[Channel], unit: str | None) -> str | None:
    """The unit to read an accelerometer in. Gravity supplies a missing one, or mends it."""
    if (gravity := _gravity(recording, axes)) is None:
        return unit

    def size_g(name: str) -> float:
        return gravity * unit_factor(axes[0], "accel", name) if is_unit_of("accel", name) else 0

    stated = axes[0].unit if unit is None else unit
    if _PLAUSIBLE_G[0] < size_g(stated) < _PLAUSIBLE_G[1]:
        return unit
    # Only the file and gravity together overrule the user.
    for name in units_of("accel") if unit is None else [axes[0].unit]:
        if _NEAR_1_G[0] < size_g(name) < _NEAR_1_G[1]:
            if is_counts(stated):
                recording.remark(f"gravity shows that the acceleration is in {name}")
            else:
                recording.warn(f"gravity shows that the acceleration is in {name}, not {stated}")
            return name
    if is_unit_of("accel", stated):
        recording.warn(
            f"gravity comes to {size_g(stated):.3g} g, so the acceleration is not in {stated} or"
            " has had gravity taken out; posture and falls cannot be trusted"
        )
    elif is_counts(stated) and gravity:
        raise InputError(
            "the acceleration states no unit; give its unit (--unit). If it reads 0 without"
            f" gravity, that is about '{1 / gravity:.3g} g'"
        )
    return unit


def _gravity(recording: Recording, axes: Sequence[Channel]) -> float | None:
    """The usual length of each second's mean vector, in the first minutes."""
    sizes = np.linalg.norm(_first_seconds(recording, axes, _SURVEY_S).mean(axis=1), axis=1)
    sizes = sizes[np.isfinite(sizes)]
    return float(np.median(sizes)) if len(sizes) and len(axes) == 3 else None


def _first_seconds(
    recording: Recording, channels: Sequence[Channel], span_s: int
) -> NDArray[np.float64]:
    """Seconds by samples by channels."""
    second = max(round(channels[0].rate_hz), 1)
    samples = recording.read(channels, 0, min(span_s * second, _SURVEY_VALUES // len(channels)))
    return samples[: len(samples) // second * second].reshape(-1, second, len(channels))
