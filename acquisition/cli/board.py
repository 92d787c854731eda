"""The live picture that `watch` and `demo` draw."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from streaming.messages import Alarm, DeviceMessage, Heartbeat, Message, Status, Vital, Wave
from streaming.monitor import MAIN_VITALS, gravity
from streaming.ownership import ENDED, name_of
from streaming.text import printable

STALE_S = 3.0
TRACE_S = 4.0
TRACE_COLUMNS = 50
MAX_DEVICES = 256
MAX_BLOCKS = 500
REPLACED_STATUSES = 3

_BARS = "▁▂▃▄▅▆▇█"
_PRIORITIES = {"low": 0, "medium": 1}  # One that is not known is taken for the worst.
_COLOURS = {"ecg": "green", "ppg": "cyan", "abdominal": "magenta", "accel": "yellow"}


@dataclass
class _Device:
    status: Status | None = None
    unanswered: int = 0
    """How many statuses another run has sent for this device since this run's last."""
    waves: defaultdict[str, deque[Wave]] = field(
        default_factory=lambda: defaultdict(lambda: deque(maxlen=MAX_BLOCKS))
    )
    vitals: dict[str, Vital] = field(default_factory=dict)
    alarms: dict[str, Alarm] = field(default_factory=dict)


class Board:
    """Keeps the latest of everything, and shows as live only what is within `STALE_S` of now.

    What is stamped ahead of this clock would otherwise stand until the clock caught up.
    """

    def __init__(self) -> None:
        # By run as well, so that two gateways at one bed, or with one id, are never merged.
        self._devices: dict[tuple[str, str, str], _Device] = {}
        self._gateways: dict[tuple[str, str], Heartbeat] = {}

    def take(self, message: Message) -> None:
        if isinstance(message, Heartbeat):
            self._gateways.pop((message.gateway, message.run), None)
            self._gateways[message.gateway, message.run] = message
            if len(self._gateways) > MAX_DEVICES:
                del self._gateways[next(iter(self._gateways))]
        elif isinstance(message, DeviceMessage):
            key = (message.bed, message.device, message.run)
            if isinstance(message, Status) and message.link == "removed":
                self._devices.pop(key, None)
            elif key in self._devices or len(self._devices) < 2 * MAX_DEVICES:
                _note(self._devices.setdefault(key, _Device()), message)
                if isinstance(message, Status):
                    self._drop_replaced(key)

    def render(self, now_s: float) -> RenderableType:
        parts: list[RenderableType] = []
        runs = Counter(key[:2] for key in self._devices)
        for (bed, name, _), device in sorted(self._devices.items()):
            title = f"{bed} / {name}: {self._state(device.status, now_s)}"
            if device.status and runs[bed, name] > 1:
                title += f" (from gateway {name_of(device.status)}, which is not alone here)"
            table = Table.grid(padding=(0, 2))
            for label, value, style in _rows(device, now_s):
                table.add_row(Text(f"  {printable(label)}"), Text(printable(value), style))
            parts += [Text(printable(title), "bold"), table]
        return Group(*parts) if parts else Text("No device has published yet.")

    def _drop_replaced(self, speaker: tuple[str, str, str]) -> None:
        """A run goes when it has stopped, or another goes on reporting its device without it."""
        self._devices[speaker].unanswered = 0
        for key, device in list(self._devices.items()):
            if key[:2] == speaker[:2] and key != speaker:
                device.unanswered += 1
                has_ended = device.status is not None and device.status.link in ENDED
                if has_ended or device.unanswered >= REPLACED_STATUSES:
                    del self._devices[key]

    def _state(self, status: Status | None, now_s: float) -> str:
        if status is None:
            return "no status yet"
        heartbeat = self._gateways.get((status.gateway, status.run))
        if heartbeat is None or not heartbeat.online:
            return f"gateway {status.gateway} is offline"
        if now_s - heartbeat.t > STALE_S:
            return f"the last word from gateway {status.gateway} is {now_s - heartbeat.t:.0f} s old"
        if (ahead_s := heartbeat.t - now_s) > STALE_S:
            return f"the clock of gateway {status.gateway} is {ahead_s:.0f} s ahead of this one"
        battery = f"battery {status.battery} %" if status.battery is not None else None
        gaps = f"{count} gaps" if (count := status.counters.get("gaps")) else None
        saved = f"{n / 1000:.0f} kB saved" if (n := status.counters.get("bytes_saved")) else None
        return ", ".join(filter(None, (status.link, status.error, battery, gaps, saved)))


def _note(device: _Device, message: DeviceMessage) -> None:
    match message:
        case Wave():
            device.waves[message.signal].append(message)
        case Vital():
            device.vitals[message.name] = message
        case Alarm():
            device.alarms[message.name] = message
        case Status():
            device.status = message


def _rows(device: _Device, now_s: float) -> Iterator[tuple[str, str, str]]:
    for signal, blocks in sorted(device.waves.items()):
        title = signal + _sampling(device.status, signal, now_s)
        yield title, _trace(blocks, now_s), _COLOURS.get(signal, "")
    others = []
    for name, vital in device.vitals.items():
        live = vital.value is not None and abs(now_s - vital.t) <= STALE_S
        if name in MAIN_VITALS:
            shown = f"{vital.value:.0f} {vital.unit} {vital.label or ''}" if live else "--"
            yield name, shown.rstrip(), "bold"
        elif live:
            others.append(f"{name} {_briefly(vital)}")
    if others:
        yield "also", ", ".join(others), "dim"
    for name, alarm in sorted(device.alarms.items(), key=lambda item: _rank(item[1])):
        if alarm.state != "clear":
            title = name if alarm.state == "active" else f"{name} ({alarm.state})"
            yield "ALARM", f"{title}: {alarm.cause}" if alarm.cause else title, "bold red"


def _rank(alarm: Alarm) -> tuple[int, int]:
    return -gravity(alarm.name), -_PRIORITIES.get(alarm.priority, 2)


def _briefly(vital: Vital) -> str:
    if vital.unit in ("", "1"):
        return vital.label or f"{vital.value:.2g}"
    return f"{vital.value:.4g} {vital.unit}"


def _sampling(status: Status | None, signal: str, now_s: float) -> str:
    if status is None or signal not in status.rates or abs(now_s - status.t) > 2 * STALE_S:
        return ""
    snr_db = status.adaptation.get(signal, {}).get("snr_db")
    snr = f" {snr_db:.0f} dB" if isinstance(snr_db, float) else ""
    return f" {status.rates[signal]:g} Hz{snr}"


def _trace(blocks: deque[Wave], now_s: float) -> str:
    """The first channel's last seconds as bars, blank where there is no data."""
    recent = [block for block in blocks if block.end > now_s - TRACE_S]
    if not recent or now_s - recent[-1].end > STALE_S:
        return "no data"
    times_s = np.concatenate([block.times for block in recent])
    values = np.concatenate([block.data[:, 0] for block in recent])
    columns = np.floor(times_s / TRACE_S * TRACE_COLUMNS) - now_s * TRACE_COLUMNS // TRACE_S
    shown = (columns > -TRACE_COLUMNS) & (columns <= 0) & np.isfinite(values)
    if not shown.any():
        return "no data"
    peaks = np.full(TRACE_COLUMNS, np.nan)
    np.fmax.at(peaks, columns[shown].astype(int) + TRACE_COLUMNS - 1, values[shown])
    peaks -= np.nanmin(peaks)
    levels = peaks / (np.nanmax(peaks) or 1.0) * (len(_BARS) - 1)
    return "".join(" " if np.isnan(level) else _BARS[round(level)] for level in levels)
