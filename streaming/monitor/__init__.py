"""The web monitor: a subscriber that serves a page. See docs/monitor.md."""

DEFAULT_HTTP_PORT = 8080
