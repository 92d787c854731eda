"""The web monitor: a subscriber that serves a page. See docs/monitor.md."""

DEFAULT_HTTP_PORT = 8080
MAIN_VITALS = (
    "heart_rate",
    "pulse_rate",
    "spo2",
    "resp_rate",
    "fetal_heart_rate",
    "maternal_heart_rate",
)
GRAVEST = (
    "asystole",
    "fibrillation",
    "ventricular_tachycardia",
    "extreme_bradycardia",
    "extreme_tachycardia",
)


def gravity(alarm: str) -> int:
    """Higher for what is shown first, and 0 for the alarms that go by their priority."""
    return len(GRAVEST) - GRAVEST.index(alarm) if alarm in GRAVEST else 0
