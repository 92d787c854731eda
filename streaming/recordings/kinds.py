"""Which kind of signal a channel carries, and how to bring it to that kind's unit."""

import re

from streaming.errors import InputError
from streaming.recordings.recording import Channel, Recording, name_key

UNITS = {"ecg": "mV", "abdominal": "mV", "accel": "g"}
"""The unit of each kind of signal. PPG has none: it keeps the recording's."""
PREFIXES = {"ecg": "ECG", "ppg": "PPG", "abdominal": "AECG", "accel": "Accel"}
"""How a journal's channels are named: "ECG II", and "ECG#2 II" on a bed's second ECG device."""

_STANDARD_GRAVITY = 9.80665
_FACTORS = {
    "mV": {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6},
    "g": {"g": 1.0, "mg": 1e-3, "m/s2": 1 / _STANDARD_GRAVITY},
}
_SPELLINGS = {
    "\N{GREEK SMALL LETTER MU}": "u",  # The micro sign folds to this too.
    "\N{SUPERSCRIPT TWO}": "2",
    "^": "",
    "s/s": "s2",
    "micro": "u",
    "milli": "m",
    "volts": "v",
    "volt": "v",
}

# Matched against the whole name, in lower case, with only its letters and digits. A bare A1, C3
# or X could be anything, a bare Abdomen is a breathing belt, and FECG or Direct_1 is a scalp lead,
# so none of them is here.
_NAMES = {
    "ecg": r"e[ck]g(?!.*(fetal|scalp|direct|abd|rate|hr|rr|qual|status|resp)).*"
    r"|(lead)?((ml|d)?i{1,3}|av[rlf]|v[1-9]?r?|mcl[1-6]?|mv[1-6]|c[cm]5)|lead\d+",
    "ppg": r"(pleth|ppg|bvp)(?!.*(rate|hr|qual|status|ambient)).*|red|ir|infrared",
    "abdominal": r"aecg.*|(abd(omen|ominal)?ecg|ecgabd(omen|ominal)?)\d*|abdom(en|inal)\d+",
    "accel": r"(a|acc|accel|acceleration|accelerometer)[xyz]",
}


def unit_factor(channel: Channel, kind: str, unit: str | None = None) -> float:
    """Multiply by this to get mV or g, as `kind` needs. `unit` overrides the file's."""
    if kind == "ppg":
        return 1.0
    if kind not in UNITS:
        raise InputError(f"unknown kind of signal {kind!r}; use one of: {', '.join(_NAMES)}")
    stated = channel.unit if unit is None else unit
    factors = _FACTORS[UNITS[kind]]
    for name, factor in factors.items():
        if name.lower() == _unit_key(stated):
            return factor
    problem = f"is in {stated!r}, which is no unit of {kind}" if stated else "states no unit"
    raise InputError(
        f"channel {channel.number} {channel.name!r} {problem};"
        f" give its unit (--unit) as one of: {', '.join(factors)}"
    )


def is_unit_of(kind: str, unit: str) -> bool:
    return kind in UNITS and _unit_key(unit) in map(str.lower, _FACTORS[UNITS[kind]])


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
            found.sort(key=lambda channel: _bare(channel)[-1])
        if found:
            rate_hz = max(channel.rate_hz for channel in found)
            signals[kind] = tuple(channel for channel in found if channel.rate_hz == rate_hz)
    return signals


def is_from_second(channel: Channel) -> bool:
    """Whether it is from a further device of its kind, and so on another clock."""
    return bool(re.match(rf"({'|'.join(PREFIXES.values())})#\d+ ", channel.name))


def _carries(channel: Channel, kind: str) -> bool:
    if is_from_second(channel):
        return False
    if channel.name == "PPG ambient":
        return kind == "ppg"  # A journal's, which the analysis takes off the other channels.
    return bool(re.fullmatch(_NAMES[kind], _bare(channel)))


def _bare(channel: Channel) -> str:
    return "".join(filter(str.isalnum, channel.name)).casefold()
