"""A converter that samples several signals at once, and how they are wired to its channels."""

from collections.abc import Callable, Iterable, Mapping
from itertools import count, islice
from typing import Annotated

from pydantic import Field, PositiveInt, StrictBool

from hil_sim.board import Board
from hil_sim.faults import SignalKind
from hil_sim.sampler import Block, Sampler
from streaming.errors import InputError
from streaming.settings import Table

Blocks = Mapping[str, Block]


class WiredSettings(Table):
    signals: dict[SignalKind, Annotated[tuple[PositiveInt, ...], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    streaming: StrictBool = False


class Converter:
    """Hands `encode` a block of every signal, and sends the frames it makes of them."""

    def __init__(
        self,
        board: Board,
        kinds: Iterable[str],
        rate_hz: int,
        latency_s: float,
        encode: Callable[[Blocks], Iterable[bytes]],
    ) -> None:
        self._board = board
        self._encode = encode
        self._blocks: dict[str, Block] = {}
        self._samplers = [
            Sampler(board, kind, rate_hz, lambda hz: max(int(hz * latency_s), 1), self._collect)
            for kind in kinds
        ]

    @property
    def running(self) -> bool:
        return self._samplers[0].running

    def start(self) -> None:
        for sampler in self._samplers:
            sampler.start()

    def stop(self) -> None:
        for sampler in self._samplers:
            sampler.stop()
        self._blocks.clear()

    def set_rate(self, rate_hz: int) -> None:
        for sampler in self._samplers:
            sampler.set_rate(rate_hz)

    def _collect(self, block: Block) -> None:
        self._blocks[block.kind] = block
        if len(self._blocks) == len(self._samplers):
            blocks, self._blocks = self._blocks, {}
            for frame in self._encode(blocks):
                self._board.send(frame, signal=self._samplers[0].kind)


def wire(
    board: Board, kinds: Iterable[str], settings: WiredSettings, most: int
) -> dict[str, list[int]]:
    """Each signal's channels, from 0: as the settings say, or else the first that are free."""
    given = {str(kind): [n - 1 for n in numbers] for kind, numbers in settings.signals.items()}
    taken = [number for numbers in given.values() for number in numbers]
    free = (number for number in count() if number not in taken)
    wiring = {}
    for kind in kinds:
        size = len(board.feeds[kind].channels)
        wiring[kind] = given.pop(kind, []) or list(islice(free, size))
        if len(wiring[kind]) != size:
            raise InputError(f"settings.signals.{kind}: give {size} channels, as its source has")
        if max(wiring[kind]) >= most:
            raise InputError(f"{kind}: this model has {most} channels; choose fewer or lower ones")
    if given:
        raise InputError(f"settings.signals.{min(given)}: no such signal is wired; remove it")
    if len(set(taken)) < len(taken):
        raise InputError("settings.signals: a channel is given twice; each carries one signal")
    return wiring
