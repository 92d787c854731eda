"""The weights of the beat detector's networks. Each file names the script that fits it."""

import tomllib
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

FOLDER = Path(__file__).parent


@cache
def load(name: str) -> NDArray[np.float32]:
    return np.array(tomllib.loads((FOLDER / f"{name}.toml").read_text())["weights"], np.float32)
