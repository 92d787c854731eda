// Two points on a wave, as `{key, ends: [{t, value}, {t, value}]}`, and what lies between them.

import { xOf, yOf } from "./strip.js";

const GRIP_PX = 9;
const COLOUR = "#ffffff";

/** A drag takes the leg that it starts on, carries the pair from between them, or sets new ones. */
export function grabCalipers(old, key, frame, start) {
  const ends = old?.key === key ? old.ends : [];
  const leg = ends.findIndex(({ t }) => Math.abs(t - start.t) * frame.pxPerS < GRIP_PX);
  const isBetween = ends.length && (ends[0].t - start.t) * (ends[1].t - start.t) < 0;
  const endsAt = (point) =>
    leg >= 0 ? ends.with(leg, point)
    : isBetween ? ends.map(({ t, value }) => ({ t: t + point.t - start.t, value: value + point.value - start.value }))
    : [start, point];
  return { moveTo: (point) => ({ key, ends: endsAt(point) }) };
}

export function readingOf({ ends: [first, second] }, unit) {
  const apartS = Math.abs(second.t - first.t);
  const height = Math.abs(second.value - first.value);
  return [
    apartS < 10 ? `${Math.round(1000 * apartS)} ms` : `${apartS.toFixed(1)} s`,
    apartS >= 0.15 && apartS < 30 && `${Math.round(60 / apartS)}/min`,
    `${unit === "mV" && height >= 0.1 ? height.toFixed(2) : Number(height.toPrecision(2))} ${unit}`.trim(),
  ].filter(Boolean).join(" · ");
}

/** The interval is marched out to both sides, to show whether a rhythm keeps it. */
export function drawCalipers(pen, frame, calipers, unit) {
  const [[x0, y0], [x1, y1]] = calipers.ends.map(({ t, value }) => [xOf(frame, t), yOf(frame, value)]);
  const [left, stride] = [Math.min(x0, x1), Math.abs(x1 - x0)];
  Object.assign(pen, { fillStyle: COLOUR, globalAlpha: 0.25 });
  for (let x = left % stride; stride > 15 && x < frame.width; x += stride) pen.fillRect(Math.round(x), 16, 1, frame.height);
  pen.globalAlpha = 1;
  for (const [x, y] of [[x0, y0], [x1, y1]]) {
    pen.fillRect(Math.round(x), 0, 1, frame.height);
    pen.fillRect(x - 6, Math.round(y), 13, 1);
  }
  if (left > frame.width || left + stride < 0) return;
  pen.font = "bold 12px sans-serif";
  const text = readingOf(calipers, unit);
  const width = pen.measureText(text).width + 10;
  const x = Math.max(0, Math.min(frame.width - width, left + (stride - width) / 2));
  pen.fillRect(x, frame.height - 34, width, 18);
  pen.fillStyle = "#000";
  pen.fillText(text, x + 5, frame.height - 24);
}
