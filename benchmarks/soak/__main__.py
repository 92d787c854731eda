"""A day of all four signals, with random faults, on a virtual clock.

The gateway, its journal, its MQTT client and the subscriber are the real ones, on real files and
sockets. The simulated device is joined in memory, and the broker is a stand-in.
"""

import argparse
import sys
from collections.abc import Iterator
from statistics import median

from benchmarks.soak.audit import ESTIMATE_S
from benchmarks.soak.run import BLOCK_MS, DRIFT_PPM, RATES_HZ, Soak
from benchmarks.table import Row, print_rows

MAX_GROWTH_MB = 5


def delivery(soak: Soak) -> Iterator[tuple[Row, bool]]:
    audit = soak.audit
    for kind, name in (("raw", "Blocks"), ("event", "Events"), ("alarm", "Alarm messages")):
        missing, sent = audit.missing(soak.sent, kind)
        yield Row(f"{name} missing", f"{missing} of {sent:,}"), not missing and sent > 0
    beside = f"{audit.backfilled:,} blocks came as backfill"
    yield Row("Given twice", str(audit.repeated), beside), not audit.repeated
    for kind in soak.signals:
        signal, rates_hz = audit.signals[kind], RATES_HZ[kind]
        holes, in_gaps = signal.unexplained(), sum(gap.details["samples"] for gap in signal.gaps)
        for hole in holes:
            print(f"{kind}: {hole}", file=sys.stderr)
        beside = f"{signal.samples:,} delivered, {in_gaps:,} in {len(signal.gaps)} gaps"
        yield Row(f"{kind}: holes without their gap", str(len(holes)), beside), not holes
        if len(rates_hz) == 1:
            due = (soak.stopped_s - soak.started_s) * rates_hz[0] * (1 + DRIFT_PPM / 1e6)
            short_s = (due - signal.samples - in_gaps) / rates_hz[0]
            # The last block is still in the device, and a reboot's gap can only be estimated.
            estimates = sum(gap.details["estimated"] for gap in signal.gaps)
            limit_s = BLOCK_MS / 1000 + ESTIMATE_S * estimates
            row = Row(f"{kind}: short of the clock", f"{short_s:.2f} s", f"limit {limit_s:.1f} s")
            yield row, abs(short_s) <= limit_s
    yield Row("Errors logged", str(soak.errors)), not soak.errors


def flatness(soak: Soak) -> Iterator[tuple[Row, bool]]:
    """From the third period on, when the longest histories are full."""
    first, *_, last = usage = soak.usage[2:]
    peak_mb = max(period.memory_mb for period in usage)
    text = f"{first.memory_mb:.1f} to {last.memory_mb:.1f} MB", f"at most {peak_mb:.1f} MB"
    yield Row("Memory", *text), peak_mb <= first.memory_mb + MAX_GROWTH_MB
    for name in ("tasks", "descriptors"):
        counts = [getattr(period, name) for period in usage]
        row = Row(name.title(), f"{counts[0]} to {counts[-1]}", f"at most {max(counts)}")
        yield row, median(counts[len(counts) // 2 :]) <= max(counts[: len(counts) // 2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--every", type=float, default=240, help="mean seconds between faults")
    parser.add_argument("--signals", nargs="+", choices=RATES_HZ, default=list(RATES_HZ))
    arguments = parser.parse_args()
    result = Soak(arguments.hours * 3600, arguments.every, arguments.signals, arguments.seed)
    result.run()
    faults = len(result.device.spec.faults), result.broker_faults
    print(f"{arguments.hours:g} h, {faults[0]} device faults, {faults[1]} broker faults\n")
    rows, passed = zip(*delivery(result), *flatness(result), strict=True)
    print_rows(rows)
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
