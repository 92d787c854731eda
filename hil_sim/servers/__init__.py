"""Shells that put a `SimulatedDevice` at the far end of a real pty or D-Bus."""
