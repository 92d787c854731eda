"""Compiled Arduino firmware in the loop, run by simavr."""
