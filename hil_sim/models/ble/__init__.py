"""Models of BLE devices that are on sale."""

from hil_sim.models.firmware import Firmware

MODELS: dict[str, type[Firmware]] = {}
