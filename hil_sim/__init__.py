"""Simulated devices at the far end of a real pty or BlueZ bus."""
