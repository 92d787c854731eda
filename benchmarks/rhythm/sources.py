"""The records of each database, their folds by person, and what is known of their rhythms."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks.scoring import _wfdb

FOLDS = 3
SET_ASIDE = 2
"""A fifth of the people. No threshold was chosen on them."""
_FOLD_OF = (0, 0, SET_ASIDE, 1, 1)
FIBRILLATING = ("VF", "VFIB", "VFL")
_PATTERNS = {
    "cinc2015": "*.hea",
    "cudb": "*.hea",
    "vfdb": "*.hea",
    "mitdb": "[0-9]*.hea",
    "bidmc": "bidmc??.hea",
    "cinc2017": "*.hea",
}
DATABASES = tuple(_PATTERNS)


@dataclass(frozen=True)
class Source:
    database: str
    path: Path
    fold: int

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def is_true_alarm(self) -> bool:
        """The Challenge's verdict, whose kind of alarm is the name's first letter."""
        return "True alarm" in self.path.read_text()

    def signals(self) -> dict[str, list[int]]:
        """Channels from 1: the leads, and the pleth or else the arterial pressure."""
        names = [name.strip(", ") for name in _wfdb().rdheader(self._stem).sig_name]
        leads = [names.index("II") + 1] if self.database == "bidmc" else [1, 2][: len(names)]
        pulses = [names.index(name) + 1 for name in ("PLETH", "ABP") if name in names]
        return {"ecg": leads, **({"ppg": pulses[:1]} if pulses else {})}

    def rhythms(self) -> list[tuple[float, float, str]]:
        """The start, end and name of each annotated rhythm."""
        if not self.path.with_suffix(".atr").exists():
            return []
        notes, header = _wfdb().rdann(self._stem, "atr"), _wfdb().rdheader(self._stem)
        marks = zip(notes.sample / header.fs, notes.aux_note, strict=True)
        changes = [(0.0, "N"), *((t, text.strip("(\0")) for t, text in marks if text[:1] == "(")]
        ends_s = [*(time_s for time_s, _ in changes[1:]), header.sig_len / header.fs]
        return [(t, end_s, name) for (t, name), end_s in zip(changes, ends_s, strict=True)]

    @property
    def _stem(self) -> str:
        return str(self.path.with_suffix(""))


def sources(data: Path, database: str) -> list[Source]:
    """Records of Challenge 2015 with near numbers can be of one patient, and share a fold."""
    paths = sorted((data / database).glob(_PATTERNS[database]))
    groups = [int(p.stem[1:4]) // 25 if database == "cinc2015" else i for i, p in enumerate(paths)]
    return [
        Source(database, p, _FOLD_OF[group % len(_FOLD_OF)])
        for p, group in zip(paths, groups, strict=True)
    ]
