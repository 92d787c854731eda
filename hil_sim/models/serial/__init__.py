"""Models of serial devices that are on sale."""

from hil_sim.models.firmware import Firmware
from hil_sim.models.serial.bitalino import Bitalino
from hil_sim.models.serial.cyton import Cyton
from hil_sim.models.serial.healthypi import HealthyPi
from hil_sim.models.serial.lines import Lines

MODELS: dict[str, type[Firmware]] = {
    "cyton": Cyton,
    "bitalino": Bitalino,
    "healthypi": HealthyPi,
    "lines": Lines,
}
