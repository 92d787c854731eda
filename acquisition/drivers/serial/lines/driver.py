"""The driver: it finds the speed, the columns and the rate, and then passes samples on."""

import asyncio
import logging
import math
from collections import deque
from collections.abc import Callable, Mapping
from itertools import cycle
from typing import cast

import numpy as np
from pydantic import Field

from acquisition.drivers.base import Driver, Setup
from acquisition.drivers.leads import split_by_lead_off
from acquisition.drivers.serial.base import check_channels
from acquisition.drivers.serial.blocks import Rows
from acquisition.drivers.serial.lines import columns, timing
from acquisition.drivers.serial.lines.timing import Counted, Row, Run, Stamped, nominal
from acquisition.frames import KINDS, MAX_CHANNELS, Break, Description, Frame, Samples, SignalInfo
from acquisition.links.base import Link, LinkError, Sighting
from firmware_protocol.lines import BAUDS, MAX_LINE_BYTES, OFF, Decoder, Layout, Line, is_garbled
from streaming.settings import Table

PATIENCE_S = 20.0
"""Opening the port resets most boards, and a sketch may be long in its setup()."""
LOOK_S = 0.25
PROBE_S = 2.0
MAX_PROBED_LINES = 50_000
MIN_RATE_HZ, MAX_RATE_HZ = 10, 16_000
GIVEN_TOLERANCE = 0.02
CLOCK_TOLERANCE = 0.04
CONTACT_S = 0.2
"""With a lead off, an AD8232's flag flickers with the mains. It must stay clear for so long."""
OFF_SLACK_S = 0.015
UNKNOWN_RATE_HZ = 250.0

log = logging.getLogger(__name__)


class LinesSettings(Table):
    baud: int | None = Field(default=None, ge=1200, le=12_000_000)
    rate_hz: float | None = Field(default=None, ge=MIN_RATE_HZ, le=MAX_RATE_HZ)
    counts_per_mv: float | None = Field(default=None, gt=0)
    counts_per_g: float | None = Field(default=None, gt=0)

    def scale(self, kind: str) -> tuple[str, float]:
        """A signal's unit, and the counts in one."""
        if kind == "accel":
            return "g", self.counts_per_g or 1.0
        if kind == "ppg" or not self.counts_per_mv:
            return "counts", 1.0
        return "mV", self.counts_per_mv


def _last_line(heard: bytes) -> str:
    """Quoted, to show to the user."""
    whole = heard.replace(b"\r", b"\n").rpartition(b"\n")[0].rstrip()
    return ascii(whole.rpartition(b"\n")[2].decode(errors="replace")[:60])


