"""Which kind of signal a channel carries, and how to bring it to that kind's unit."""

import math
import re
from collections.abc import Mapping, Sequence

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
    "ecg": r"(raw|chest)?(e[ck]g|electrocardiogram).*",
    "ppg": r"(raw|finger|wrist)?((photo)?pleth|ppg|bvp).*"
    r"|(raw)?(red|ir|infrared)(raw|led|value|counts?)?",
    "abdominal": r"aecg.*|(abd(omen|ominal)?ecg|ecgabd(omen|ominal)?)\d*|abdom(en|inal)\d+",
    "accel": r"(a|acc|accel|acceleration|accelerometer|gf)[xyz]|[xyz](acc|accel|acceleration)",
}
_LEADS = re.compile(r"(lead)?((ml|d)?i{1,3}|av[rlf]|v[1-9]?r?|mcl[1-6]?|mv[1-6]|c[cm]5)|lead\d+")
# Looked for among a name's words, if no whole name fits: "Sensor1_ECG", "Low Noise Accel X".
_WORDS = {
    "ecg": r"e[ck]g",
    "ppg": r"ppg|bvp|pleth|ir|infrared|red",
    "accel": r"(acc|accel|acceleration|accelerometer)( ?[xyz])?",
}
# What was worked out from a signal, or comes with it.
_DERIVED = re.compile(
    r"rate(?!d)|(hrv?|rri?|ibi)\b|bpm|peak|onsets|offsets|phase|label|valid|flag|mark|trig|qual|sqi"
    r"|status|time|index(?! finger)|leads? ?off|ambient|resp|fetal|\bf ?ecg|scalp|direct|abd"
    r"|linear|gravity|user"
)
_OTHER_SIGNALS = re.compile(
    r"eeg|emg|eog|eda|gsr|sync|stim|event|digital|temp|gyr|mag|acc|batt|light"
    r"|seq|packet|counter|^(fp|af|f|fc|ft|cp|t|tp|p|po|o)(\d+|z)$|^cz$"
)
_BARE_AXIS = "[xyz](axis)?"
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
    channels = [c for c in recording.channels if not is_from_second(c)]
    named = {c for c in channels for kind in _NAMES if _carries(c, kind)}
    for kind in _NAMES:
        found = [c for c in channels if _carries(c, kind)]
        found = found or [c for c in channels if c not in named and _mentions(c, kind)]
        if kind == "accel":
            found = _axes(found)
        if found:
            rate_hz = max(channel.rate_hz for channel in found)
            signals[kind] = tuple(channel for channel in found if channel.rate_hz == rate_hz)
    return signals


def _axes(channels: list[Channel]) -> list[Channel]:
    """The first x, the first y and the first z."""
    by_axis = {_axis(c): c for c in reversed(channels)}
    return [by_axis[axis] for axis in "xyz" if axis in by_axis]


def _axis(channel: Channel) -> str:
    rest = re.sub(
        r"acc(el(eration|erometer)?)?|axis|\b(a|gf)(?=[xyz]\b)", " ", _words(channel.name)
    )
    return next((word for word in rest.split() if word in ("x", "y", "z")), "")


def find_bare_axes(channels: Sequence[Channel]) -> list[Channel]:
    """Those named only x, y and z, which could be any sensor's."""
    return _axes([c for c in channels if re.fullmatch(_BARE_AXIS, _bare(c))])


def find_unexplained(recording: Recording) -> list[Channel]:
    """The channels whose name and unit leave open what they carry."""
    return [
        c
        for c in recording.channels
        if (is_counts(c.unit) or is_unit_of("ecg", c.unit)) and not is_from_second(c)
        if not (_is_derived(c) or _OTHER_SIGNALS.search(_bare(c)))
    ]


def kinds_in(name: str) -> list[str]:
    """The kinds of signal that are among a name's words."""
    words = _words(name)
    return [kind for kind, word in _WORDS.items() if re.search(rf"\b({word})\b", words)]


def find_lead_off(recording: Recording) -> Channel | None:
    """The channel in which a recorder notes that its electrodes are off."""
    return next((c for c in recording.channels if _LEAD_OFF.fullmatch(_bare(c))), None)


def is_from_second(channel: Channel) -> bool:
    """Whether it is from a further device of its kind, and so on another clock."""
    return bool(re.match(rf"({'|'.join(PREFIXES.values())})#\d+ ", channel.name))


def _carries(channel: Channel, kind: str) -> bool:
    bare = _bare(channel)
    if channel.name == "PPG ambient":
        return kind == "ppg"  # A journal's, which the analysis takes off the other channels.
    if re.fullmatch(_BARE_AXIS, bare):
        return kind == "accel" and is_unit_of(kind, channel.unit)
    if re.fullmatch(_NAMES["abdominal"], bare):
        return kind == "abdominal"
    if kind == "ecg" and _LEADS.fullmatch(bare):
        return True
    return bool(re.fullmatch(_NAMES[kind], bare)) and not _is_derived(channel)


def _mentions(channel: Channel, kind: str) -> bool:
    if kind == "ppg" and _OTHER_SIGNALS.search(_bare(channel)):
        return False  # Such as an infrared thermometer. But "EEG EKG1" is an ECG.
    return kinds_in(channel.name) == [kind] and not _is_derived(channel)


def _is_derived(channel: Channel) -> bool:
    return bool(_DERIVED.search(_words(channel.name)))


def _words(name: str) -> str:
    """In lower case and between spaces, also of a name such as `userAccelX1`."""
    return " ".join(re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)).lower()


def _bare(channel: Channel) -> str:
    return "".join(filter(str.isalnum, channel.name)).casefold()
