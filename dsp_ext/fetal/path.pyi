from dsp_ext.fetal.grid import Floats, Indices, Mask

def best_path(
    times: Indices,
    gains: Floats,
    shortest: int,
    longest: int,
    stiffness: float,
    jump_cost: float,
    break_cost: float,
) -> tuple[Indices, float]: ...
def in_runs(beats: Indices, gains: Floats, longest: int, break_cost: float) -> Mask: ...
def count_near(beats: Indices, others: Indices, reach: int) -> Indices: ...
def locked_sum(beats: Indices, weights: Floats, others: Indices, reach: int) -> float: ...
