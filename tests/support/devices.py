"""One simulated device for each driver, for the tests that all of them must pass."""

from tests.support.rig import Rig

_BLE = {"address": "C0:00:00:00:00:01"}
_BODY = {"source": "synthetic"}
_ONE_LEAD = {"signals": {"ecg": [1]}}

DEVICES = {
    "native": ({"model": "native", "ecg": _BODY | {"rates": [250, 500]}}, {}),
    "native-ble": ({"model": "native", "ecg": _BODY | {"rates": [250, 500]}, **_BLE}, {}),
    "movesense": ({"model": "movesense", "ecg": _BODY, "accel": _BODY, **_BLE}, {}),
    "polar-h10": ({"model": "polar", "ecg": _BODY, "accel": _BODY, **_BLE}, {}),
    "polar-verity": ({"model": "polar", "ppg": _BODY, "accel": _BODY, **_BLE}, {}),
    "heart-rate": ({"model": "heart-rate", **_BLE}, {}),
    "oximeter": ({"model": "oximeter", **_BLE}, {}),
    "cyton": ({"model": "cyton", "ecg": _BODY}, _ONE_LEAD),
    "bitalino": ({"model": "bitalino", "ecg": _BODY}, _ONE_LEAD),
    "healthypi": ({"model": "healthypi", "ecg": _BODY, "ppg": _BODY}, {}),
    "healthypi-zephyr-1": (
        {
            "model": "healthypi",
            "ecg": _BODY,
            "ppg": _BODY,
            "settings": {"version": 5, "firmware": "zephyr-1"},
        },
        {},
    ),
    "shimmer": ({"model": "shimmer", "ecg": _BODY}, {}),
    "berrymed": ({"model": "berrymed", "ppg": _BODY, **_BLE}, {}),
    "nonin": ({"model": "nonin", "ppg": _BODY, **_BLE}, {}),
    "wellue-ecg": ({"model": "wellue-ecg", "ecg": _BODY, "mtu": 23, **_BLE}, {}),
    "wellue-ring": ({"model": "wellue-ring", "ppg": _BODY, **_BLE}, {}),
    "lines": ({"model": "lines", "ecg": _BODY | {"rates": [250]}}, _ONE_LEAD),
    "lines-millis": (
        {"model": "lines", "ecg": _BODY | {"rates": [360]}, "settings": {"time": "millis"}},
        {"signals": {"ecg": [2]}},
    ),
}
"""A scenario's device table, and what the gateway's configuration needs for it."""


def rig_for(name, **table):
    device, config = DEVICES[name]
    return Rig(device | table, config)
