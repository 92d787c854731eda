"""Asks each device for the lowest rate that gives a good enough wave; see docs/rate-control.md."""

from acquisition.pipeline.rate.loop import RateLoop
from acquisition.pipeline.rate.shared import RateControl

__all__ = ["RateControl", "RateLoop"]
