"""What a full bed costs, alone and among others, beside an earlier release."""

from collections.abc import Iterator

from benchmarks.speed.plan import Plan
from benchmarks.speed.ward import Result, run
from benchmarks.table import Row
from tests.support.ward import PROGRAM

FEW = 16
MEASURE_S = 38
"""One round of the searches for a clear fetus, or four for a doubtful one."""


def _cost(result: Result) -> str:
    return f"{result.percent:.2f} % of a core" + (f", {result.lost} lost" if result.lost else "")


def _memory(one: Result, few: Result) -> str:
    return f"{one.peak_mb:.0f} / {(few.peak_mb - one.peak_mb) / (FEW - 1):.1f} MB"


def rows(plan: Plan) -> Iterator[Row]:
    programs = [PROGRAM, plan.earlier] if plan.earlier else [PROGRAM]
    runs = []
    for beds, name in ((1, "CPU, one full bed"), (FEW, f"CPU for each of {FEW} full beds")):
        runs.append(run(programs, beds, MEASURE_S, plan.brief))
        ours, *earlier = runs[-1]
        ratio = "".join(f", {ours.percent / other.percent:.2f} of it" for other in earlier)
        beside = "".join(f"earlier release {_cost(other)}" for other in earlier)
        yield Row(name, _cost(ours) + ratio, beside)
    memory, *earlier = map(_memory, *runs)
    beside = "".join(f"earlier release {other}" for other in earlier)
    yield Row("Memory, one bed / each more", memory, beside)
