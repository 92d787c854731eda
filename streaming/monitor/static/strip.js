// ECG paper, for the monitor and for review.
//
// A `frame` places a signal on a canvas, in CSS pixels: `{left, top, width, height}`, the time
// `fromS` at its left edge, the value `middle` at half its height, `pxPerS` and `pxPerUnit`.
// A block is `{t, rate, rows, channels, data}`, with `data` sample by sample.

import { Surface, set } from "./dom.js";

export const PX_PER_MM = 96 / 25.4;
export const MM_PER_S = 25;
export const MM_PER_MV = 10;
export const LABEL_PX = 16;

const [SMALL_S, SMALL_MV] = [1 / MM_PER_S, 1 / MM_PER_MV];
const CLOSEST_LINES_PX = 2.5;
const LETTERS_PX_PER_S = 16;
const INK = { small: "#1a1517", large: "#3d272b", second: "#5c383e", text: "#98a5b3", odd: "#ffd400" };
const LETTERS = new Map(Object.entries({ normal: "N", first: "N", ventricular: "V", supraventricular: "S", doubtful: "?" }));

export const xOf = (frame, timeS) => frame.left + (timeS - frame.fromS) * frame.pxPerS;
export const yOf = (frame, value) => frame.top + frame.height / 2 - (value - frame.middle) * frame.pxPerUnit;
export const letterOf = (label) => (label ? LETTERS.get(label) ?? label[0].toUpperCase() : "·");

/** Clears a surface, and returns its pen set to CSS pixels. */
export function freshPen({ pen, scale, width, height }) {
  pen.setTransform(scale, 0, 0, scale, 0, 0);
  pen.clearRect(0, 0, width / scale, height / scale);
  return Object.assign(pen, { font: "11px sans-serif", textAlign: "left", textBaseline: "middle" });
}

/** A small square is 40 ms by 0.1 mV at any size. Lines that would run together are left out. */
export function drawGrid(pen, frame) {
  const { left, top, width, height, fromS, pxPerS, pxPerUnit, middle } = frame;
  const scale = pen.getTransform().a;
  const sharp = (px) => Math.round(px * scale) / scale;
  const thickness = Math.max(1, Math.floor(scale / 1.5)) / scale;
  const reach = height / 2 / pxPerUnit;
  for (const [squares, colour] of [[1, INK.small], [5, INK.large], [25, INK.second]]) {
    const [stepS, stepMv] = [squares * SMALL_S, squares * SMALL_MV];
    if (stepS * pxPerS < CLOSEST_LINES_PX * Math.sqrt(squares)) continue;
    pen.fillStyle = colour;
    for (let n = Math.ceil(fromS / stepS); xOf(frame, n * stepS) < left + width; n++) {
      pen.fillRect(sharp(xOf(frame, n * stepS)), top, thickness, height);
    }
    if (squares > 5 || stepMv * pxPerUnit < CLOSEST_LINES_PX) continue;
    for (let n = Math.ceil((middle - reach) / stepMv); n * stepMv <= middle + reach; n++) {
      pen.fillRect(left, sharp(yOf(frame, n * stepMv)), width, thickness);
    }
  }
}

/** Calls `visit(timeS, value)` for one channel, from just before a span to just after. A gap is NaN. */
export function eachSample(blocks, channel, fromS, toS, visit) {
  let dueS = NaN;
  for (const { t, rate, rows, channels, data } of blocks) {
    if (!(Math.abs(t - dueS) < 0.5 / rate + 0.002) || channel >= channels.length) visit(t, NaN);
    dueS = t + rows / rate;
    if (channel >= channels.length) continue;
    const last = Math.min(rows - 1, Math.ceil((toS - t) * rate));
    for (let row = Math.max(0, Math.floor((fromS - t) * rate)); row <= last; row++) {
      visit(t + row / rate, data[row * channels.length + channel]);
    }
  }
}

/** What leaves the frame is cut off, and never drawn as a flat line. A line of 1 px is the quickest. */
export function drawWave(pen, frame, blocks, channel, colour, linePx = 1.3) {
  const { left, top, width, height, fromS, pxPerS } = frame;
  pen.save();
  pen.beginPath();
  pen.rect(left, top, width, height);
  pen.clip();
  pen.beginPath();
  let isDown = false;
  eachSample(blocks, channel, fromS, fromS + width / pxPerS, (timeS, value) => {
    const y = Math.max(-1e5, Math.min(1e5, yOf(frame, value)));
    if (Number.isFinite(value)) pen[isDown ? "lineTo" : "moveTo"](xOf(frame, timeS), y);
    isDown = Number.isFinite(value);
  });
  Object.assign(pen, { strokeStyle: colour, lineWidth: linePx, lineJoin: "bevel" });
  pen.stroke();
  pen.restore();
}

