"""Sketches that print their samples as text."""
