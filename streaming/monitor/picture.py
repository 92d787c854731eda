"""The ward as the page shows it: plain values, in which nothing stale has a number."""

import re
from collections.abc import Container, Iterator
from itertools import islice

from streaming.messages import IDENTIFIER, Alarm, Status
from streaming.monitor import MAIN_VITALS, gravity
from streaming.monitor.beds import Bed, Device
from streaming.monitor.clip import Json, number, short
from streaming.monitor.gateways import STALE_S, Gateway
from streaming.monitor.ward import MAX_DEVICES, Ward
from streaming.ownership import name_of

MAX_RATES = 12


def describe_ward(
    ward: Ward, connected: bool, now_s: float, opened: Container[str] | None = None
) -> Json:
    """Beds that are not `opened` have only what a tile shows. By default all are."""
    ward.review(now_s)
    beds = {
        name: _bed(ward, name, bed, connected, now_s, opened is None or name in opened)
        for name, bed in ward.beds.items()
    }
    for name, alarm in islice(_own_alarms(ward, now_s), 2 * MAX_DEVICES):
        if name not in beds:
            beds[name] = _bed(ward, name, Bed(), connected, now_s, is_open=False)
            beds[name]["devices"] = [{"id": "", "fault": alarm["cause"], "signals": []}]
        alarms = beds[name]["alarms"]
        # Gateways that can hear each other raise a clash themselves.
        if not any(a["name"] == alarm["name"] == "clash" and a["current"] for a in alarms):
            alarms.append(alarm)
    return {"connected": connected, "overflowed": ward.overflowed, "beds": list(beds.values())}


def _own_alarms(ward: Ward, now_s: float) -> Iterator[tuple[str, Json]]:
    """What no gateway can publish under the bed that it concerns."""

    def alarm(device: str, name: str, priority: str, cause: str) -> Json:
        kind = {"category": "technical", "state": "active", "current": True, "own": True}
        return {"device": device, "name": name, "priority": priority, "cause": cause, **kind}

    for bed, cause in ward.clashes.items():
        yield bed, alarm("", "clash", "medium", cause)
    for bed, device, name in ward.unreadable.values():
        cause = f"the alarm {name} cannot be read"
        yield bed, alarm(f"{device}/{name}", "unreadable_alarm", "high", cause)
    for gateway in ward.gateways:
        heartbeat = gateway.heartbeat
        for bed in heartbeat.denied:
            if re.fullmatch(IDENTIFIER, bed) and not gateway.fault(now_s):
                cause = f"the broker drops what gateway {name_of(heartbeat)} sends for this bed"
                yield bed, alarm(heartbeat.gateway, "bed_denied", "medium", cause)


def _bed(ward: Ward, name: str, bed: Bed, connected: bool, now_s: float, is_open: bool) -> Json:
    devices: list[Json] = []
    alarms: list[Json] = []
    vitals: dict[str, Json] = {}
    for device in (*bed.shown, *bed.others):
        cut = device.fault(ward.gateways, now_s) if connected else "no connection to the broker"
        gateway = None if cut or device.status is None else ward.gateways.of(device.status)
        standing = [alarm for alarm in device.alarms.values() if alarm.state != "clear"]
        if device in bed.others:
            origin = name_of(device.status) if device.status else "an earlier gateway"
            alarms += [
                _alarm(alarm, gateway) | {"origin": origin}
                for alarm in standing
                if alarm.category != "technical"
                or (alarm.name != "clash" and device.status in bed.rivals)
            ]
            continue
        fault = cut or _silence(device, now_s)
        status = {} if cut or device.status is None else _status(device.status, is_open)
        devices.append({"id": device.name, "fault": fault, "signals": list(device.waves), **status})
        alarms += [_alarm(alarm, gateway) for alarm in standing]
        for key in device.vitals if is_open else filter(device.vitals.get, MAIN_VITALS):
            heard_s, vital = device.vitals[key]
            live = not fault and now_s - heard_s <= STALE_S
            # Of a bed's devices, the first that has a value shows it.
            if vital.name not in vitals or (live and vitals[vital.name]["value"] is None):
                vitals[vital.name] = {
                    "value": vital.value if live else None,
                    "label": short(vital.label) if live else None,
                    "unit": short(vital.unit),
                    "device": device.name,
                    "limits": None if cut else _limits(device, vital.name),
                }
    newest_first = sorted(bed.shown, key=lambda device: -device.status_s)
    labels = (d.status.label for d in newest_first if d.status and d.status.label)
    return {
        "id": name,
        "label": short(next(labels, name)),
        "clash": [name_of(side) for side in {s.run: s for s in bed.rivals}.values()],
        "devices": devices,
        "vitals": vitals,
        "alarms": alarms,
    }


def _limits(device: Device, vital: str) -> list[float | None] | None:
    """The low and the high one, each None if its alarm is off."""
    bounds = device.status.limits.get(vital) if device.status else None
    return None if bounds is None else [number(bounds.get(side)) for side in ("low", "high")]


def _silence(device: Device, now_s: float) -> str | None:
    assert device.status is not None
    status = device.status
    if status.link in ("down", "stopped", "removed"):
        return f"the link is {status.link}"
    if status.link == "idle":
        return None
    # Vitals go on for a while after the samples that they came from have stopped.
    if now_s - (device.wave_s if device.waves else device.vital_s) > STALE_S:
        return "connecting" if status.link == "connecting" else "the device sends nothing"
    return None


def _status(status: Status, is_open: bool) -> Json:
    rates = []
    for signal, rate_hz in list(status.rates.items())[: MAX_RATES if is_open else 0]:
        loop = status.adaptation.get(signal, {})
        numbers = {key: number(loop.get(key)) for key in ("snr_db", "target_db", "window")}
        hold = short(loop.get("hold"))
        rates.append({"signal": short(signal), "rate_hz": rate_hz, "hold": hold, **numbers})
    return {
        "gateway": status.gateway,
        "link": short(status.link),
        "error": short(status.error),
        "battery": status.battery,
        "rates": rates,
        **{key: status.counters.get(key) for key in ("gaps", "link_bytes", "bytes_saved")},
    }


def _alarm(alarm: Alarm, gateway: Gateway | None) -> Json:
    """Without a gateway that is heard, it is only the last that was known."""

    def local_s(t: float | None) -> float | None:
        return number(gateway.local_s(t)) if gateway and t is not None else None

    texts = ("device", "name", "run", "state", "priority", "category", "cause")
    return {
        **{key: short(getattr(alarm, key)) for key in texts},
        "seq": alarm.seq,
        "gravity": gravity(alarm.name),
        "current": gateway is not None,
        "since_s": local_s(alarm.since),
        "silenced_until_s": local_s(alarm.silenced_until),
    }
