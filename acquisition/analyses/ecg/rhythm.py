"""The rhythm of the ECG, as a finding for the alarms and as events."""

import math
from collections import deque

from acquisition.analyses.base import Context
from acquisition.analyses.findings import Interval, Rhythm
from dsp_ext.ecg import Beat
from dsp_ext.ecg.rhythm import reader
from streaming.messages import Event

ORDERLY_BEATS = 4
FRESH_S = 2.5
WAVES_S = 3.5
"""The definition's 4 s, less the time that fibrillation takes to build up."""
PAUSE_S, PAUSE_RATIO = 2.0, 1.5
RUN_BEATS, RUN_ODDS = 2.7, 1.0
BIGEMINY = (False, True) * 3 + (False,)


class RhythmWatch:
    """Reads the leads a second time, with a network that also knows rhythms without beats."""

    def __init__(self, context: Context, channels: int) -> None:
        self.reader = reader.RhythmReader(channels)
        self.has_beaten = False
        """Until then the sensor may not be on anybody."""
        self._context = context
        self._events: list[Event] = []
        self._runs: tuple[reader.Run, ...] = ()
        self._usual_beats = 0
        self._interval_s: float | None = None
        self._ventricular: deque[bool | None] = deque(maxlen=len(BIGEMINY))
        self._bigeminy_s = -math.inf

    def add(self, beat: Beat) -> None:
        """Take a beat of the QRS detector, whose labels show bigeminy."""
        labels = self._ventricular
        labels.append(beat.label == "ventricular" if beat.label and beat.unbroken else None)
        if tuple(labels) == BIGEMINY and self.is_beating():
            if beat.position_s - self._bigeminy_s > 10:
                self._event(beat.position_s, "bigeminy")
            self._bigeminy_s = beat.position_s

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def catch_up(self) -> None:
        beats, runs = self.reader.read()
        for beat in beats:
            self._count(beat)
        self._runs = tuple(map(self._measured, runs))
        for run, measured in zip(runs, self._runs, strict=True):
            ended = run.stop_s < self.reader.position_s
            if ended and run.beats >= RUN_BEATS and run.odds >= RUN_ODDS:
                duration_s = measured.stop_s - measured.start_s
                self._event(
                    run.start_s,
                    "ventricular_run",
                    beats=round(run.beats),
                    rate_bpm=round(60 * run.beats / duration_s),
                    duration_s=round(duration_s, 1),
                )

    def note(self, time_s: float, pause_s: float | None, rate_bpm: float | None) -> None:
        # Without a scale, the noise of an unworn sensor is as large as fibrillation.
        scaled = self.has_beaten or self._context.info.unit == "mV"
        beating = self.is_beating()
        rhythm = Rhythm(
            time_s,
            pause_s if self.has_beaten else None,
            rate_bpm,
            self._runs if scaled else (),
            self.reader.fibrillation_odds(WAVES_S) if scaled else -math.inf,
            beating,
            beating and self._usual_beats >= ORDERLY_BEATS,
            self._ventricular.count(True) > len(BIGEMINY) - 3,
        )
        self._context.note(rhythm)

    def is_beating(self) -> bool:
        return 0 < self.reader.sure_s > self.reader.position_s - FRESH_S

    def _count(self, beat: reader.CountedBeat) -> None:
        context, before_s = self._context, self._interval_s
        self._interval_s = interval_s = beat.interval_s and beat.interval_s * context.stretch
        if interval_s is None or not beat.usual:
            self._usual_beats = 0
        self._usual_beats += beat.usual
        if self.has_beaten:
            context.note(Interval(context.to_host_s(beat.position_s), interval_s))
            if interval_s and before_s and interval_s >= max(PAUSE_S, PAUSE_RATIO * before_s):
                self._event(beat.position_s - interval_s, "pause", duration_s=round(interval_s, 2))
        self.has_beaten |= self._usual_beats >= ORDERLY_BEATS

    def _measured(self, run: reader.Run) -> reader.Run:
        context = self._context
        start_s, stop_s = context.to_host_s(run.start_s), context.to_host_s(run.stop_s)
        return run._replace(start_s=start_s, stop_s=stop_s, rate_bpm=run.rate_bpm / context.stretch)

    def _event(self, position_s: float, name: str, **details: object) -> None:
        self._events.append(
            Event(t=self._context.to_host_s(position_s), name=name, details=details)
        )
