"""The rules that choose a window and a rate."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.options import SignalOptions
from dsp_ext.conditioning.snr import Noise, SnrMeter
from dsp_ext.conditioning.window import blind_window, ratio_db, residual_snr_db

TOLERANCE_DB = 0.5
"""An estimate this close under the target meets it."""

Record = NDArray[np.float64]


class Wish(NamedTuple):
    rate_hz: float
    reason: str
    snr_db: float | None = None
    """The estimate that led to it, if that is not the usual one."""


class Policy(ABC):
    """After each usable record it is asked for a window, and then perhaps for a rate."""

    def __init__(self, options: SignalOptions, meter: SnrMeter) -> None:
        self._options = options
        self._meter = meter

    @abstractmethod
    def choose_window(self, record: Record, noise: Noise, window: int) -> int:
        """`window` is the one in use."""

    @abstractmethod
    def choose_rate(self, rate_hz: float, allowed: Sequence[float], now_s: float) -> Wish | None:
        """`allowed` ascends and includes `rate_hz`."""

    @abstractmethod
    def note_switch(self, previous_hz: float, now_s: float, cost_s: float | None) -> None:
        """The rate has changed: on request and with a gap of `cost_s`, or else by itself."""

    def surge_density(self, rate_hz: float, now_s: float) -> float:
        """Noise denser than this should not wait for the end of the record."""
        return math.inf

    def hurry(self, noise: Noise, allowed: Sequence[float], now_s: float) -> Wish | None:
        """Such noise has begun. `noise` is a rough measure of it."""
        return None


class Fixed(Policy):
    def choose_window(self, record: Record, noise: Noise, window: int) -> int:
        return 1

    def choose_rate(self, rate_hz: float, allowed: Sequence[float], now_s: float) -> None:
        return None

    def note_switch(self, previous_hz: float, now_s: float, cost_s: float | None) -> None:
        return


class Plateau(Policy):
    """The published rule: go up until the criterion stops changing, and again when it falls.

    It never goes down. The two thresholds, which the source leaves open, are ours.
    """

    EPSILON_DB = 0.5
    FALL_DB = 3.0

    def __init__(self, options: SignalOptions, meter: SnrMeter) -> None:
        super().__init__(options, meter)
        self._criterion_db = 0.0
        self._previous_db: float | None = None
        self._plateau_db: float | None = None

    def choose_window(self, record: Record, noise: Noise, window: int) -> int:
        channel = _strongest(record)
        if self._plateau_db is None:
            window = blind_window(channel, int(self._options.max_window_ms / 1000 * noise.rate_hz))
        self._criterion_db = residual_snr_db(channel, max(window, 3))
        if self._plateau_db is not None and self._criterion_db < self._plateau_db - self.FALL_DB:
            self._plateau_db = self._previous_db = None
            return self.choose_window(record, noise, window)
        return window

    def choose_rate(self, rate_hz: float, allowed: Sequence[float], now_s: float) -> Wish | None:
        if self._plateau_db is not None:
            return None
        higher = [rate for rate in allowed if rate > rate_hz]
        previous_db = math.inf if self._previous_db is None else self._previous_db
        if higher and abs(self._criterion_db - previous_db) > self.EPSILON_DB:
            return Wish(higher[0], "plateau")
        self._plateau_db = self._criterion_db
        return None

    def note_switch(self, previous_hz: float, now_s: float, cost_s: float | None) -> None:
        self._previous_db = None if cost_s is None else self._criterion_db
        self._plateau_db = None


class Target(Policy):
    """Goes straight to the lowest rate that is predicted to meet the target."""

    EVIDENCE_RECORDS = 3
    DOWN_MARGIN_DB = 1.5
    WORTH_DB = 1.0  # A higher rate must gain this much.
    WINDOW_WORTH_DB = 0.1
    DWELL_S = 300.0
    CHANGE_DB = 2.5  # Noise that has moved by less is steady, and the dwell holds.
    MAX_LOST = 0.005  # The share of time that a device's switching gaps may take.
    BRAKE_S = 900.0
    RELEASE_DB = 6.0
    SURGE_DB = 6.0  # Noise that rises or falls by so much at once is answered in haste.
    URGENT_DB = 3.0  # So far under the target, beats begin to be lost.
    ROUGH_DB = 1.5  # A surge's size is known no better.
    RELAPSE_S = 30.0  # A surge so soon after a change shows noise that comes and goes.

    def __init__(self, options: SignalOptions, meter: SnrMeter) -> None:
        super().__init__(options, meter)
        self._noises: deque[Noise] = deque(maxlen=self.EVIDENCE_RECORDS)
        self._before: Noise | None = None  # The noise that led to the last switch.
        self._switched_s = -math.inf
        self._cost_s = 0.0
        self._on_trial = False
        self._brake: tuple[Noise, float] | None = None
        self._surge: Noise | None = None  # What a request still under way was hurried by.
        self._hurried = False
        self._wary_until_s = -math.inf

    def choose_window(self, record: Record, noise: Noise, window: int) -> int:
        """The blind search knows nothing of the band's filters, so the meter caps it."""
        self._noises.append(noise)
        best = self._meter.best_window(noise)
        best_db = self._meter.snr_db(noise, noise.rate_hz, best)
        for easy in (1, window):
            if self._meter.snr_db(noise, noise.rate_hz, easy) > best_db - self.WINDOW_WORTH_DB:
                return easy
        return blind_window(_strongest(record), best)

    def choose_rate(self, rate_hz: float, allowed: Sequence[float], now_s: float) -> Wish | None:
        if len(self._noises) < self.EVIDENCE_RECORDS:
            return None
        self._surge = None
        noise = self._typical()
        wish = self._judge_trial(noise, allowed, now_s)
        if self._hurried:
            return self._review_haste(wish or self._corrected(noise, allowed, now_s), now_s)
        return wish or self._after_lull(noise, allowed, now_s) or self._step(noise, allowed, now_s)

    def note_switch(self, previous_hz: float, now_s: float, cost_s: float | None) -> None:
        asked = cost_s is not None and len(self._noises) == self.EVIDENCE_RECORDS
        surge, self._surge = None if cost_s is None else self._surge, None
        self._before = surge or (self._typical() if asked else None)
        self._on_trial, self._hurried = self._before is not None, surge is not None
        self._switched_s, self._cost_s = now_s, cost_s or 0.0
        self._noises.clear()

    def surge_density(self, rate_hz: float, now_s: float) -> float:
        if not self._noises or not self._may_hurry(now_s):
            return math.inf
        urgent = self._meter.density_for(self._options.target_snr_db - self.URGENT_DB, rate_hz)
        return max(urgent, min(n.density for n in self._noises) * 10 ** (self.SURGE_DB / 10))

    def hurry(self, noise: Noise, allowed: Sequence[float], now_s: float) -> Wish | None:
        higher_hz = self._lowest(noise, allowed, self._options.target_snr_db - self.ROUGH_DB)
        if higher_hz <= noise.rate_hz or self._is_braked(noise, now_s):
            return None
        if now_s < self._switched_s + self.RELAPSE_S:
            self._wary_until_s = now_s + self.DWELL_S
        self._surge = noise
        return Wish(higher_hz, "below_target")

    def _may_hurry(self, now_s: float) -> bool:
        return now_s >= self._wary_until_s and not self._cost_s

    def _corrected(self, noise: Noise, allowed: Sequence[float], now_s: float) -> Wish | None:
        rate_hz = self._lowest(noise, allowed, self._options.target_snr_db)
        if rate_hz > noise.rate_hz:
            return Wish(rate_hz, "below_target")
        return self._down(noise, rate_hz, now_s) if rate_hz < noise.rate_hz else None

    def _review_haste(self, wish: Wish | None, now_s: float) -> Wish | None:
        """A hurried step is put right once, and is not soon repeated if it was in vain."""
        self._hurried = False
        if wish and self._before and wish.rate_hz <= self._before.rate_hz:
            self._wary_until_s = now_s + self.DWELL_S
        return wish

    def _after_lull(self, noise: Noise, allowed: Sequence[float], now_s: float) -> Wish | None:
        """One quiet record is enough to go down on, as long as the way back up is quick."""
        latest, safe_db = self._noises[-1], self._options.target_snr_db + self.DOWN_MARGIN_DB
        if ratio_db(noise.density, latest.density) < self.SURGE_DB or not self._may_hurry(now_s):
            return None
        if noise.rate_hz > allowed[0] and self._meter.snr_db(latest, allowed[0]) >= safe_db:
            return Wish(allowed[0], "above_target", self._meter.snr_db(latest, noise.rate_hz))
        return None

    def _step(self, noise: Noise, allowed: Sequence[float], now_s: float) -> Wish | None:
        if self._is_steady(noise) and now_s < self._switched_s + self.DWELL_S:
            return None
        rate_hz, target_db = noise.rate_hz, self._options.target_snr_db
        if all(self._meter.snr_db(n, rate_hz) < target_db - TOLERANCE_DB for n in self._noises):
            higher_hz = self._lowest(noise, allowed, target_db)
            if higher_hz > rate_hz and not self._is_braked(noise, now_s):
                return Wish(higher_hz, "below_target")
        if rate_hz == allowed[0] or now_s < self._switched_s + self._cost_s / self.MAX_LOST:
            return None
        safe_db = target_db + self.DOWN_MARGIN_DB
        if any(self._lowest(n, allowed, safe_db) >= rate_hz for n in self._noises):
            return None
        return self._down(noise, self._lowest(noise, allowed, safe_db), now_s)

    def _down(self, noise: Noise, lower_hz: float, now_s: float) -> Wish:
        if self._meter.snr_db(noise, lower_hz) < self._options.target_snr_db:
            return self._give_up(noise, lower_hz, now_s)
        return Wish(lower_hz, "above_target")

    def _typical(self) -> Noise:
        return sorted(self._noises, key=lambda noise: noise.density)[len(self._noises) // 2]

    def _lowest(self, noise: Noise, allowed: Sequence[float], target_db: float) -> float:
        """The lowest rate that reaches the target, or comes near the best that any can."""
        snrs_db = {rate: self._meter.snr_db(noise, rate) for rate in allowed}
        enough_db = min(target_db, max(snrs_db.values()) - self.WORTH_DB)
        return next(rate for rate in allowed if snrs_db[rate] >= enough_db)

    def _is_steady(self, noise: Noise) -> bool:
        if self._before is None:
            return False
        return abs(ratio_db(noise.density, self._before.density_at(noise.rate_hz))) < self.CHANGE_DB

    def _judge_trial(self, noise: Noise, allowed: Sequence[float], now_s: float) -> Wish | None:
        """Undo a step up that left the noise as dense as before, as in a delta-sigma ADC."""
        before, on_trial, self._on_trial = self._before, self._on_trial, False
        if not (on_trial and before and before.rate_hz < noise.rate_hz):
            return None
        promised_db = ratio_db(before.density, before.density_at(noise.rate_hz))
        gained_db = ratio_db(before.density, noise.density)
        if -self.CHANGE_DB < gained_db < promised_db / 3 and before.rate_hz in allowed:
            return self._give_up(replace(noise, white_density=0.0), before.rate_hz, now_s)
        return None

    def _give_up(self, noise: Noise, rate_hz: float, now_s: float) -> Wish:
        worst = max(n.density for n in self._noises) - noise.density + noise.density_at(rate_hz)
        self._brake = Noise(rate_hz, worst, 0.0), now_s + self.BRAKE_S
        return Wish(rate_hz, "no_gain")

    def _is_braked(self, noise: Noise, now_s: float) -> bool:
        if self._brake is None:
            return False
        futile, until_s = self._brake
        return now_s < until_s and ratio_db(noise.density, futile.density) < self.RELEASE_DB


def _strongest(record: Record) -> Record:
    return np.ascontiguousarray(record[:, np.argmax(record.var(axis=0))])


POLICIES: dict[str, type[Policy]] = {"target": Target, "plateau": Plateau, "fixed": Fixed}
