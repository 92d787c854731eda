"""What the detectors find, as the patient holds it. Every time is a host time."""

import math
from enum import StrEnum
from typing import NamedTuple, Protocol

from dsp_ext.ecg.rhythm.reader import Run


class Finding(Protocol):
    @property
    def time_s(self) -> float: ...


class Qrs(NamedTuple):
    """A beat of the ECG, at its R peak."""

    time_s: float
    ventricular: bool


class QrsShape(NamedTuple):
    """The measures of a normal beat in which breathing leaves a trace."""

    time_s: float
    qrs_size: float
    qrs_area: float
    qrs_skew: float
    beat_interval: float


class BreathPause(NamedTuple):
    """Whether breaths have stopped, for each second without a rate in which that can be told."""

    time_s: float
    stopped: bool


class CleanInterval(NamedTuple):
    """The time between two clean beats of the usual shape, at the second one."""

    time_s: float
    length_s: float


class Disorder(NamedTuple):
    """A beat at which the rhythm was as irregular as atrial fibrillation."""

    time_s: float


class Contact(StrEnum):
    """How well a signal can be read. The value is the label of its quality."""

    GOOD = "good"
    LEARNING = "learning"
    NOISY = "noisy"
    FLAT = "flat"
    CLIPPED = "clipped"
    LEAD_OFF = "lead_off"
    NO_SIGNAL = "no_signal"
    PULSELESS = "pulseless"
    """A calm trace in which pulses like the last would show, and none do."""
    MOVING = "moving"
    """Unreadable while its wearer moves."""


class EcgState(NamedTuple):
    """One for each second that has samples."""

    time_s: float
    contact: Contact


class Interval(NamedTuple):
    """The time between two beats of any kind, at the second one."""

    time_s: float
    length_s: float | None
    """None if something between them could hide another."""


class Rhythm(NamedTuple):
    """What the heart does, for each second that has samples and once more at their end."""

    time_s: float
    pause_s: float | None = None
    """For how long it has not beaten; None if that cannot be told, or it has never been seen to."""
    rate_bpm: float | None = None
    """The heart rate; infinite if beats are too fast to count."""
    runs: tuple[Run, ...] = ()
    """Those that went on in this second."""
    fibrillation_odds: float = -math.inf
    """The log odds of flutter or fibrillation over the last seconds."""
    beating: bool = False
    """There has just been a sure beat."""
    orderly: bool = False
    """The last few beats were sure ones, and in no run."""
    ventricular: bool = False
    """The QRS detector took most of the last few beats for ventricular ones."""


class Pulse(NamedTuple):
    """A pulse of the PPG, at its peak."""

    time_s: float


class Upstroke(NamedTuple):
    """The steepest point of a clear pulse."""

    time_s: float


class PulseShape(NamedTuple):
    """The measures of a clear pulse in which breathing leaves a trace, at its upstroke."""

    time_s: float
    pulse_level: float
    pulse_height: float
    pulse_interval: float


class PpgState(NamedTuple):
    """One for each second that has samples."""

    time_s: float
    contact: Contact
    quality: float
    """Of the pulse rate; 0 without one."""
    calibrated: bool
    """Whether SpO2 comes from the sensor's own curve."""


class MeterPulse(NamedTuple):
    """A second in which a device that sends only numbers showed a pulse rate."""

    time_s: float
    quality: float


class Motion(NamedTuple):
    """One for each second that has samples."""

    time_s: float
    level: float
    """0 at rest, up to 1 for vigorous movement."""


class Coincidence(NamedTuple):
    """A second in which the fetal rate could not be told from the mother's."""

    time_s: float


class RateFloor(NamedTuple):
    """The sampling rate that an analysis needs of its signal."""

    time_s: float
    signal: str
    rate_hz: float


class Unaligned(NamedTuple):
    """A moment at which the device's clock was too newly fitted to compare with another's."""

    time_s: float
