"""What the detectors find, as the patient holds it. Every time is a host time."""

from enum import StrEnum
from typing import NamedTuple, Protocol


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


class CleanInterval(NamedTuple):
    """The time between two clean beats of the usual shape, at the second one."""

    time_s: float
    length_s: float


class PWave(NamedTuple):
    """A full average that shows a P wave, at its latest beat."""

    time_s: float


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
    fibrillating: bool = False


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