class LinesDriver(Driver):
    baud = BAUDS[0]
    example = "signals = { ecg = [1] }  # the columns, from 1, that the sketch prints them in"
    settings_table = LinesSettings
    watchdog_s = 4.0  # When leads come on for the first time, the rate is still to be measured.

    @classmethod
    def check_signals(cls, signals: Mapping[str, tuple[int, ...]], settings: Table) -> None:
        assert isinstance(settings, LinesSettings)
        check_channels(signals, KINDS, MAX_LINE_BYTES // 2)
        if max(map(len, signals.values())) > MAX_CHANNELS:
            raise ValueError(f"a signal has at most {MAX_CHANNELS} columns")
        if "accel" in signals and (len(signals["accel"]) != 3 or not settings.counts_per_g):
            raise ValueError("accel needs three columns, x, y and z, and settings.counts_per_g")
        if "abdominal" in signals and not settings.counts_per_mv:
            raise ValueError("abdominal leads need a scale; set settings.counts_per_mv")

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return bool(columns.guess_signals(sighting.heard))

    @classmethod
    def suggest(cls, sighting: Sighting) -> str:
        guess = columns.guess_signals(sighting.heard)
        signals = ", ".join(f"{kind} = {numbers}" for kind, numbers in guess.items())
        last = _last_line(sighting.heard)
        return (
            f"signals = {{ {signals} }}  # columns from 1, guessed from lines like {last}\n"
            f"settings = {{ baud = {sighting.baud} }}"
        )

    def __init__(self, link: Link, emit: Callable[[Frame], None], setup: Setup) -> None:
        super().__init__(link, emit, setup)
        self._settings = cast(LinesSettings, setup.settings)
        self._now_s = asyncio.get_running_loop().time
        self._columns = {kind: [n - 1 for n in numbers] for kind, numbers in setup.signals.items()}
        self._width = max(max(numbers) for numbers in setup.signals.values())
        self._decoder = Decoder()
        self._heard = b""
        self._probed: deque[tuple[Line, float]] = deque(maxlen=MAX_PROBED_LINES)
        self._next_look_s = -math.inf
        self._complaint = "the board sends nothing; does its sketch print, and is `port` right?"
        self._layout: Layout | None = None
        self._timing: Counted | Stamped | None = None
        self._bad_frames = 0
        self._damaged = False
        self._contact_s = self._paced_s = -math.inf
        link.on_end(self._flush)

    @property
    def bad_frames(self) -> int:
        return self._bad_frames

    async def start(self) -> None:
        bauds = cycle([self._settings.baud] if self._settings.baud else BAUDS)
        self._link.set_baud(next(bauds))
        await self._link.listen("", self._receive)
        end_s = self._now_s() + PATIENCE_S
        while not self._timing:
            if self._now_s() >= end_s:
                raise LinkError(self._complaint)
            if is_garbled(self._heard):
                self._complaint = "the board sends no text; check settings.baud and `driver`"
                self._link.set_baud(next(bauds))
                self._heard, self._decoder = b"", Decoder()
                self._probed.clear()
            await asyncio.sleep(LOOK_S)

    async def stop(self) -> None:
        self._flush()

    def _flush(self) -> None:
        if self._timing:
            self._timing.flush()

    def _receive(self, data: bytes) -> None:
        lines, now_s = self._decoder.feed(data), self._now_s()
        if self._layout:
            self._take(lines, now_s)
            return
        self._heard = (self._heard + data)[-2 * MAX_LINE_BYTES :]
        if any(line.values == (OFF,) for line in lines):
            # The leads have been off from the start, which must show though no rate is known.
            self._probed.clear()
            if not self._timing:
                self._begin(self._settings.rate_hz or UNKNOWN_RATE_HZ, None)
            self._take(lines, now_s)
            return
        self._probed += ((line, now_s) for line in lines)
        if self._probed and now_s >= self._next_look_s:
            self._next_look_s = now_s + LOOK_S
            self._look(now_s)

    def _look(self, now_s: float) -> None:
        """Begin, if samples have come for long enough to tell their rate."""
        while self._probed and self._probed[0][1] < now_s - PROBE_S - 3 * LOOK_S:
            self._probed.popleft()
        lines = [line for line, _ in self._probed]
        rows, numbers = columns.samples(Layout(lines), lines)
        arrivals_s = np.array([arrival_s for _, arrival_s in self._probed])[numbers]
        if any(line.is_prose for line in lines) or len(rows):
            self._complaint = f"the board prints fewer than {MIN_RATE_HZ} lines of numbers a second"
            self._complaint += f"; the last was {_last_line(self._heard)}"
        if len(rows) < columns.TELLING_SAMPLES or np.ptp(arrivals_s) < PROBE_S:
            return
        rate_hz = timing.running_pace(np.arange(len(rows), dtype=float), arrivals_s)
        if rate_hz > MAX_RATE_HZ:
            raise LinkError(f"the board prints over {MAX_RATE_HZ} lines a second; slow it down")
        if not rate_hz >= MIN_RATE_HZ * (1 - GIVEN_TOLERANCE):
            return
        if rows.shape[1] < self._width:
            raise LinkError(
                f"there is no column {self._width}, for the board prints {rows.shape[1]}; "
                "correct `signals`"
            )
        self._layout, self._width = Layout(lines), rows.shape[1]
        self._begin(self._believe(rate_hz), self._by_stamps(rows, arrivals_s))
        for line, arrival_s in list(self._probed)[numbers[0] + 1 - len(self._layout.shapes) :]:
            self._take([line], arrival_s)
        self._probed.clear()

    def _believe(self, measured_hz: float) -> float:
        given_hz = self._settings.rate_hz
        if given_hz and abs(measured_hz / given_hz - 1) < GIVEN_TOLERANCE:
            return given_hz
        if given_hz:
            log.warning("a sketch prints at %.1f Hz, not at its rate_hz, %g", measured_hz, given_hz)
        return measured_hz

    def _by_stamps(self, rows: Rows, arrivals_s: Rows) -> Stamped | None:
        used = {column for chosen in self._columns.values() for column in chosen}
        for number, column in enumerate(rows.T):
            if not (tick_s := columns.tick_s(column, arrivals_s)):
                continue
            if number not in used:
                steps_s = cast(Rows, columns.steps(column)) * tick_s
                return Stamped(number, tick_s, steps_s, self._setup.block_s, self._publish)
            if len(used) < rows.shape[1]:
                raise LinkError(f"column {number + 1} is the board's clock; correct `signals`")
        return None

    def _begin(self, rate_hz: float, stamped: Stamped | None) -> None:
        self._flush()
        self._timing = stamped or Counted(rate_hz, self._setup.block_s, self._publish)
        self._contact_s = self._paced_s = -math.inf
        infos = tuple(self._info(kind, nominal(self._timing.rate_hz)) for kind in self._columns)
        self._emit(Description(infos, clock_tolerance=CLOCK_TOLERANCE))
        self._emit(Break())

    def _info(self, kind: str, rate_hz: float) -> SignalInfo:
        printed = self._layout.names if self._layout else ("",) * self._width
        names = tuple("red" if printed[n] == "R" else printed[n] for n in self._columns[kind])
        if kind == "accel":
            names = "x", "y", "z"
        elif not all(names) or len(set(names)) < len(names):
            names = tuple(f"ch{n + 1}" for n in self._columns[kind])
        return SignalInfo(kind, names, self._settings.scale(kind)[0], rate_hz)

    def _take(self, lines: list[Line], now_s: float) -> None:
        rows: list[Row] = []
        layout = self._layout
        for line in lines:
            fits = layout and layout.fit(line)
            if line.says_off and not (fits and len(line.values) > 1):
                self._contact_s = now_s + CONTACT_S
            elif not (layout and fits):
                if not line.is_prose:
                    self._bad_frames += 1
                    self._push(rows, now_s)
                    rows, self._damaged = [], True
                continue
            elif not (row := layout.complete(fits)):
                continue
            elif now_s >= self._contact_s:
                self._paced_s = now_s
                rows.append(row)
                continue
            rows += self._off_rows(now_s)
        self._push(rows, now_s)

    def _off_rows(self, now_s: float) -> list[Row]:
        """What stands for one line while the leads are off.

        A sketch often prints `!` at another pace than samples, so the clock corrects the count.
        """
        assert self._timing
        rate_hz = self._timing.rate_hz
        if self._paced_s < now_s - self.watchdog_s:
            self._paced_s = now_s
        behind_s = now_s - self._paced_s - 1 / rate_hz
        count = 1 if abs(behind_s) < OFF_SLACK_S else max(round(behind_s * rate_hz) + 1, 0)
        self._paced_s += count / rate_hz
        return [[OFF] * self._width] * count

    def _push(self, rows: list[Row], now_s: float) -> None:
        if rows and self._timing:
            self._timing.push(rows, self._damaged, now_s)
            self._damaged = False

    def _publish(self, run: Run | None) -> None:
        if run is None:
            self._emit(Break())
            return
        for kind, chosen in self._columns.items():
            values = run.rows[:, chosen] / self._settings.scale(kind)[1]
            off = values == OFF
            values[off] = math.nan
            whole = Samples(
                kind,
                run.first,
                run.time_s,
                run.nominal_hz,
                values,
                speed=run.rate_hz / run.nominal_hz,
                estimated=run.estimated,
            )
            for frame in split_by_lead_off(whole, off):
                self._emit(frame)