/** Each beat's letter along the top and, where there is room, the milliseconds between two. */
export function drawBeats(pen, frame, beats, { intervals = false, colour = INK.text } = {}) {
  const y = frame.top + LABEL_PX / 2 + 1;
  const isInside = (x) => x >= frame.left && x <= frame.left + frame.width;
  pen.save();
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
  beats.forEach(({ t, label, isAfterGap }, index) => {
    const [x, letter, sinceS] = [xOf(frame, t), letterOf(label), t - beats[index - 1]?.t];
    const roomPx = sinceS * frame.pxPerS;
    if (intervals && roomPx > 44 && sinceS < 10 && !isAfterGap && isInside(x - roomPx / 2)) {
      Object.assign(pen, { font: "10px sans-serif", fillStyle: INK.text });
      pen.fillText(Math.round(1000 * sinceS), x - roomPx / 2, y);
    }
    if (!isInside(x)) return;
    const isOdd = !"N·".includes(letter);
    Object.assign(pen, { font: `${isOdd ? "bold 13" : 11}px sans-serif`, fillStyle: isOdd ? INK.odd : colour });
    if (letter !== "·" && frame.pxPerS >= LETTERS_PX_PER_S) pen.fillText(letter, x, y);
    else if (isOdd || frame.pxPerS >= LETTERS_PX_PER_S / 4) pen.fillRect(Math.round(x), y - 4, 1.5, 7);
  });
  pen.restore();
}

/** The middle and the range of a span's values, or null if it has none. */
export function extentOf(blocks, channel, fromS, toS) {
  const values = [];
  eachSample(blocks, channel, fromS, toS, (_, value) => Number.isFinite(value) && values.push(value));
  if (!values.length) return null;
  const sorted = Float32Array.from(values).sort();
  const spare = Math.floor(sorted.length * 0.0005);
  const [low, high] = [sorted[spare], sorted.at(-1 - spare)];
  return { middle: (low + high) / 2, range: high - low };
}

/**
 * One channel over a fixed span. It fills a parent that has a size and `position: relative`.
 * The paper shrinks or grows to fit the span, and its squares stay square.
 */
export class Strip {
  surface = new Surface(() => this.#paint());
  node = set(this.surface.node, { role: "img" });
  #shown = null;

  /**
   * Takes `{blocks, channel, fromS, toS, title, unit, beats, marks, hue}`. A beat is `{t, label}`,
   * and a mark `{t, text}`. A signal whose `unit` is not mV is fitted to the height, with no grid.
   * Rows of one recording share a scale if `sizedS` gives the `[from, to]` of them all.
   */
  show(shown) {
    this.#shown = { channel: 0, title: "", unit: "mV", beats: [], marks: [], hue: "ecg", ...shown };
    set(this.node, { "aria-label": this.#shown.title });
    this.#paint();
  }

  close() {
    this.surface.close();
  }

  #paint() {
    if (!this.#shown || !this.surface.width) return;
    const { blocks, channel, fromS, toS, title, unit, beats, marks, hue } = this.#shown;
    const [width, height] = [this.surface.width, this.surface.height].map((px) => px / this.surface.scale);
    const { middle, range } = extentOf(blocks, channel, ...(this.#shown.sizedS ?? [fromS, toS])) ?? { middle: 0, range: 0 };
    const pxPerS = width / (toS - fromS);
    const [pxPerMm, roomPx] = [pxPerS / MM_PER_S, height - LABEL_PX];
    // Paper is halved in gain for a wave that is too tall, and says so.
    const gain = [MM_PER_MV, 5].find((mm) => range * mm * pxPerMm <= roomPx) ?? 2.5;
    const pxPerUnit = unit === "mV" ? gain * pxPerMm : (0.8 * roomPx) / (range || 1);
    const frame = { left: 0, top: 0, width, height, fromS, pxPerS, pxPerUnit, middle: middle + LABEL_PX / 2 / pxPerUnit };
    const pen = freshPen(this.surface);
    // As on paper, the squares stay the same at a lower gain.
    if (unit === "mV") drawGrid(pen, { ...frame, middle: 0, pxPerUnit: MM_PER_MV * pxPerMm });
    drawWave(pen, frame, blocks, channel, getComputedStyle(this.node).getPropertyValue(`--${hue}`));
    drawBeats(pen, frame, beats);
    pen.fillStyle = INK.odd;
    for (const { t, text } of marks) {
      pen.fillRect(Math.round(xOf(frame, t)), LABEL_PX, 1, height);
      pen.fillText(text, xOf(frame, t) + 4, LABEL_PX + 8);
    }
    pen.fillStyle = INK.text;
    pen.fillText(unit === "mV" ? `${title}   ${MM_PER_S} mm/s, ${gain} mm/mV` : title, 4, height - 8);
  }
}
