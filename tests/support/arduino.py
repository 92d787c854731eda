"""A scenario's table for an Uno under simavr."""

from tests.support.programs import require


def uno(**table):
    require("arduino-builder")
    require("avr-gcc")
    return {"model": "arduino", "ecg": {"source": "synthetic"}} | table
