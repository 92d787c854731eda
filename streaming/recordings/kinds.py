"""Which kind of signal a channel carries, and how to bring it to that kind's unit."""

import math
import re
from collections.abc import Mapping

from streaming.errors import InputError
from streaming.recordings.recording import Channel, Recording, name_key

UNITS = {"ecg": "mV", "abdominal": "mV", "accel": "g"}
"""The unit of each kind of signal. PPG has none: it keeps the recording's."""
PREFIXES = {"ecg": "ECG", "ppg": "PPG", "abdominal": "AECG", "accel": "Accel"}
"""How a journal's channels are named: "ECG II", and "ECG#2 II" on a bed's second ECG device."""

COUNTS = "counts"
"""The unit of a converter's output, whose size is not known."""

_STANDARD_GRAVITY = 9.80665
_FACTORS = {
    "mV": {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6},
    "g": {"g": 1.0, "mg": 1e-3, "m/s2": 1 / _STANDARD_GRAVITY},
}
_SPELLINGS = {
    "\N{GREEK SMALL LETTER MU}": "u",  # The micro sign folds to this too.
    "\N{SUPERSCRIPT TWO}": "2",
    "^": "",
    "sec": "s",
    "s/s": "s2",
    "(s2)": "s2",
    "ms-2": "m/s2",
    "micro": "u",
    "milli": "m",
    "volts": "v",
    "volt": "v",
}
_COUNTS = re.compile(r"|counts?|(adc|raw|digital).*|adu|lsb|bits?|a\.?u\.?|nu|n/?a|no_?units?")
_SCALED = re.compile(r"(?P<times>\d*\.?\d+(e[-+]?\d+)?)(/(?P<over>\d*\.?\d+))?\*?(?P<unit>\D.*)")

# Matched against the whole name, in lower case, with only its letters and digits. A bare A1, C3
# or X could be anything, a bare Abdomen is a breathing belt, and FECG or Direct_1 is a scalp lead,
# so none of them is here.
_NAMES = {
    "ecg": r"(raw|chest)?(e[ck]g|electrocardiogram)"
    r"(?!.*(fetal|scalp|direct|abd|rate|hr|rr|qual|status|resp|time|peak|label|leads?off"
    r"|bpm|valid|flag|index|phase|onsets|offsets)).*"
    r"|(lead)?((ml|d)?i{1,3}|av[rlf]|v[1-9]?r?|mcl[1-6]?|mv[1-6]|c[cm]5)|lead\d+",
    "ppg": r"(raw|finger|wrist)?((photo)?pleth|ppg|bvp)"
    r"(?!.*(rate|hr|qual|status|ambient|time|peak|label|bpm|ibi|valid|flag)).*"
    r"|(raw)?(red|ir|infrared)(raw|led|value|counts?)?",
    "abdominal": r"aecg.*|(abd(omen|ominal)?ecg|ecgabd(omen|ominal)?)\d*|abdom(en|inal)\d+",
    "accel": r"(a|acc|accel|acceleration|accelerometer|gf)[xyz]|[xyz](acc|accel|acceleration)",
}
_LEAD_OFF = re.compile(r"(ecg)?(leads?|electrodes?)off(status|state|flags?|detect(ion)?)?|loff")


def unit_factor(channel: Channel, kind: str, unit: str | None = None) -> float:
    """Multiply by this to get mV or g, as `kind` needs. `unit` overrides the file's."""
    if kind == "ppg":
        return 1.0
    if kind not in UNITS:
        raise InputError(f"unknown kind of signal {kind!r}; use one of: {', '.join(_NAMES)}")
    stated = channel.unit if unit is None else unit
    if factor := _factor(kind, stated):
        return factor
    problem = f"is in {stated!r}, which is no unit of {kind}" if stated else "states no unit"
    raise InputError(
        f"channel {channel.number} {channel.name!r} {problem}; give its unit (--unit) as one of:"
        f" {', '.join(units_of(kind))}, or with a factor, as in '1/64 {UNITS[kind]}'"
    )


def units_of(kind: str) -> Mapping[str, float]:
    return _FACTORS[UNITS[kind]] if kind in UNITS else {}


def is_unit_of(kind: str, unit: str) -> bool:
    return bool(_factor(kind, unit))


def is_counts(unit: str) -> bool:
    """Whether it says nothing about the size of a step."""
    return bool(_COUNTS.fullmatch(name_key(unit)))


def _factor(kind: str, unit: str) -> float | None:
    key, scale = _unit_key(unit), 1.0
    if match := _SCALED.fullmatch(key):
        key, scale = match["unit"], float(match["times"]) / (float(match["over"] or 1) or math.inf)
    factors = {name.lower(): factor for name, factor in units_of(kind).items()}
    return scale * factors[key] if key in factors and math.isfinite(scale) else None


def _unit_key(unit: str) -> str:
    key = name_key(unit)
    for spelling, plain in _SPELLINGS.items():
        key = key.replace(spelling, plain)
    return key


def guess_signals(recording: Recording) -> dict[str, tuple[Channel, ...]]:
    """The kinds that the channel names show. Each kind's channels share its highest rate."""
    signals = {}
    for kind in _NAMES:
        found = [c for c in recording.channels if _carries(c, kind)]
        if kind == "accel":
            found = _axes(found)
        if found:
            rate_hz = max(channel.rate_hz for channel in found)
            signals[kind] = tuple(channel for channel in found if channel.rate_hz == rate_hz)
    return signals


def _axes(channels: list[Channel]) -> list[Channel]:
    """The first x, the first y and the first z."""
    by_axis = {re.sub("[^xyz]", "", _bare(c))[0]: c for c in reversed(channels)}
    return [by_axis[axis] for axis in sorted(by_axis)]


def find_lead_off(recording: Recording) -> Channel | None:
    """The channel in which a recorder notes that its electrodes are off."""
    return next((c for c in recording.channels if _LEAD_OFF.fullmatch(_bare(c))), None)


def is_from_second(channel: Channel) -> bool:
    """Whether it is from a further device of its kind, and so on another clock."""
    return bool(re.match(rf"({'|'.join(PREFIXES.values())})#\d+ ", channel.name))


def _carries(channel: Channel, kind: str) -> bool:
    if is_from_second(channel):
        return False
    if channel.name == "PPG ambient":
        return kind == "ppg"  # A journal's, which the analysis takes off the other channels.
    if re.fullmatch("[xyz](axis)?", _bare(channel)):
        return kind == "accel" and is_unit_of(kind, channel.unit)
    return bool(re.fullmatch(_NAMES[kind], _bare(channel)))


def _bare(channel: Channel) -> str:
    return "".join(filter(str.isalnum, channel.name)).casefold()
