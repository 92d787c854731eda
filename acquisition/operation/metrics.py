"""Prometheus metrics. They are read when asked for, so the pipeline pays nothing for them."""

import os
from collections.abc import Iterator
from contextlib import suppress

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from acquisition.operation.pulse import Pulse

Sample = tuple[str, dict[str, str], float | None]

_HELP = {
    "broker_connected": "1 while the gateway has a broker",
    "broker_reconnects_total": "Connections after the first",
    "queued_messages": "Messages that wait for the broker",
    "queue_lag_seconds": "The wait of the oldest unsent live message",
    "dropped_messages_total": "Messages that a full or stale queue gave up",
    "refused_commands_total": "Commands that were oversized, malformed or out of date",
    "backfilled_messages_total": "Messages sent again from the journal",
    "backfill_owed_seconds": "How much of the journal is still to be sent",
    "journal_ok": "1 while the journal can be written",
    "journal_used_bytes": "The size of the journal's files",
    "journal_quota_bytes": "The size at which the oldest are deleted",
    "journal_dropped_messages_total": "Messages given up while the disk failed",
    "disk_free_bytes": "Room on the journal's disk",
    "device_streaming": "1 while every signal flows",
    "device_stalled": "1 while the device's pipeline stands still",
    "device_lag_seconds": "How much longer the latest frame took than the quickest",
    "device_battery_ratio": "The battery's charge",
    "device_rate_hertz": "A signal's nominal rate at the device",
}
_DEVICE_COUNTER = "A counter of the device's status, since the device was started"


class Metrics:
    def __init__(self, pulse: Pulse) -> None:
        self.registry = CollectorRegistry()
        self.disk_free_bytes: int | None = None
        self._pulse = pulse
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

    def measure_disk(self) -> None:
        """It can wait for the disk, so call it in a thread."""
        free_bytes = None
        if recorder := self._pulse.gateway.recorder:
            with suppress(OSError):
                disk = os.statvfs(recorder.folder)
                free_bytes = disk.f_bavail * disk.f_frsize
        self.disk_free_bytes = free_bytes

    def collect(self) -> Iterator[Metric]:
        families: dict[str, Metric] = {}
        for name, labels, value in (*self._gateway(), *self._devices()):
            if value is None:
                continue
            if name not in families:
                kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
                families[name] = kind(f"vitalgate_{name}", _HELP.get(name, _DEVICE_COUNTER))
            families[name].add_sample(f"vitalgate_{name}", labels, value)
        yield from families.values()

    def _gateway(self) -> Iterator[Sample]:
        gateway = self._pulse.gateway
        publisher, counters = gateway.publisher, gateway.publisher.counters
        yield "broker_connected", {}, publisher.connected
        yield "broker_reconnects_total", {}, counters["reconnects"]
        yield "queued_messages", {}, counters["queued"]
        yield "queue_lag_seconds", {}, publisher.lag_s
        for queue in ("live", "reliable"):
            yield "dropped_messages_total", {"queue": queue}, counters[f"dropped_{queue}"]
        yield "refused_commands_total", {}, counters["refused_commands"]
        yield "backfilled_messages_total", {}, counters["backfilled"]
        yield "backfill_owed_seconds", {}, counters["backfill_owed_s"]
        if recorder := gateway.recorder:
            yield "journal_ok", {}, recorder.fault is None
            yield "journal_used_bytes", {}, recorder.used_bytes
            yield "journal_quota_bytes", {}, gateway.config.journal.quota_bytes
            yield "journal_dropped_messages_total", {}, recorder.dropped
            yield "disk_free_bytes", {}, self.disk_free_bytes

    def _devices(self) -> Iterator[Sample]:
        stalled = self._pulse.stalled
        for place, status in self._pulse.statuses().items():
            at = dict(zip(("bed", "device"), place, strict=True))
            yield "device_stalled", at, place in stalled
            yield "device_streaming", at, status is not None and status.link == "streaming"
            if status is None:
                continue
            yield "device_lag_seconds", at, status.lag_s
            yield "device_battery_ratio", at, status.battery and status.battery / 100
            for signal, rate_hz in status.rates.items():
                yield "device_rate_hertz", {**at, "signal": signal}, rate_hz
            for name, count in status.counters.items():
                # This one falls while a signal runs above its usual rate.
                if name != "bytes_saved":
                    yield f"device_{name}_total", at, count
