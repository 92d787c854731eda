"""A cuff's readings, each published once and at its own time."""

from collections import deque
from dataclasses import replace

from acquisition.emitter import Emitter
from acquisition.frames import CuffReading
from streaming.messages import Vital

EVENT = "blood_pressure"
FRESH_S = 120.0
"""A cuff may stamp a reading with its start, and to the minute only."""
REMEMBERED = 2048
"""Some cuffs send their whole memory, a few hundred readings, at every connection."""


class CuffLog:
    """Each reading is an event. One that was taken just now is also a set of vitals."""

    def __init__(self, out: Emitter) -> None:
        self._out = out
        self._seen: deque[CuffReading] = deque(maxlen=REMEMBERED)

    def push(self, reading: CuffReading, now_s: float) -> None:
        if reading.stamp:
            if (key := replace(reading, age_s=None)) in self._seen:
                return
            self._seen.append(key)
        age_s = self._age_s(reading, now_s)
        time_s = now_s - max(age_s or 0.0, 0.0)
        is_fresh = age_s is not None and age_s < FRESH_S
        pressures = {
            "systolic": reading.systolic_mmhg,
            "diastolic": reading.diastolic_mmhg,
            "mean": reading.mean_mmhg,
        }
        self._out.event(
            time_s,
            EVENT,
            **pressures,
            unit="mmHg",
            pulse_rate=reading.pulse_bpm,
            user=reading.user,
            flags=list(reading.flags),
            stored=not is_fresh,
            timed=age_s is not None,
            device_time=reading.stamp and reading.stamp.isoformat(),
        )
        if is_fresh:
            label = next(iter(reading.flags), None)
            for name, value in pressures.items():
                quality = 0.0 if value is None else 0.5 if label else 1.0
                vital = Vital(
                    t=now_s, name=f"cuff_{name}", value=value, unit="mmHg", quality=quality
                )
                self._out.send(replace(vital, label=label))

    def _age_s(self, reading: CuffReading, now_s: float) -> float | None:
        """None if nobody can tell, as when the stamp lies in the future."""
        age_s = reading.age_s
        if age_s is None and reading.stamp:
            age_s = now_s + self._out.epoch_s - reading.stamp.timestamp()
        return age_s if age_s is not None and age_s > -FRESH_S else None
