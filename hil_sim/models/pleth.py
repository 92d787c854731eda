"""What a simulated oximeter shows: a wave that it has scaled, and the patient's numbers."""

import numpy as np

from hil_sim.board import Board
from hil_sim.sampler import Block

RATE_SPAN_S = 5.0


def rate_bpm(board: Board) -> float:
    """The patient's, over the last few seconds; or 0."""
    body_s = board.body_s
    beats_s = board.patient.beats_s(max(body_s - RATE_SPAN_S, 0), body_s)
    return 60 / float(np.diff(beats_s).mean()) if len(beats_s) > 1 else 0.0


def numbers(board: Board) -> tuple[int, int]:
    """SpO2 in percent, and the pulse rate."""
    spo2 = board.patient.spo2(board.body_s)
    return round(spo2), round(rate_bpm(board))


class Pleth:
    """The source's last channel, with its pulses upright and within 1 to `top`."""

    def __init__(self, board: Board, top: int) -> None:
        opening = np.nan_to_num(board.feeds["ppg"].clean(0, 500, 50))[:, -1]
        is_light = np.ptp(opening) < opening.mean() / 4
        self._top = top
        self._middle = (opening.max() + opening.min()) / 2
        self._gain = (-1 if is_light else 1) * 0.7 * top / (np.ptp(opening) or 1)

    def counts(self, block: Block) -> list[int]:
        """Zero while it is off the finger."""
        values = block.values[:, -1]
        counts = (self._top / 2 + (values - self._middle) * self._gain).clip(1, self._top)
        return [*map(round, np.where(np.isfinite(values), counts, 0).tolist())]
