"""Models of BLE devices that are on sale."""

from hil_sim.models.ble.cuff import Cuff
from hil_sim.models.ble.heart_rate import Strap
from hil_sim.models.ble.movesense import Movesense
from hil_sim.models.ble.nonin import Nonin
from hil_sim.models.ble.oximeter import Oximeter
from hil_sim.models.ble.polar import H10
from hil_sim.models.ble.wellue import Er1, Ring
from hil_sim.models.firmware import Firmware

MODELS: dict[str, type[Firmware]] = {
    "polar": H10,
    "movesense": Movesense,
    "heart-rate": Strap,
    "oximeter": Oximeter,
    "nonin": Nonin,
    "wellue-ecg": Er1,
    "wellue-ring": Ring,
    "cuff": Cuff,
}
