"""Days of a ward with moves, clashes, restarts, set clocks and full disks, on a virtual clock.

Within 10 s, the monitor's picture of each bed must be the truth or a fault. The gateways, their
publishers, alarms and stored alarms, the subscriber and the monitor's ward are the real ones. The
devices, the journal and the broker are stand-ins. Each day is a run of its own, with its own seed.
"""

import argparse
import sys
import time

from benchmarks.soak.ward.run import WardSoak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--hours", type=float, default=24, help="the length of a day")
    parser.add_argument("--seed", type=int, default=0, help="of the first day")
    parser.add_argument("--every", type=float, default=60, help="mean seconds between faults")
    arguments = parser.parse_args()
    has_failed = False
    for seed in range(arguments.seed, arguments.seed + arguments.days):
        soak, began_s = WardSoak(arguments.hours * 3600, arguments.every, seed), time.process_time()
        soak.run()
        judge = soak.judge
        longest = ", ".join(f"{kind} {spell_s:.0f} s" for kind, spell_s in judge.longest_s.items())
        print(
            f"Seed {seed}: {soak.faults.total()} faults, {len(judge.breaches)} breaches, "
            f"{len(soak.errors)} errors. Longest spells: {longest}. "
            f"{judge.tiles['calm'] / judge.tiles.total():.0%} of tiles were calm. "
            f"{time.process_time() - began_s:.0f} s of CPU.",
            *judge.breaches,
            *soak.errors,
            sep="\n",
            flush=True,
        )
        has_failed |= bool(judge.breaches or soak.errors)
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
