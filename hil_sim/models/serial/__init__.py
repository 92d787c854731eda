"""Models of serial devices that are on sale."""

from hil_sim.models.firmware import Firmware
from hil_sim.models.serial.berrymed import BerryMed
from hil_sim.models.serial.bitalino import Bitalino
from hil_sim.models.serial.cyton import Cyton
from hil_sim.models.serial.healthypi import HealthyPi
from hil_sim.models.serial.lines import Lines
from hil_sim.models.serial.shimmer import Shimmer

MODELS: dict[str, type[Firmware]] = {
    "cyton": Cyton,
    "bitalino": Bitalino,
    "healthypi": HealthyPi,
    "shimmer": Shimmer,
    "berrymed": BerryMed,
    "lines": Lines,
}
