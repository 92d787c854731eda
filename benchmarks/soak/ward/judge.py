"""Holds the page against the truth."""

from collections import Counter
from collections.abc import Iterator

from benchmarks.soak.ward.boxes import ALARM, Box, Screen

LIMITS_S = {"calm and wrong": 10.0, "blind": 30.0}
"""Blind is a fault shown although the truth is in reach: reconnecting and a takeover take time."""


class Judge:
    def __init__(self, boxes: list[Box], screen: Screen) -> None:
        self.breaches: list[str] = []
        self.longest_s = dict.fromkeys(LIMITS_S, 0.0)
        self.tiles: Counter[str] = Counter()
        self._boxes, self._screen = boxes, screen
        self._since_s: dict[tuple[str, str], float] = {}

    def look(self, now_s: float, every_s: float) -> None:
        """A spell is taken to have begun just after the look before."""
        screen = self._screen
        picture = screen.picture(now_s)
        screen.shown = {bed: box for bed, box in screen.shown.items() if bed in box.served}
        before, self._since_s = self._since_s, {}
        if not picture["connected"]:
            return  # The page says so across its whole width.
        tiles = {tile["id"]: tile for tile in picture["beds"]}
        for bed in sorted({*tiles, *(bed for box in self._boxes for bed in box.served)}):
            for kind, amiss in self._complaints(bed, tiles.get(bed)):
                if (kind, bed) in self._since_s:
                    continue
                since_s = self._since_s[kind, bed] = before.get((kind, bed), now_s - every_s)
                self.longest_s[kind] = max(self.longest_s[kind], now_s - since_s)
                if now_s - every_s <= since_s + LIMITS_S[kind] < now_s:
                    breach = f"{now_s:.0f} s, {bed} is {kind}: {amiss}; {tiles.get(bed)}"
                    self.breaches.append(f"{breach}\n{screen.story.of(bed, now_s)}")

    def _complaints(self, bed: str, tile: dict | None) -> Iterator[tuple[str, str]]:
        screen = self._screen
        running = [box for box in self._boxes if box.task and bed in box.served]
        heard = [box for box in running if box.is_heard]
        is_in_reach = not screen.is_cut and not screen.is_lossy
        if tile is None:
            if heard and not screen.is_cut:
                yield "calm and wrong", "it has no tile"
            elif bed in screen.shown:
                yield "calm and wrong", "its tile went with its gateway"
            return
        alarms = {alarm["name"] for alarm in tile["alarms"] if alarm["current"]}
        rate = tile["vitals"].get("heart_rate", {}).get("value")
        owner = next((box for box in running if box.patients[bed].rate == rate), None)
        if owner:
            screen.shown[bed] = owner
        has_fault = "clash" in alarms or any(device["fault"] for device in tile["devices"])
        self.tiles["fault" if has_fault else "calm"] += 1
        amiss = []
        if rate is not None and owner is None:
            amiss.append("the number is nobody's")
        if rate is None and heard and all(box.patients[bed].is_wired for box in heard):
            amiss.append("it has no number")
        if len(heard) > 1 and "clash" not in alarms:
            amiss.append("the clash is not shown")
        if ALARM not in alarms and any(box.patients[bed].is_ill for box in heard):
            amiss.append("an alarm is hidden")
        if ALARM in alarms and not any(box.patients[bed].is_ill for box in running):
            amiss.append("an alarm is nobody's")
        if owner and len(running) == 1 and ("disk" in alarms) != bool(owner.recorder.fault):
            amiss.append("the disk's alarm is wrong")
        if not has_fault and not running:
            amiss.append("no gateway runs")
        if amiss and not has_fault:
            yield "calm and wrong", amiss[0]
        elif amiss and is_in_reach:
            yield "blind", amiss[0]
