// The waves, a lane for each chosen channel.

import { drawCalipers, grabCalipers } from "./calipers.js";
import { Feed } from "./data.js";
import { List, el, set } from "./dom.js";
import { barFor, chooseGain } from "./gain.js";
import { drawGaps, gapsOf } from "./marks.js";
import { signalInfo, signalOrder, words } from "./names.js";
import { Row, Stack } from "./stack.js";
import { LABEL_PX, MM_PER_MV, MM_PER_S, PX_PER_MM, drawBeats, drawGrid, drawWave, eachSample, extentOf, xOf, yOf } from "./strip.js";

const CLOSE_S = 40; // Within the server's span for samples.
const USUAL_OTHERS = 4;
const BEATS = new Map(Object.entries({ ecg: ["ecg"], ppg: ["ppg"], abdominal: ["maternal", "fetal"] }));
const HEIGHTS_PX = new Map(Object.entries({ ecg: 124, abdominal: 86, accel: 44 }));
const AXES = ["#d5dde6", "#7db7ff", "#ff9ec4"];

const isOther = (series) => series.name.startsWith("channel ");
const hasGrid = (series) => series.name === "ecg" && series.unit === "mV";

/** Every lane that a bed could have. The axes of an accelerometer share one. */
function lanesOf(bed) {
  const waves = bed.series.filter(({ kind }) => kind === "raw");
  const known = waves.filter((series) => !isOther(series)).sort((a, b) => signalOrder(a.name, b.name));
  const others = waves.filter(isOther);
  return [...known, ...others].flatMap((series) => {
    const { name, channels, device } = series;
    const info = signalInfo(name);
    const usual = Math.max(0, channels.findIndex((channel) => info.prefer?.test(channel)));
    const twin = waves.some((other) => other.name === name && other.device !== device) ? ` · ${device}` : "";
    return (name === "accel" ? [[...channels.keys()]] : channels.map((_, n) => [n])).map((shown) => {
      const own = shown.length > 1 ? "" : words(channels[shown[0]]).replace(/^(a?ecg|ppg|pleth|abdomen|abdominal)\b ?/i, "");
      return {
        key: `${series.id} ${shown}`,
        series,
        shown,
        title: isOther(series) ? channels[0] : `${info.title} ${own}`.trim() + twin,
        isUsual: isOther(series) ? others.indexOf(series) < USUAL_OTHERS : name === "ecg" || shown.includes(usual),
      };
    });
  });
}

/** An envelope as a block with two samples to a cell, which serves to find its extent. */
const asBlock = (channels) => ({ t, width_s: widthS, rows, data }) => ({ t, rate: 2 / widthS, rows: 2 * rows, channels, data });

/** A bar for each of the screen's columns. Each reaches the one before, so that a slope is a line. */
function drawEnvelope(pen, frame, { t, width_s: widthS, rows, data }, channels, channel) {
  const scale = devicePixelRatio;
  const edge = (row) => Math.round(xOf(frame, t + row * widthS) * scale) / scale;
  let [above, below, top, bottom] = [NaN, NaN, Infinity, -Infinity];
  for (let row = Math.max(0, Math.floor((frame.fromS - t) / widthS)); row < rows && edge(row) < frame.width; row++) {
    const one = yOf(frame, data[2 * row * channels + channel]);
    const other = yOf(frame, data[(2 * row + 1) * channels + channel]);
    if (!Number.isNaN(one)) {
      top = Math.min(top, one, other);
      bottom = Math.max(bottom, one, other);
    }
    if (edge(row + 1) === edge(row) && row + 1 < rows) continue;
    if (top <= bottom) {
      const from = Math.round(below < top ? below : top);
      const to = Math.round(above > bottom ? above : bottom);
      pen.fillRect(edge(row), from, Math.max(1 / scale, edge(row + 1) - edge(row)), to - from + 1);
    }
    above = top <= bottom ? top : NaN;
    below = top <= bottom ? bottom : NaN;
    top = Infinity;
    bottom = -Infinity;
  }
}

class Lane extends Row {
  #scale = null;
  #sign = 1;

  constructor(view, spec) {
    const info = signalInfo(spec.series.name);
    super(view, HEIGHTS_PX.get(spec.series.name) ?? 64, info.hue);
    this.info = info;
    this.node.style.flex = `${spec.series.name === "ecg" ? 3 : 1} 0 0`;
    this.node.style.maxHeight = "340px";
    set(this.node, { "data-signal": spec.series.name });
  }

