"""The output rate and pass band of each kind of signal."""

from dataclasses import dataclass

# At the lowest rate the resampler looks 1.6 s ahead, which a flush of 3 s still covers.
MIN_RATE_HZ = 5.0
MAX_RATE_HZ = 64_000.0


def check_rate(name: str, rate_hz: float) -> None:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise ValueError(f"{name} must be {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz, not {rate_hz:g}")


@dataclass(frozen=True)
class Band:
    """A fixed output rate and the -3 dB edges. Without `low_hz` the offset stays."""

    rate_hz: float
    low_hz: float | None
    high_hz: float
    despiked: bool = False
    """Pacing spikes are taken out first, which holds an ECG back by up to 62 ms."""

    def __post_init__(self) -> None:
        check_rate("the output rate", self.rate_hz)
        if not 0 < self.high_hz < self.rate_hz / 2:
            raise ValueError(
                f"the high edge must lie between 0 and half the output rate "
                f"({self.rate_hz / 2:g} Hz), not at {self.high_hz:g} Hz"
            )
        if self.low_hz is not None and not 0 < self.low_hz < self.high_hz:
            raise ValueError(
                f"the low edge must lie between 0 and the high edge ({self.high_hz:g} Hz), "
                f"not at {self.low_hz:g} Hz"
            )


BANDS = {
    "ecg": Band(250.0, 0.5, 40.0),
    "ppg": Band(125.0, 0.3, 10.0),
    "abdominal": Band(500.0, 1.0, 100.0),
    "accel": Band(100.0, None, 20.0),
}
