"""The devices that can be simulated, by the name a scenario gives as `model`."""

from hil_sim.models import ble, serial
from hil_sim.models.arduino.uno import Uno
from hil_sim.models.firmware import Firmware
from hil_sim.models.native import Native

MODELS: dict[str, type[Firmware]] = {
    "native": Native,
    "arduino": Uno,
    **ble.MODELS,
    **serial.MODELS,
}
