"""The 12 standard leads, from the leads or electrodes that determine them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

# Each channel as a sum of the potentials at the right arm, left arm, left leg and V1 to V6.
_RA, _LA, _LL, *_CHEST = np.eye(9)
_WILSON = (_RA + _LA + _LL) / 3
_STANDARD = {
    "I": _LA - _RA,
    "II": _LL - _RA,
    "III": _LL - _LA,
    "aVR": _RA - (_LA + _LL) / 2,
    "aVL": _LA - (_RA + _LL) / 2,
    "aVF": _LL - (_RA + _LA) / 2,
    **{f"V{n}": chest - _WILSON for n, chest in enumerate(_CHEST, 1)},
}
_KNOWN = {
    **{name.lower(): row for name, row in _STANDARD.items()},
    "ra": _RA,
    "la": _LA,
    "ll": _LL,
    **{f"c{n}": chest for n, chest in enumerate(_CHEST, 1)},
}

LEADS = tuple(_STANDARD)


class TwelveLeads:
    """Derives by Einthoven's, Goldberger's and Wilson's definitions, and estimates nothing.

    `channels` are named for leads, or for electrodes against any one reference: RA, LA, LL and C1
    to C6. Others are ignored.
    """

    def __init__(self, channels: Sequence[str]) -> None:
        self._rows = np.array([_KNOWN.get(_key(name), np.zeros(9)) for name in channels])
        self._whole = self._solve(np.ones(len(channels), dtype=bool))
        self._partial: dict[bytes, NDArray[np.float64]] = {}
        self.complete = not np.isnan(self._whole).any()
        """Whether the channels determine all 12."""

    def derive(self, wave: NDArray[np.float64]) -> NDArray[np.float64]:
        """From (samples, channels) to (samples, 12); NaN where the known channels do not tell."""
        known = ~np.isnan(wave)
        if known.all():
            return wave @ self._whole
        leads, filled = np.empty((len(wave), len(LEADS))), np.where(known, wave, 0)
        starts = [0, *np.flatnonzero((known[1:] != known[:-1]).any(axis=1)) + 1]
        for start, stop in zip(starts, [*starts[1:], len(wave)], strict=True):
            if (key := known[start].tobytes()) not in self._partial:
                self._partial = {key: self._solve(known[start])}
            leads[start:stop] = filled[start:stop] @ self._partial[key]
        return leads

    def _solve(self, known: NDArray[np.bool_]) -> NDArray[np.float64]:
        """The weights, as (channels, 12). A lead that was measured is passed on as it is."""
        rows, wanted = self._rows * known[:, None], np.array(list(_STANDARD.values()))
        weights = wanted @ np.linalg.pinv(rows, 1e-9)
        weights[np.abs(weights @ rows - wanted).max(axis=1) > 1e-9] = np.nan
        for lead, channel in np.argwhere((wanted[:, None] == rows).all(axis=2)):
            weights[lead] = np.arange(len(rows)) == channel
        return np.ascontiguousarray(weights.T)


def _key(name: str) -> str:
    key = "".join(filter(str.isalnum, name)).lower()
    return key.removeprefix("ecg").removeprefix("lead").removeprefix("ml").removeprefix("d")
