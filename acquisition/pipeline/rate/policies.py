"""The rules that choose a window and a rate."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.pipeline.options import SignalOptions
from dsp_ext.conditioning.snr import Noise, SnrMeter
from dsp_ext.conditioning.window import blind_window, ratio_db, residual_snr_db

TOLERANCE_DB = 0.5
"""An estimate this close under the target meets it."""

Record = NDArray[np.float64]


class Wish(NamedTuple):
    rate_hz: float
    reason: str


class Policy(ABC):
    """After each usable record it is asked for a window, and then perhaps for a rate."""

    def __init__(self, options: SignalOptions, meter: SnrMeter) -> None:
        self._options = options
        self._meter = meter

    @abstractmethod
    def choose_window(self, record: Record, noise: Noise, window: int) -> int:
        """`record` is the strongest channel, and `window` the one in use."""

    @abstractmethod
    def choose_rate(self, rate_hz: float, allowed: Sequence[float], now_s: float) -> Wish | None:
        """`allowed` ascends and includes `rate_hz`."""

    @abstractmethod
    def note_switch(self, previous_hz: float, now_s: float, cost_s: float | None) -> None:
        """The rate has changed: on request and with a gap of `cost_s`, or else by itself."""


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
        if self._plateau_db is None:
            window = blind_window(record, int(self._options.max_window_ms / 1000 * noise.rate_hz))
        self._criterion_db = residual_snr_db(record, max(window, 3))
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

    def __init__(self, options: SignalOptions, meter: SnrMeter) -> None:
        super().__init__(options, meter)
        self._noises: deque[Noise] = deque(maxlen=self.EVIDENCE_RECORDS)
        self._before: Noise | None = None  # The noise that led to the last switch.
        self._switched_s = -math.inf
        self._cost_s = 0.0
        self._on_trial = False
        self._brake: tuple[Noise, float] | None = None

    def choose_window(self, record: Record, noise: Noise, window: int) -> int:
        """The blind search knows nothing of the band's filters, so the meter caps it."""
        self._noises.append(noise)
        best = self._meter.best_window(noise)
        best_db = self._meter.snr_db(noise, noise.rate_hz, best)
        for easy in (1, window):
            if self._meter.snr_db(noise, noise.rate_hz, easy) > best_db - self.WINDOW_WORTH_DB:
                return easy
        return blind_window(record, best)

    def choose_rate(self, rate_hz: float, allowed: Sequence[float], now_s: float) -> Wish | None:
        if len(self._noises) < self.EVIDENCE_RECORDS:
            return None
        noise = self._typical()
        if wish := self._judge_trial(noise, allowed, now_s):
            return wish
        if self._is_steady(noise) and now_s < self._switched_s + self.DWELL_S:
            return None
        target_db = self._options.target_snr_db
        if all(self._meter.snr_db(n, rate_hz) < target_db - TOLERANCE_DB for n in self._noises):
            higher_hz = self._lowest(noise, allowed, target_db)
            if higher_hz > rate_hz and not self._is_braked(noise, now_s):
                return Wish(higher_hz, "below_target")
        safe_db = target_db + self.DOWN_MARGIN_DB
        if any(self._lowest(n, allowed, safe_db) >= rate_hz for n in self._noises):
            return None
        if now_s < self._switched_s + self._cost_s / self.MAX_LOST:
            return None
        lower_hz = self._lowest(noise, allowed, safe_db)
        if self._meter.snr_db(noise, lower_hz) < target_db:
            return self._give_up(noise, lower_hz, now_s)
        return Wish(lower_hz, "above_target")

    def note_switch(self, previous_hz: float, now_s: float, cost_s: float | None) -> None:
        asked = cost_s is not None and len(self._noises) == self.EVIDENCE_RECORDS
        self._before = self._typical() if asked else None
        self._on_trial = asked
        self._switched_s, self._cost_s = now_s, cost_s or 0.0
        self._noises.clear()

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


POLICIES: dict[str, type[Policy]] = {"target": Target, "plateau": Plateau, "fixed": Fixed}
