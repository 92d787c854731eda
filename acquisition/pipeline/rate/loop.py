"""One signal's loop: gather a record, judge it, and ask the device for a rate."""

import math
from collections import deque
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Context
from acquisition.analyses.findings import Motion, RateFloor
from acquisition.analyses.patient import SETTLED_S
from acquisition.pipeline.rate.policies import POLICIES, TOLERANCE_DB, Wish
from acquisition.pipeline.rate.shared import RateControl
from dsp_ext.arrays.ring import Ring
from dsp_ext.conditioning.snr import RECORD_S, Noise, SnrMeter
from dsp_ext.conditioning.surge import SurgeWatch

CONFIRM_S = 10.0
FIRST_RETRY_S = 30.0
LAST_RETRY_S = 600.0
FLOOR_S = 300.0
MOTION_KNOWN_S = SETTLED_S + 1
HEADROOM = 0.9
"""A higher rate may take this share of the spare link, so that it does not come straight down."""


class RateLoop:
    room: int
    """How many samples complete the record."""
    _record: Ring
    _watch: SurgeWatch
    _surge: tuple[Noise, float] | None
    """Noise that has just begun, and when to act on it."""

    def __init__(self, context: Context, mains_hz: float | None, shared: RateControl) -> None:
        options = context.options
        self.row_bytes = 0.0
        self._context = context
        self._shared = shared
        self._mains_hz = mains_hz
        self._meter = SnrMeter(options.band, mains_hz, options.max_window_ms / 1000)
        self._policy = POLICIES[options.policy](options, self._meter)
        self._rates_hz = _within(context.info.rates_hz, options.min_rate_hz, options.max_rate_hz)
        self._window = 1
        self._snrs_db: deque[float] = deque(maxlen=3)
        self._hold: str | None = None
        self._unreadable = False
        self._wish: Wish | None = None
        self._asked_s = -math.inf
        self._retry_s = 0.0
        self._start_record()

    @property
    def claimed_bytes_per_s(self) -> float:
        wished_hz = self._wish.rate_hz if self._wish and not self._retry_s else 0.0
        return self.row_bytes * max(self._context.inputs.rate_hz, wished_hz)

    def take(self, samples: NDArray[np.float64], end_s: float) -> int:
        """Add up to `room` samples that end at host time `end_s`; return the window to use."""
        self.room -= self._record.write(samples)
        if density := self._watch.process(samples):
            # Noise that comes with movement is no reason to change, and news of that is slow.
            wait_s = MOTION_KNOWN_S if self._context.patient.devices(Motion) else 0.0
            self._surge = Noise(self._rate_hz, density, density), end_s + wait_s
        if self._surge and end_s >= self._surge[1]:
            self._hurry(self._surge[0], end_s)
        if not self.room:
            self.room = self._record.capacity
            self._judge(self._record.read(self.room), end_s)
            self._lost = False
        return self._window

    def note_gap(self) -> None:
        self._lost = True

    def note_switch(
        self, previous_hz: float, window: int, now_s: float, cost_s: float
    ) -> dict[str, Any]:
        """The device's rate has changed, and the window with it. Returns what to say of it."""
        wish = self._wish if self._wish and self._wish.rate_hz == self._rate_hz else None
        reason = wish.reason if wish else "device"
        snr_db = round(wish.snr_db, 1) if wish and wish.snr_db is not None else self._snr_db
        self._policy.note_switch(previous_hz, now_s, cost_s if wish else None)
        self._window = min(window, self._meter.longest_window(self._rate_hz))
        self._wish, self._asked_s, self._retry_s = None, -math.inf, 0.0
        self._snrs_db.clear()
        self._start_record()
        return {"reason": reason, "snr_db": snr_db, "window": self._window}

    def describe(self) -> dict[str, Any]:
        options, snr_db = self._context.options, self._snr_db
        met = None if snr_db is None else snr_db >= options.target_snr_db - TOLERANCE_DB
        return {
            "policy": options.policy,
            "snr_db": snr_db,
            "target_db": options.target_snr_db,
            "target_met": met and not self._unreadable,
            "window": self._window,
            "hold": self._hold or ("unconfirmed" if self._retry_s else None),
        }

    @property
    def _rate_hz(self) -> float:
        return self._context.inputs.rate_hz

    @property
    def _snr_db(self) -> float | None:
        return round(median(self._snrs_db), 1) if self._snrs_db else None

    def _start_record(self) -> None:
        channels = len(self._context.info.channels)
        self.room = round(RECORD_S * self._rate_hz)
        self._record = Ring(self.room, channels)
        self._watch = SurgeWatch(self._rate_hz, channels, self._mains_hz)
        self._surge = None
        self._lost = False

    def _judge(self, record: NDArray[np.float64], now_s: float) -> None:
        if self._rates_hz:
            spared_hz = max(self._rates_hz[-1] - self._rate_hz, 0)
            self._shared.count_saved(spared_hz * RECORD_S * self.row_bytes)
        self._lost |= not math.isfinite(record.sum())
        self._hold = self._reason_to_hold(now_s)
        # The estimate cannot see noise inside the signal's band, but the analyses can.
        context = self._context
        kind, since_s = context.info.kind, now_s - RECORD_S - 1
        self._unreadable = context.patient.was_noisy(kind, since_s, now_s, context.device)
        if self._hold:
            self._snrs_db.clear()
            self._window = 1
        else:
            noise = self._meter.measure(record, self._rate_hz)
            self._window = self._policy.choose_window(record, noise, self._window)
            self._snrs_db.append(self._meter.snr_db(noise, self._rate_hz, self._window))
        if self._rates_hz and self._context.options.policy != "fixed":
            self._steer(now_s)
            if not self._surge:
                self._watch.limit = self._policy.surge_density(self._rate_hz, now_s)

    def _hurry(self, noise: Noise, now_s: float) -> None:
        self._surge = None
        if self._wish or self._hold or self._reason_to_hold(now_s):
            return
        if wish := self._policy.hurry(noise, self._affordable(self._above_floor(now_s)), now_s):
            self._window = self._meter.best_window(noise)
            self._snrs_db.clear()
            self._snrs_db.append(self._meter.snr_db(noise, self._rate_hz))
            self._ask(wish, now_s)

    def _reason_to_hold(self, now_s: float) -> str | None:
        inputs, patient = self._context.inputs, self._context.patient
        start_s = now_s - RECORD_S
        if inputs.leads_off:
            return "lead_off"
        if self._lost:
            return "loss"
        if inputs.clipped_s.max() >= start_s:
            return "clipping"
        motions = patient.between(Motion, start_s - SETTLED_S, now_s - SETTLED_S)
        moved = any(motion.level for motion in motions)
        return "motion" if moved and self._context.info.kind != "accel" else None

    def _steer(self, now_s: float) -> None:
        if self._wish and now_s > self._asked_s + CONFIRM_S:
            self._retry_s = self._retry_s or FIRST_RETRY_S
        if now_s <= self._asked_s + max(self._retry_s, CONFIRM_S):
            return
        permitted = self._above_floor(now_s)
        allowed = self._affordable(permitted)
        if self._rate_hz not in allowed:
            nearest_hz = min(allowed, key=lambda rate_hz: abs(rate_hz - self._rate_hz))
            reason = "budget" if self._rate_hz in permitted else "limits"
            self._ask(Wish(nearest_hz, reason), now_s)
        elif not self._hold and (wish := self._policy.choose_rate(self._rate_hz, allowed, now_s)):
            self._ask(wish, now_s)

    def _ask(self, wish: Wish, now_s: float) -> None:
        self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)
        self._wish, self._asked_s = wish, now_s
        self._shared.request(self._context.info.kind, wish.rate_hz)

    def _above_floor(self, now_s: float) -> list[float]:
        """An analysis can raise the floor, to the median of what it has lately needed."""
        context = self._context
        floors = context.own(RateFloor, now_s - FLOOR_S, now_s)
        floor_hz = median([f.rate_hz for f in floors if f.signal == context.info.kind] or [0.0])
        return [rate for rate in self._rates_hz if rate >= floor_hz] or self._rates_hz[-1:]

    def _affordable(self, rates_hz: list[float]) -> list[float]:
        spare = self._shared.spare_bytes_per_s(self)
        return [
            rate_hz
            for rate_hz in rates_hz
            if rate_hz == rates_hz[0]
            or rate_hz * self.row_bytes <= spare * (HEADROOM if rate_hz > self._rate_hz else 1)
        ]


def _within(rates_hz: tuple[float, ...], low_hz: float, high_hz: float) -> list[float]:
    """The rates between the limits, or else the nearest; none for a device that has no choice."""
    if len(rates_hz) < 2:
        return []
    inside = sorted(rate for rate in rates_hz if low_hz <= rate <= high_hz)
    return inside or [min(rates_hz, key=lambda rate: abs(rate - min(low_hz, high_hz)))]
