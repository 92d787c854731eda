"""Bytes to frames and back, with no I/O."""
