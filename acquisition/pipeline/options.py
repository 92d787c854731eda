"""What can be chosen about a device's pipeline."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dsp_ext.conditioning import BANDS, Band


@dataclass(frozen=True, slots=True)
class Options:
    block_s: float = 0.04
    mains_hz: float | None = 50.0
    raw: bool = False
    bands: Mapping[str, Band] = field(default_factory=lambda: BANDS)
