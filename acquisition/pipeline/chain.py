"""One signal's way from frames to blocks."""

import math
from collections import Counter

import numpy as np

from acquisition.frames import Samples, SignalInfo
from acquisition.pipeline.clock import LATE_S, DeviceClock
from acquisition.pipeline.emitter import Emitter
from acquisition.pipeline.filtering import FLUSH_S, WaveStage
from acquisition.pipeline.options import Options
from acquisition.pipeline.timeline import Fit, Gap, Timeline
from dsp_ext.kernels.ring import Ring
from streaming.messages import Raw

RING_SAMPLES = 4096
"""The largest block; at 16 channels it is still half of what a broker commonly accepts."""

_DISCARDED = {Fit.REPEATED: "repeated_frames", Fit.LATE: "late_frames", Fit.EARLY: "early_frames"}


class Chain:
    """Gathers frames into blocks, each with one rate and one set of leads, and no gap inside."""

    def __init__(
        self,
        info: SignalInfo,
        options: Options,
        clock: DeviceClock,
        out: Emitter,
        counters: Counter[str],
    ) -> None:
        self.info = info
        self.rate_hz = info.rate_hz
        self.leads_off: list[int] = []
        self._options = options
        self._out = out
        self._counters = counters
        self._timeline = Timeline(clock)
        self._ring = Ring(RING_SAMPLES, len(info.channels))
        self._wave = WaveStage(info, options, out)
        self._lead_off_bits = 0

    def push(self, frame: Samples) -> None:
        fit = self._timeline.check(frame)
        if isinstance(fit, Fit) and fit is not Fit.NEXT:
            self._counters[_DISCARDED[fit]] += 1
            return
        gap = fit if isinstance(fit, Gap) else None
        if gap or frame.rate_hz != self.rate_hz or frame.lead_off != self._lead_off_bits:
            self._release_block()
        if gap:
            self._report(gap)
        self._timeline.advance(frame, gap)
        self._follow_rate(frame.rate_hz)
        self._follow_leads(frame.lead_off)
        self._counters["samples"] += len(frame.values)

        values = frame.values
        while (taken := self._ring.write(values)) < len(values):
            values = values[taken:]
            self._release_block()
        if len(self._ring) >= math.floor(self._options.block_s * self.rate_hz):
            self._release_block()

    def tick(self, now_s: float) -> None:
        """Let time pass, whether or not frames come."""
        if now_s - self._timeline.next_s > LATE_S:
            self._release_block()
        self._wave.withdraw_vitals(now_s - LATE_S)

    def close(self) -> None:
        """Send out all that is still held."""
        self._release_block()
        self._wave.skip(self._timeline.next_s, FLUSH_S)

    def _release_block(self) -> None:
        if not (count := len(self._ring)):
            return
        samples = self._ring.read(count)
        start_s, rate_hz = self._timeline.stamp(count)
        if self._options.raw:
            info = self.info
            self._out.send(
                Raw(
                    t=start_s,
                    signal=info.kind,
                    rate=rate_hz,
                    channels=info.channels,
                    unit=info.unit,
                    data=samples.astype(np.float32),
                )
            )
        if self.leads_off:
            samples[:, self.leads_off] = math.nan
        self._wave.process(samples, start_s, rate_hz)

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
        self._wave.skip(start_s, gap.duration_s)

    def _follow_rate(self, rate_hz: float) -> None:
        if rate_hz != self.rate_hz:
            self._out.event(
                self._timeline.next_s,
                "rate",
                signal=self.info.kind,
                rate=rate_hz,
                previous=self.rate_hz,
            )
            self.rate_hz = rate_hz
            self._wave.set_input_rate(rate_hz)

    def _follow_leads(self, bits: int) -> None:
        if bits != self._lead_off_bits:
            names = self.info.channels
            self._lead_off_bits = bits
            self.leads_off = [i for i in range(len(names)) if bits >> i & 1]
            self._out.event(
                self._timeline.next_s,
                "lead_off",
                signal=self.info.kind,
                channels=[names[i] for i in self.leads_off],
            )
