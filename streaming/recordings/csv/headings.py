"""What a column's heading says: a name, a unit, and whether it is the time."""

import re

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u03bcs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanos", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
    "1/32768 s": 2**-15,
}

# Any other unit would make the rate less than 5 Hz or more than 5 kHz. A step near 1 is left out,
# since it may be a count of the rows.
_LIKELY_UNITS = {"ms": (1.5, 200), "us": (200, 2e5), "ns": (2e5, 2e8)}

# A bare V after a name is the chest lead, so it counts as volts only in brackets.
_UNIT = "|".join([*SECONDS, "[mu\u03bcn]v|(milli|micro)?volts?|m?g|m/s\\^?2"])
_OTHER_UNIT = r"v|counts?|adc|adu|lsb|raw|a\.?u\.?|nu|no_units|bpm|%|mmhg"
_HEADINGS = [
    re.compile(pattern, re.I)
    for pattern in (
        r"(?P<name>.*?)\s*\[(?P<unit>[^\[\]]*)\]",
        rf"(?P<name>.*?)\s*\((in )?(?P<unit>{_UNIT}|{_OTHER_UNIT})\)",
        rf"(?P<name>.+?)[ _/,-]+(in[ _])?(?P<unit>{_UNIT})",
        rf"(?P<name>time(stamp)?|e[ck]g)(?P<unit>{_UNIT})",
        rf"(?P<name>(?P<unit>{_UNIT}))",
    )
]
_TIME = re.compile(
    r"t|ts|(.*[ _])?(date)?(times?( ?stamps?)?|elapsed|epoch|unix)([ _(].*)?|(unix|elapsed)time"
    r"|timer|x_value|\w*timestamps?"
    r"|zeit(stempel)?|temps|tiempo|tempo|tijd|tid|czas|aika|время|时间|時間",
    re.I,
)
_COUNTER = re.compile(r"n|#|idx|index|samples?([ _]?(#|no\.?|nr|number|index|count(er)?))?", re.I)


def name_and_unit(heading: str) -> tuple[str, str]:
    for pattern in _HEADINGS:
        if match := pattern.fullmatch(heading):
            return match["name"], match["unit"].strip()
    return heading, ""


def likely_unit(step: float) -> str:
    """Of times in no stated unit that rise by `step` a sample."""
    return next((unit for unit, (low, high) in _LIKELY_UNITS.items() if low < step <= high), "")


def is_unit(cell: str) -> bool:
    """Of a cell in a row of units under the names."""
    return bool(
        re.fullmatch(rf"[\[(].*[\])]|{_UNIT}|{_OTHER_UNIT}|-|hh:mm.*|[\d.]+ sec", cell, re.I)
    )


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(name)) or (len(name) > 1 and name.lower() in SECONDS)


def is_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name))
