"""Undoes the front end's amplitude and phase response."""

import cmath
import math
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from acquisition.analyses.stages.base import FilterStage
from acquisition.analyses.stages.stored import Stored
from dsp_ext.methods.restoration import Corrector, Measured, PolesZeros, Response, Restorer

Part = Annotated[float, Field(ge=-1e6, le=1e6)]
Roots = Annotated[tuple[Part | tuple[Part, Part], ...], Field(max_length=16)]
"""Each is real, or the real and imaginary parts of a conjugate pair."""


class ResponseFile(Stored):
    points: tuple[tuple[float, float, float], ...] = Field(max_length=4096)
    """Frequency in Hz, gain, and phase in degrees."""

    @classmethod
    def of(cls, response: Measured) -> Self:
        points = (
            (hz, abs(gain), math.degrees(cmath.phase(gain)))
            for hz, gain in zip(response.frequencies_hz, response.gains, strict=True)
        )
        return cls(version=cls.VERSION, points=tuple(points))

    def measured(self) -> Measured:
        gains = (cmath.rect(gain, math.radians(degrees)) for _, gain, degrees in self.points)
        return Measured(tuple(point[0] for point in self.points), tuple(gains))


class Restoration(FilterStage):
    response: Annotated[ResponseFile, BeforeValidator(ResponseFile.read)] | None = None
    poles_hz: Roots = ()
    zeros_hz: Roots = ()
    unity_hz: float = Field(default=10, gt=0, le=10_000)
    low_hz: float = Field(default=Corrector.low_hz, ge=0.01, le=1.5)
    high_hz: float | None = Field(default=None, ge=10, le=10_000)
    max_gain_db: float = Field(default=Corrector.max_gain_db, ge=6, le=80)

    def prefilter(self, rate_hz: float, channels: int) -> Restorer:
        corrector = Corrector(self._channel(), rate_hz, self.low_hz, self.high_hz, self.max_gain_db)
        return Restorer(corrector, channels)

    def _channel(self) -> Response:
        if self.response:
            return self.response.measured()
        return PolesZeros(_complex(self.poles_hz), _complex(self.zeros_hz), self.unity_hz)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.response) == bool(self.poles_hz) or (self.response and self.zeros_hz):
            raise ValueError(
                "give either `response`, a measured file, or `poles_hz` and `zeros_hz`"
            )
        if len(_complex(self.zeros_hz)) > len(_complex(self.poles_hz)):
            raise ValueError("a real channel has no more zeros than poles; are they swapped?")
        self._channel()
        return self


def _complex(roots: Roots) -> tuple[complex, ...]:
    pairs = [complex(*root) for root in roots if isinstance(root, tuple)]
    real = [complex(root) for root in roots if not isinstance(root, tuple)]
    return (*real, *pairs, *(root.conjugate() for root in pairs))


STAGE = Restoration
