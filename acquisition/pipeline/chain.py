"""One signal's way from frames to blocks."""

import math
from collections import Counter
from dataclasses import replace
from typing import TypeVar

from acquisition.analyses import analyses_for
from acquisition.analyses.base import Context
from acquisition.analyses.runner import Runner
from acquisition.emitter import Emitter
from acquisition.frames import Samples
from acquisition.options import Options
from acquisition.pipeline.branch import FLUSH_S, Rows
from acquisition.pipeline.clock import LATE_S
from acquisition.pipeline.gatherer import Gatherer
from acquisition.pipeline.prefilter import branch_for
from acquisition.pipeline.rate import RateControl, RateLoop
from acquisition.pipeline.timeline import Gap, Misfit, Timeline
from dsp_ext.arrays.ring import Ring
from dsp_ext.arrays.rows import as_float32
from streaming.messages import Raw, Wave

RING_SAMPLES = 4096
"""The largest block: 256 kiB at 16 channels, well within what brokers accept."""

B = TypeVar("B", Raw, Wave)


class Chain:
    """Gathers frames into blocks, each with one rate and one set of leads, and no gap inside.

    Each block goes to one branch for the published wave, and to one for each other band that an
    analysis needs. Those that can wait have branches of their own, which get many blocks at once.
    """

    def __init__(
        self,
        context: Context,
        options: Options,
        timeline: Timeline,
        rates: RateControl,
        out: Emitter,
        counters: Counter[str],
    ) -> None:
        self.info = info = context.info
        self.inputs = context.inputs
        self.loop = RateLoop(context, options.mains_hz, rates)
        self._block_s, self._raw = options.block_s, options.raw
        self._out = out
        self._counters = counters
        self._timeline = timeline
        self._ring = Ring(RING_SAMPLES, len(info.channels))
        self._lead_off_bits = 0

        self._wave = branch_for(context, context.options.band, options.mains_hz)
        self._wave.publish = self._publish_wave if options.waves else None
        branches = {(context.options.band, False): self._wave}
        for analysis in analyses_for(context):
            band = replace(analysis.band, despiked=info.kind == "ecg" and not analysis.keeps_spikes)
            if (key := (band, analysis.can_wait)) not in branches:
                branches[key] = branch_for(context, band, options.mains_hz)
            own = replace(context, spikes_s=branches[key].spikes_s)
            branches[key].runners.append(Runner(analysis, own, out))
        branches = {key: each for key, each in branches.items() if each.publish or each.runners}
        self._branches = list(branches.values())
        self._is_steered = self._wave in self._branches or len(info.rates_hz) > 1
        self._runners = [runner for branch in self._branches for runner in branch.runners]
        self._prompt = [branch for (_, waits), branch in branches.items() if not waits]
        self._waiting = Gatherer(
            [branch for branch in self._branches if branch not in self._prompt]
        )

    def push(self, frame: Samples) -> None:
        gap = self._timeline.check(frame)
        if isinstance(gap, Misfit):
            self._counters[gap.value] += 1
            return
        if gap or frame.rate_hz != self.inputs.rate_hz or frame.lead_off != self._lead_off_bits:
            self._release_all()
            if gap:
                self._report(gap)
            self._timeline.advance(frame, gap)
            if self._follow_rate(frame.rate_hz, gap) or gap:
                for runner in self._runners:
                    runner.interrupt(self._timeline.next_s, gap.duration_s if gap else 0.0)
            self._follow_leads(frame.lead_off)
        else:
            self._timeline.advance(frame, None)
        self._counters["samples"] += len(frame.values)
        self.loop.row_bytes = frame.row_bytes

        values = frame.values
        while (taken := self._ring.write(values)) < len(values):
            values = values[taken:]
            self._release_block()
        if len(self._ring) >= int(self._block_s * frame.rate_hz):
            self._release_block()

    def tick(self, now_s: float) -> None:
        """Let time pass, whether or not frames come."""
        if now_s - self._timeline.next_s > LATE_S:
            self._release_all()
        for runner in self._runners:
            runner.vitals.withdraw(now_s - LATE_S)

    def close(self) -> None:
        """Send out all that is still held."""
        self._release_all()
        for branch in self._branches:
            branch.skip(self._timeline.next_s, FLUSH_S)

    def _release_all(self) -> None:
        self._release_block()
        self._waiting.flush()

    def _release_block(self) -> None:
        if not (count := len(self._ring)):
            return
        samples = self._ring.read(count)
        device_s = self._timeline.unstamped_s()
        start_s, rate_hz = self._timeline.stamp(count)
        if self._raw:
            self._publish_raw(samples, start_s, rate_hz, device_s)
        if self.inputs.leads_off:
            samples[:, self.inputs.leads_off] = math.nan
        self.inputs.check_range(samples, start_s, rate_hz)
        # A new window starts at the very sample that completed its record, wherever blocks end.
        rest, rest_s = samples, start_s
        while count > (room := self.loop.room):
            self._filter(rest[:room], rest_s, rate_hz)
            rest, rest_s, count = rest[room:], rest_s + room / rate_hz, count - room
        self._filter(rest, rest_s, rate_hz)
        self._waiting.add(samples, start_s, rate_hz)

    def _filter(self, samples: Rows, start_s: float, rate_hz: float) -> None:
        for branch in self._prompt:
            branch.process(samples, start_s, rate_hz)
        if self._is_steered:
            window = self.loop.take(samples, start_s + len(samples) / rate_hz)
            if window != self._wave.window:
                self._wave.set_window(window)

    def _publish_raw(self, rows: Rows, start_s: float, rate_hz: float, device_s: float) -> None:
        raw = self._block(Raw, rows, start_s, rate_hz)
        raw.nominal_rate, raw.device_t = self.inputs.rate_hz, device_s
        self._out.send(raw)

    def _publish_wave(self, rows: Rows, start_s: float, rate_hz: float) -> None:
        self._out.send(self._block(Wave, rows, start_s, rate_hz))

    def _block(self, kind: type[B], rows: Rows, start_s: float, rate_hz: float) -> B:
        # Its constructor would cost more than the filters. The emitter sets the other fields.
        info, block = self.info, kind.__new__(kind)
        block.t, block.rate, block.data = start_s, rate_hz, as_float32(rows)
        block.signal, block.channels, block.unit = info.kind, info.channels, info.unit
        return block

    def _report(self, gap: Gap) -> None:
        start_s = self._timeline.next_s
        self._counters.update(gaps=1, lost_samples=gap.samples)
        self._out.event(
            start_s,
            "gap",
            signal=self.info.kind,
            samples=gap.samples,
            duration_s=round(gap.duration_s, 6),
            estimated=gap.estimated,
        )
        self.loop.note_gap()
        for branch in self._branches:
            branch.skip(start_s, gap.duration_s)

    def _follow_rate(self, rate_hz: float, gap: Gap | None) -> bool:
        """Return whether it has changed."""
        if rate_hz == (previous_hz := self.inputs.rate_hz):
            return False
        start_s = self._timeline.next_s
        self.inputs.rate_hz = rate_hz
        for branch in self._branches:
            branch.set_input_rate(rate_hz)
        cost_s = gap.duration_s if gap else 0.0
        why = self.loop.note_switch(previous_hz, self._wave.window, start_s, cost_s)
        self._out.event(
            start_s, "rate", signal=self.info.kind, rate=rate_hz, previous=previous_hz, **why
        )
        return True

    def _follow_leads(self, bits: int) -> None:
        if bits != self._lead_off_bits:
            names = self.info.channels
            self._lead_off_bits = bits
            self.inputs.leads_off = [i for i in range(len(names)) if bits >> i & 1]
            self._out.event(
                self._timeline.next_s,
                "lead_off",
                signal=self.info.kind,
                channels=[names[i] for i in self.inputs.leads_off],
            )
