"""Stateful filters that turn raw samples at any rate into a clean wave at a fixed one."""

from dsp_ext.conditioning.bands import BANDS, Band
from dsp_ext.conditioning.conditioner import Conditioner

__all__ = ["BANDS", "Band", "Conditioner"]
