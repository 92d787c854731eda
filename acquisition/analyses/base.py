"""What an analysis is."""

from collections import deque
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.findings import Finding
from acquisition.analyses.inputs import Inputs
from acquisition.analyses.patient import F, Patient
from acquisition.frames import SignalInfo
from acquisition.options import SignalOptions
from dsp_ext.conditioning import Band
from dsp_ext.motion.sites import Worn
from streaming.messages import DeviceMessage

LONG_GAP_S = 3.5


class Reading(NamedTuple):
    value: float | None
    """None when it cannot be trusted."""
    quality: float
    """From 0 to 1."""
    label: str | None = None
    """A word that qualifies the value, or says why there is none."""


@dataclass(slots=True)
class Context:
    """An analysis's surroundings.

    Kernels count rows at their nominal rate, and so give positions: seconds of rows since the
    first. The runner keeps the tie between those and host time.
    """

    info: SignalInfo
    options: SignalOptions
    inputs: Inputs
    device: str
    patient: Patient
    kinds: Collection[str] = ()
    """The signals that the device has now."""
    worn: Worn | None = None
    relayed: Collection[str] = ()
    """The vitals that the device works out itself, which no analysis publishes beside it."""
    position_s: float = 0.0
    """The end of the rows so far; while `process` runs, the start of those that it was given."""
    origin_s: float = 0.0
    stretch: float = 1.0
    """Host seconds for each second of position. A device's clock can be some percent off."""
    spikes_s: deque[float] = field(default_factory=deque)
    """When pacing spikes were taken out of an ECG, once for each lead. `Beats` empties it."""

    def to_host_s(self, position_s: float) -> float:
        """Exact for the recent past, back to the last long gap."""
        return self.origin_s + position_s * self.stretch

    def to_position_s(self, host_s: float) -> float:
        return (host_s - self.origin_s) / self.stretch

    def measured(self, rate: float | None) -> float | None:
        """A rate that was counted against positions, in host time."""
        return rate and rate / self.stretch

    def note(self, finding: Finding) -> None:
        self.patient.note(self.device, finding)

    def own(self, kind: type[F], start_s: float, stop_s: float) -> list[F]:
        """This device's findings from `start_s` up to `stop_s`."""
        return self.patient.between(kind, start_s, stop_s, self.device)


class Analysis:
    """Reads one signal, filtered to its own `band`. All that it gives is in host time."""

    band: ClassVar[Band]
    units: Mapping[str, str] = {}
    """The unit of each vital that it reports. It may change the set in `read`."""
    keeps_spikes: ClassVar[bool] = False
    """Whether an ECG comes with its pacing spikes, as for a wave that is published."""
    can_wait: ClassVar[bool] = False
    """Whether its results may come half a second late. It is then fed far less often."""

    def __init__(self, context: Context) -> None:
        self.context = context

    @classmethod
    def applies(cls, info: SignalInfo, options: SignalOptions) -> bool:
        return True

    def process(self, wave: NDArray[np.float64]) -> Iterable[DeviceMessage]:
        """Take the next rows, without changing them, and return what is to be published."""
        return ()

    def read(self, now_s: float) -> Mapping[str, Reading]:
        """The vitals as of the rows so far, at each whole second. One left out has no value."""
        return {}

    def interrupt(self, lost_s: float) -> None:
        """The signal goes on after a gap, a restart or a change of rate that cost so much time.

        Rows of NaN have stood in for up to 3 s of it. After `LONG_GAP_S`, the past is stale.
        """
