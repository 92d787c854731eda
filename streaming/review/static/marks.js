// Alarms, notes, events, gaps and unusual beats: their words, their colours and their row.

import { lasting } from "./clock.js";
import { alarmInfo, signalInfo, words } from "./names.js";
import { xOf } from "./strip.js";

const ALARMS = { high: "#ff5c66", medium: "#ffd400", low: "#35d6f0" };
const OTHERS = { note: "#ffffff", event: "#b79cff", beat: "#c9a94a", gap: "#7d8996", routine: "#7d8996" };
const MAX_NAMES = 60;
const ORDER = ["routine", "beat", "event", "low", "medium", "note", "high"];

const priorityOf = ({ priority }) => (Object.hasOwn(ALARMS, priority) ? priority : "high");
const rankOf = (mark) => ORDER.indexOf(mark.kind === "alarm" ? priorityOf(mark) : mark.kind);
const isUrgent = ({ kind }) => kind === "alarm" || kind === "note";
export const colourOf = (mark) => (mark.kind === "alarm" ? ALARMS[priorityOf(mark)] : OTHERS[mark.kind]);

export function titleOf({ kind, name, text }) {
  if (kind === "note") return `“${text}”`;
  if (kind === "gap") return `Gap in ${signalInfo(name).title}`;
  return alarmInfo(name).title + (kind === "beat" ? " beat" : "");
}

export function detailOf({ kind, t, stop_s: stopS, text, priority }) {
  const length = stopS === null ? "still on at the end" : stopS > t && lasting(stopS - t);
  const parts = { note: ["note", length], beat: [], alarm: [`${priority} alarm`, length, text] }[kind];
  return (parts ?? [length, words(text)]).filter(Boolean).join(" · ");
}

/** A bar for each, the gravest on top, and the names of as many as there is room for. */
export function drawMarks(pen, frame, marks) {
  const { width, height } = frame;
  const shown = marks.filter((mark) => rankOf(mark) >= 0).sort((a, b) => rankOf(a) - rankOf(b) || b.t - a.t);
  for (const mark of shown) {
    const [left, right] = [xOf(frame, mark.t), xOf(frame, mark.stop_s)].map((x) => Math.max(-9, Math.min(width + 9, x)));
    const isMinor = !isUrgent(mark);
    pen.fillStyle = colourOf(mark);
    pen.fillRect(left - 1, isMinor ? height - (mark.kind === "event" ? 8 : 4) : 2, isMinor ? 1.5 : 2, height);
    // Each priority has its own line, so that a long alarm hides no other.
    const line = Math.max(0, ["high", "medium", "low"].indexOf(mark.priority));
    if (mark.kind === "event") pen.fillRect(left, height - 1, right - left, 1);
    else if (!isMinor) pen.fillRect(left, height - 3 - 3 * line, right - left, 2.5);
  }
  const taken = [];
  const urgent = shown.filter(isUrgent);
  const isCrowded = shown.filter(({ kind }) => kind === "event" || kind === "routine").length > width / 120;
  for (const mark of shown.reverse().slice(0, MAX_NAMES)) {
    if (mark.kind === "beat" || (isCrowded && !isUrgent(mark)) || xOf(frame, mark.stop_s) < 0 || xOf(frame, mark.t) > width) continue;
    const title = titleOf(mark).replace(/^(.{48}).{3,}/u, "$1…") + (mark.count > 1 ? ` ×${mark.count}` : "");
    // A name goes after its mark, before it or along its own bar, and covers no alarm or note.
    // Anywhere but after, it points to its mark, or it would be read as a neighbour's.
    const [startPx, stopPx] = [Math.max(0, xOf(frame, mark.t)), xOf(frame, mark.stop_s)];
    const blocked = [...taken, ...urgent.map((other) => [xOf(frame, other.t) - 2, xOf(frame, other.t) + 3])];
    const along = blocked.map(([, right]) => right).filter((x) => x > startPx && x < stopPx + 12).sort((a, b) => a - b);
    const [textPx, pointingPx] = [title, `${title} →`].map((text) => pen.measureText(text).width);
    const place = [
      ...(xOf(frame, mark.t) >= 0 ? [[title, startPx + 4, textPx]] : []),
      [`${title} →`, startPx - pointingPx - 4, pointingPx],
      ...[startPx + 4, ...along].map((x) => [`← ${title}`, x, pointingPx]),
    ].find(([, x, px]) => x >= 0 && x + px <= width && !blocked.some(([a, b]) => x < b && x + px > a));
    if (!place) continue;
    const [text, left, px] = place;
    taken.push([left - 6, left + px + 8]);
    pen.fillStyle = colourOf(mark);
    pen.fillText(text, left, 9);
  }
}

export const gapsOf = (series, marks) =>
  marks.filter(({ kind, name, device }) => kind === "gap" && name === series.name && device === series.device);

/** Shades where a signal has no samples, and returns those spans in pixels. */
export function drawGaps(pen, frame, series, marks, colour) {
  const spans = [[-Infinity, series.first_s], [series.last_s, Infinity], ...gapsOf(series, marks).map((gap) => [gap.t, gap.stop_s])]
    .map((span) => span.map((timeS) => Math.max(0, Math.min(frame.width, xOf(frame, timeS)))))
    .filter(([left, right]) => right > left);
  pen.fillStyle = colour;
  for (const [left, right] of spans) pen.fillRect(left, 0, Math.max(1, right - left), frame.height);
  return spans;
}