  draw(pen, frame, answer, gain, calipers, hasBeats, bandsHz) {
    const { series, shown, title } = this.spec;
    const { channels } = series;
    const wave = answer?.waves[series.id] ?? {};
    const [blocks, envelopes] = [(wave.blocks ?? []).map((block) => ({ ...block, channels })), wave.envelopes ?? []];
    // Only a close view is made from the samples. Any other is filtered.
    const band = (answer?.query.filtered || !wave.blocks) && bandsHz[series.name];
    const sources = hasBeats ? BEATS.get(series.name) ?? [] : [];
    this.#fit(frame, blocks, envelopes, gain, Boolean(band), sources.length * LABEL_PX);

    if (hasGrid(series)) drawGrid(pen, { ...frame, middle: 0, pxPerUnit: MM_PER_MV * PX_PER_MM });
    pen.fillStyle = "#141a21";
    if (!hasGrid(series) || frame.pxPerS < 13) {
      for (const { t } of this.ticks(frame)) pen.fillRect(Math.round(xOf(frame, t)), 0, 1, frame.height);
    }
    for (const [left, right] of drawGaps(pen, frame, series, answer?.marks ?? [], "#11161cdd")) {
      pen.fillStyle = "#98a5b3";
      if (right - left > 90) pen.fillText("No samples", (left + right) / 2 - 30, frame.height / 2);
    }
    for (const channel of shown) {
      pen.fillStyle = shown.length > 1 ? AXES[channel % AXES.length] : this.surface.colour;
      for (const envelope of envelopes) drawEnvelope(pen, frame, envelope, channels.length, channel);
      drawWave(pen, frame, blocks, channel, pen.fillStyle, series.name === "ecg" && frame.pxPerS > 60 ? 1.3 : 1);
      if (shown.length > 1) pen.fillText(channels[channel], frame.width - 60 * (shown.length - channel), frame.height / 2, 56);
    }
    sources.forEach((source, n) => this.#beats(pen, { ...frame, top: n * LABEL_PX }, answer, source));
    if (blocks.length || envelopes.length) this.#bar(pen, frame);
    if (calipers?.key === this.spec.key) drawCalipers(pen, frame, calipers, series.unit);

    const speed = Number((frame.pxPerS / PX_PER_MM).toPrecision(2));
    this.name(title, ...[
      hasGrid(series) && `${speed >= 1 ? `${this.view.isPaper ? MM_PER_S : speed} mm/s, ` : ""}${gain} mm/mV`,
      band ? `${band.join("–")} Hz${frame.pxPerUnit < 0 ? ", inverted" : ""}` : series.name in bandsHz && "unfiltered",
      wave.rates_hz?.length && `sampled at ${[...new Set([wave.rates_hz[0], wave.rates_hz.at(-1)])].join("–")} Hz`,
    ].filter(Boolean).slice(0, Math.floor(frame.height / 14) - 1));
  }

  /** The scale changes only when the old one no longer serves, so that a wave holds still. */
  #fit(frame, blocks, envelopes, gain, isFiltered, labelPx) {
    const { series, shown } = this.spec;
    const all = [...blocks, ...envelopes.map(asBlock(series.channels))];
    const extents = shown.map((channel) => extentOf(all, channel, frame.fromS, frame.toS)).filter(Boolean);
    const roomPx = frame.height - labelPx - 6;
    const fixed = hasGrid(series) ? roomPx / gain / PX_PER_MM : null;
    if (extents.length) {
      const low = Math.min(...extents.map(({ middle, range }) => middle - range / 2));
      const high = Math.max(...extents.map(({ middle, range }) => middle + range / 2));
      const least = ["mV", "g"].includes(series.unit) && !isOther(series) ? this.info.least : 0;
      const wanted = { middle: (low + high) / 2, range: fixed ?? (Math.max(1.25 * (high - low), least ?? 0) || 1) };
      const old = this.#scale && { ...this.#scale, range: fixed ?? this.#scale.range };
      const slack = old && Math.max((old.range - high + low) / 2, fixed ? 0.1 * fixed : -Infinity);
      const serves = old && Math.abs(old.middle - wanted.middle) <= slack && wanted.range > 0.6 * old.range;
      this.#scale = serves ? old : wanted;
    }
    if (this.info.pulse && blocks.length && frame.toS - frame.fromS > 3) {
      const trace = { each: (...span) => eachSample(blocks, ...span) };
      this.#sign = chooseGain(trace, shown[0], frame.fromS, frame.toS, this.info, this.#scale?.signed)?.sign ?? this.#sign;
      if (this.#scale) this.#scale.signed = { sign: this.#sign };
    }
    frame.pxPerUnit = ((isFiltered ? this.#sign : 1) * roomPx) / (fixed ?? this.#scale?.range ?? 1);
    frame.middle = (this.#scale?.middle ?? 0) + labelPx / 2 / frame.pxPerUnit;
  }

  #beats(pen, frame, answer, source) {
    const { device } = this.spec.series;
    const own = this.view.bed.series.find((s) => s.kind === "beat" && s.name === source && s.device === device);
    const gaps = gapsOf(this.spec.series, answer?.marks ?? []);
    const beats = (answer?.beats[own?.id] ?? []).map(([t, label], n, all) =>
      ({ t, label, isAfterGap: gaps.some((gap) => gap.t < t && gap.stop_s > all[n - 1]?.[0]) }));
    const colour = getComputedStyle(this.node).getPropertyValue(`--${source}`) || this.surface.colour;
    drawBeats(pen, frame, beats, { intervals: source === "ecg" || source === "fetal", colour });
  }

  #bar(pen, frame) {
    const pxPerUnit = Math.abs(frame.pxPerUnit);
    const size = barFor((0.8 * frame.height) / pxPerUnit);
    const top = frame.height - 2 - size * pxPerUnit;
    const text = `${size} ${this.spec.series.unit}`;
    pen.fillStyle = "#000b";
    pen.fillRect(4, frame.height - 13, pen.measureText(text).width + 6, 12);
    pen.fillStyle = "#98a5b3";
    pen.fillRect(1, top, 2, size * pxPerUnit);
    pen.fillText(text, 7, frame.height - 7);
  }
}

export class Waves extends Stack {
  feed = new Feed("waves");
  gain = MM_PER_MV;
  isFiltered = true;
  bandsHz = {};
  /** By lane, where the user has departed from the usual choice. */
  #chosen = new Map();
  #held = null;

  constructor(parent, menu, view) {
    super(parent, view, (spec) => new Lane(view, spec));
    this.menu = new List(menu, ({ key, title }) => {
      const box = set(el("input"), { type: "checkbox" });
      box.onchange = () => this.#chosen.set(key, box.checked) && view.change({});
      return { node: el("li", el("label", box, title)), update: (spec) => (box.checked = this.#isShown(spec)) };
    });
  }

  get range() {
    return [this.view.fromS, this.view.toS];
  }

  /** The lanes decide whether there is a scroll bar, and so how much time fits at 25 mm/s. */
  layOut() {
    const lanes = lanesOf(this.view.bed);
    this.menu.update(lanes);
    this.rows.update(lanes.filter((spec) => this.#isShown(spec)));
    this.node.style.setProperty("--scrollbar", `${this.rows.node.offsetWidth - this.rows.node.clientWidth}px`);
    this.view.widthPx = this.widthPx || this.view.widthPx;
  }

  paint() {
    const { view, feed } = this;
    const lanes = [...this.rows];
    this.#ask([...new Set(lanes.map((lane) => lane.spec.series.id))]);
    for (const lane of lanes) {
      const hasBeats = lane === lanes.find(({ spec }) => spec.series.id === lane.spec.series.id);
      lane.paint(...this.range, feed.answer, this.gain, view.calipers, hasBeats, this.bandsHz);
    }
    this.paintFrame(feed.answer?.marks, null);
  }

  anchorAt(event) {
    return this.timeAt(event);
  }

  drag(last, event) {
    this.view.show(this.view.momentS + this.timeAt(last) - this.timeAt(event));
  }

  grab(event) {
    const lane = [...this.rows].find(({ plot }) => event.clientY < plot.getBoundingClientRect().bottom);
    this.#held = lane && { lane, ...grabCalipers(this.view.calipers, lane.spec.key, lane.frame, this.#pointAt(lane, event)) };
  }

  measure(event) {
    if (this.#held) this.view.change({ calipers: this.#held.moveTo(this.#pointAt(this.#held.lane, event)) });
  }

  #pointAt({ plot, frame }, event) {
    const y = Math.max(0, Math.min(frame.height, event.clientY - plot.getBoundingClientRect().top));
    return { t: this.timeAt(event), value: frame.middle - (y - frame.height / 2) / frame.pxPerUnit };
  }

  #isShown({ key, isUsual }) {
    return this.#chosen.get(key) ?? isUsual;
  }

  /** For more than is shown, so that a short drag needs nothing new. */
  #ask(series) {
    const { bed, fromS, toS, spanS, widthPx } = this.view;
    const last = this.feed.query;
    const isSame = last && String(last.series) === String(series) && last.filtered === this.isFiltered &&
      Math.abs(Math.log(last.span_s / spanS)) < 0.1 && last.span_s > CLOSE_S === spanS > CLOSE_S &&
      last.from_s <= fromS && last.to_s >= toS && last.known_s >= Math.min(toS + 60, bed.last_s);
    if (isSame) return;
    const spareS = spanS > CLOSE_S ? spanS / 4 : Math.min(spanS / 5, (CLOSE_S - spanS) / 4);
    this.feed.want({
      bed: bed.id,
      from_s: fromS - spareS,
      to_s: toS + spareS,
      columns: Math.min(8192, Math.ceil(widthPx * (1 + (2 * spareS) / spanS))),
      series,
      filtered: this.isFiltered,
      span_s: spanS,
      known_s: bed.last_s,
    });
  }
}
