"""Scores the heart's alarms on Challenge 2015, CUDB, VFDB, MIT-BIH and BIDMC.

Give it the folder that `benchmarks.rhythm.train` filled, and each record is read by a network that
never saw its person. Without one it uses the shipped network, which was trained on these records.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.rhythm import scores
from benchmarks.rhythm.scores import JUDGED, NAMED, OF_THE_HEART, Played
from benchmarks.rhythm.sources import FIBRILLATING, SET_ASIDE, Source, sources
from benchmarks.table import data_folder
from dsp_ext.ecg.rhythm import network


def play(folder: Path | None, source: Source) -> Played:
    if folder:
        network.WEIGHTS = folder / f"{source.fold}.npz"
    return scores.play(source)


def measures(records: list[Played]) -> dict[str, str]:
    def of(*databases: str) -> tuple[list[Played], float]:
        chosen = [record for record in records if record.source.database in databases]
        return chosen, sum(record.duration_s for record in chosen) / 3600

    (alarms, _), (arrests, hours), (calm, calm_hours) = (
        of("cinc2015"),
        of("cudb", "vfdb"),
        of("mitdb", "bidmc"),
    )
    score, missed, raised = scores.challenge(alarms)
    true = [record for record in alarms if record.source.is_true_alarm]
    unheard = sum(not record.was_active(OF_THE_HEART, JUDGED) for record in true)
    found = {
        "Challenge 2015 score": f"{score:.1f}",
        "True events with no alarm about the heart": f"{unheard} of {len(true)}",
    }
    for key, name in NAMED.items():
        every, real, lost, kept = (
            sum(r.source.name[0] == key for r in rs) for rs in (alarms, true, missed, raised)
        )
        found[f"`{name}`: true ones caught; false ones raised"] = (
            f"{real - lost} of {real}; {kept} of {every - real}"
        )
    count, prompt, rest = scores.fibrillation(arrests)
    found["Fibrillation under a high alarm within 10 s"] = f"{prompt} of {count}"
    found["The rest of those episodes under one"] = f"{100 * rest:.1f} %"
    for words, rhythms in (
        ("", FIBRILLATING),
        (", not counting those in tachycardia", (*FIBRILLATING, "VT")),
    ):
        false = sum(
            len(r.false_alarms("fibrillation", scores.episodes(r.source, rhythms))) for r in arrests
        )
        found[f"False `fibrillation` an hour{words}"] = f"{false / hours:.2f}"
    kinds = Counter(name for record in calm for name, _ in scores.false_emergencies(record))
    found["False emergencies an hour in MIT-BIH and BIDMC"] = (
        f"{kinds.total() / calm_hours:.2f} {dict(kinds)}"
    )
    return found


def report(records: list[Played]) -> None:
    whole, aside = measures(records), measures([r for r in records if r.source.fold == SET_ASIDE])
    print("| Measure | All records | Those set aside |\n|---|---|---|")
    for measure, value in whole.items():
        print(f"| {measure} | {value} | {aside[measure]} |")


if __name__ == "__main__":
    names = ("vfdb", "mitdb", "cudb", "bidmc", "cinc2015")
    chosen = [source for name in names for source in sources(data_folder(), name)]
    with ProcessPoolExecutor() as pool:
        report([*pool.map(partial(play, Path(sys.argv[1]) if sys.argv[1:] else None), chosen)])
