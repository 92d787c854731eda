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
