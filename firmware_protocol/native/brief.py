"""Brief frames: samples without the header that the frame before them implies."""

from dataclasses import replace

from firmware_protocol.native.messages import Samples

FLAG = 0x80
PLACES = 16
FULL_AFTER_CHANGE = 3
FULL_EVERY = 32
SLACK_US = 100
GRAIN_US = 2048
_U32 = 0xFFFF_FFFF


def mark(samples: Samples) -> int:
    """The one byte that stands for the header."""
    return FLAG | samples.signal << 4 | _number(samples) % PLACES


def coarse_us(time_us: int) -> int:
    """As much of the time as the CRC covers, since the host can only come near the rest."""
    return time_us - time_us % GRAIN_US


class Abridger:
    """Follows one signal as the host will, to tell which frames may be brief."""

    def __init__(self) -> None:
        self._last: Samples | None = None
        self._alike = 0

    def may_abridge(self, samples: Samples) -> bool:
        time_us = _implied_time_us(self._last, samples) if self._last else None
        self._last = samples
        self._alike = 0 if time_us is None else self._alike + 1
        if time_us is None or self._alike < FULL_AFTER_CHANGE or not _number(samples) % FULL_EVERY:
            return False
        self._last = replace(samples, time_us=time_us)
        return True


def _implied_time_us(last: Samples, samples: Samples) -> int | None:
    """The time that the host would give `samples`, if they simply go on from `last`."""
    index, time_us = _after(last)
    follows = samples.index & _U32 == index >= len(last.counts)  # Not where the index wraps.
    on_time = (samples.time_us - time_us + SLACK_US) & _U32 <= 2 * SLACK_US
    return time_us if follows and on_time and _form(last) == _form(samples) else None


def _number(samples: Samples) -> int:
    return (samples.index & _U32) // len(samples.counts)


def _form(samples: Samples) -> tuple[object, ...]:
    return samples.counts.shape, samples.rate_hz, samples.lead_off


def _after(last: Samples) -> tuple[int, int]:
    rows = len(last.counts)
    span_us = (rows * 1_000_000 + last.rate_hz // 2) // last.rate_hz
    return (last.index + rows) & _U32, (last.time_us + span_us) & _U32
