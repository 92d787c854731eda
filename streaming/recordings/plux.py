"""What OpenSignals' sensors carry, in its text files and its HDF5 files alike."""

import re
from collections.abc import Iterator, Sequence

# The counts at 0 g and for 1 g, of 16 bits, that PLUX gives for a sensor that is not calibrated.
_PLUX_ACCEL = (33_000, 5000)
_BITALINO_ACCEL = (504 << 6, 104 << 6)
_BITS = 16


def describe(
    device: str, sensors: Sequence[str], labels: Sequence[str], bits: Sequence[int]
) -> Iterator[tuple[str, float]]:
    """Each sensor's heading, and the count that stands for 0. Without `bits`, values have units."""
    axes = [at for at, sensor in enumerate(sensors) if re.match("XYZ|[a-z]?ACC", sensor)][:3]
    for at, (sensor, label) in enumerate(zip(sensors, labels, strict=True)):
        if at in axes and len(axes) == 3:
            unit, zero = _accel(device, sensor, bits[at]) if bits else ("g", 0.0)
            yield f"Accel {'xyz'[axes.index(at)]} [{unit}]", zero
        elif sensor.startswith("ECG"):
            yield f"ECG {label} [{'counts' if bits else 'mV'}]", 0.0
        elif match := re.match("(BVP|PPG)|[fh]?SpO2", sensor):
            yield f"{match[1] or 'PPG'} {label}", 0.0
        else:
            yield label if sensor in ("RAW", "") else f"{sensor} {label}", 0.0


def _accel(device: str, sensor: str, bits: int) -> tuple[str, float]:
    if sensor[0].islower():  # It is built in, and the file does not give its range.
        return "counts", 2.0 ** (bits - 1)
    zero, per_g = _BITALINO_ACCEL if "bitalino" in device.lower() else _PLUX_ACCEL
    share = 2.0 ** (bits - _BITS)
    return f"1/{per_g * share:g} g", zero * share
