"""What an analysis is."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.inputs import Inputs
from acquisition.analyses.patient import Patient
from acquisition.frames import SignalInfo
from acquisition.options import SignalOptions
from dsp_ext.conditioning import Band
from streaming.messages import DeviceMessage


class Reading(NamedTuple):
    value: float | None
    """None when it cannot be trusted."""
    quality: float
    """From 0 to 1."""
    label: str | None = None
    """A word that qualifies the value, or says why there is none."""


@dataclass(slots=True)
class Context:
    """An analysis's surroundings. Its runner keeps the tie between positions and host time."""

    info: SignalInfo
    options: SignalOptions
    inputs: Inputs
    device: str
    patient: Patient
    origin_s: float = 0.0
    stretch: float = 1.0

    def to_host_s(self, position_s: float) -> float:
        """Exact for the recent past, back to the last gap of over 3 s."""
        return self.origin_s + position_s * self.stretch

    def to_position_s(self, host_s: float) -> float:
        return (host_s - self.origin_s) / self.stretch


class Analysis(ABC):
    """Reads one signal, filtered to its own `band`.

    Its times are positions: seconds of rows since its first. A gap comes as rows of NaN, up to
    3 s of them however long it was. Each beat that it finds is also noted in the patient, in the
    series `beat/<source>`, with the value 0 if it is ventricular.
    """

    band: ClassVar[Band]
    units: Mapping[str, str] = {}
    """The unit of each vital that it reports."""
    can_wait: ClassVar[bool] = False
    """Whether its results may come half a second late. It is then fed far less often."""

    def __init__(self, context: Context) -> None:
        self.context = context

    @classmethod
    def applies(cls, info: SignalInfo, options: SignalOptions) -> bool:
        return True

    @abstractmethod
    def process(self, wave: NDArray[np.float64]) -> Iterable[DeviceMessage]:
        """Take the next rows, without changing them; return what was found, at positions."""

    def read(self, position_s: float) -> Mapping[str, Reading]:
        """The vitals as of the rows so far. Called once a second; one left out has no value."""
        return {}
