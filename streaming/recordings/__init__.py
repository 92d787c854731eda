"""Recorded signals in the field's file formats, behind one interface."""

from streaming.recordings.formats import open_recording
from streaming.recordings.kinds import UNITS, guess_signals, unit_factor
from streaming.recordings.recording import Channel, Recording

__all__ = ["UNITS", "Channel", "Recording", "guess_signals", "open_recording", "unit_factor"]
