"""Undoing a front end's amplitude and phase response, after O. Shtepa (Donetsk, 2013)."""

from dsp_ext.methods.restoration.corrector import Corrector
from dsp_ext.methods.restoration.measurement import measure_response
from dsp_ext.methods.restoration.response import Measured, PolesZeros, Response
from dsp_ext.methods.restoration.stream import Restorer

__all__ = ["Corrector", "Measured", "PolesZeros", "Response", "Restorer", "measure_response"]
