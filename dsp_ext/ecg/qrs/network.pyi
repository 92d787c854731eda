from numpy.typing import ArrayLike

HIDDEN: tuple[int, int]

class Network:
    def __init__(self, weights: ArrayLike, inputs: int) -> None: ...
    def __call__(self, values: ArrayLike) -> float: ...
