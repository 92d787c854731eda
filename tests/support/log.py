"""Published messages, with the questions that tests ask of them."""

from itertools import pairwise

import numpy as np


class Log(list):
    def __repr__(self):
        """Short, since `asyncio.run` takes the repr of its result."""
        return repr(self[:20]) + (f" and {len(self) - 20} more" if self[20:] else "")

    def of(self, kind, **fields):
        found = [m for m in self if m.kind == kind]
        for name, value in fields.items():
            found = [m for m in found if getattr(m, name) == value]
        return Log(found)

    def between(self, start_s, stop_s):
        return Log(m for m in self if start_s <= m.t < stop_s)

    @property
    def t(self):
        return np.array([m.t for m in self])

    @property
    def values(self):
        return [m.value for m in self]

    @property
    def data(self):
        return np.concatenate([block.data for block in self])

    @property
    def times(self):
        return np.concatenate([block.times for block in self])

    @property
    def steps_s(self):
        """How far each block starts from the end of the one before."""
        return np.array([after.t - before.end for before, after in pairwise(self)])

    @property
    def gaps(self):
        return [event.details["samples"] for event in self.of("event", name="gap")]

    def states(self, alarm):
        return [m.state for m in self.of("alarm", name=alarm)]
