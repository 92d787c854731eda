"""How a device is doing, as its status and its technical alarms."""

import math

from acquisition.alarms.panel import Condition
from acquisition.pipeline.clock import LATE_S
from acquisition.pipeline.device import Pipeline
from streaming.messages import Status

STATUS_S = 2.0
SILENT_S = 5.0
BATTERY_LOW, BATTERY_EMPTY, BATTERY_HYSTERESIS = 15, 5, 5

_COUNTERS = (
    "samples",
    "gaps",
    "lost_samples",
    "repeated_frames",
    "late_frames",
    "early_frames",
    "bad_frames",
    "link_bytes",
    "reconnects",
    "bytes_saved",
)


class Health:
    def __init__(self, pipeline: Pipeline, gateway: str, now_s: float) -> None:
        self.heard_s: dict[str, float] = {}
        """When each signal last came, which the session notes."""
        self._pipeline = pipeline
        self._gateway = gateway
        self._link = "connecting"
        self._error: str | None = None
        self._started_s = now_s
        self._causes: dict[str, str | None] = {}
        self._battery_was: Condition | None = None
        self._next_status_s = -math.inf

    def silent_signals(self, since_s: float) -> list[str]:
        """The device's signals from which nothing has come since `since_s`."""
        expected = self._pipeline.chains or self._pipeline.relay.units
        return [name for name in expected if self.heard_s.get(name, -math.inf) < since_s]

    def set_link(self, link: str, error: str | None, now_s: float) -> bool:
        """Note the link's state, and return whether that is news."""
        if (link, error) == (self._link, self._error):
            return False
        self._link, self._error = link, error
        self._next_status_s = now_s
        self.tick(now_s)
        return True

    def tick(self, now_s: float) -> None:
        self._set_alarm("device_silent", self._silence(now_s), now_s)
        if self._pipeline.counters["samples"]:
            self._set_alarm("lead_off", self._leads_off(), now_s)
        if (percent := self._pipeline.battery_percent) is not None:
            self._pipeline.alarms.set("battery", "", self._battery(percent), now_s)
        self._set_alarm("data_late", self._lateness(), now_s)
        if now_s >= self._next_status_s:
            self._next_status_s = now_s + STATUS_S
            self._pipeline.out.send(self._status(now_s))

    def _silence(self, now_s: float) -> str | None:
        if self._link == "stopped":
            return "the gateway has stopped"
        if self._link == "idle":
            return None
        since_s = now_s - SILENT_S
        if since_s < self._started_s or (self.heard_s and not self.silent_signals(since_s)):
            return None
        return self._error or self._causes.get("device_silent") or "no samples yet"

    def _leads_off(self) -> str | None:
        leads = [
            f"{kind} {chain.info.channels[lead]}"
            for kind, chain in self._pipeline.chains.items()
            for lead in chain.inputs.leads_off
        ]
        return ", ".join(leads) or None

    def _lateness(self) -> str | None:
        limit_s = LATE_S / 2 if self._causes.get("data_late") else LATE_S
        if self._link == "streaming" and self._pipeline.clock.lag_s > limit_s:
            return "samples arrive too late to be live"
        return None

    def _battery(self, percent: int) -> Condition | None:
        margin = BATTERY_HYSTERESIS if self._battery_was else 0
        if percent >= BATTERY_LOW + margin:
            self._battery_was = None
        elif percent <= BATTERY_EMPTY:
            self._battery_was = Condition("medium", "the battery is nearly empty")
        else:
            self._battery_was = self._battery_was or Condition("low", "the battery is low")
        return self._battery_was

    def _set_alarm(self, name: str, cause: str | None, now_s: float) -> None:
        self._causes[name] = cause
        self._pipeline.alarms.set(name, "", Condition("medium", cause) if cause else None, now_s)

    def _status(self, now_s: float) -> Status:
        pipeline = self._pipeline
        live = self._link == "streaming"
        return Status(
            t=now_s,
            gateway=self._gateway,
            link=self._link,
            label=pipeline.alarms.bed.label,
            limits=pipeline.alarms.bed.bounds,
            error=self._error,
            battery=pipeline.battery_percent if live else None,
            lag_s=round(pipeline.clock.lag_s, 4) if live else None,
            rates={kind: chain.inputs.rate_hz for kind, chain in pipeline.chains.items() if live},
            adaptation=pipeline.rates.describe() if live else {},
            counters={name: pipeline.counters[name] for name in _COUNTERS},
        )
