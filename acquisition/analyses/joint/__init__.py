"""The vitals that draw on several signals of a bed, from one device or from more."""

from acquisition.analyses.joint.arrival import Arrival
from acquisition.analyses.joint.breathing import EcgBreathing, PpgBreathing

__all__ = ["Arrival", "EcgBreathing", "PpgBreathing"]
