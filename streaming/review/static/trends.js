// Vitals against time: the whole recording on top, and the minutes around the moment below.

import { Feed } from "./data.js";
import { set } from "./dom.js";
import { drawGaps } from "./marks.js";
import { MAIN_VITALS, signalInfo, signalOrder, vitalInfo } from "./names.js";
import { Row, Stack } from "./stack.js";
import { xOf, yOf } from "./strip.js";
import { figure, unitOf } from "./values.js";

const [LOW, HIGH, SUM, KNOWN, TOLD, FIGURES] = [0, 1, 2, 3, 4, 5];
const JOIN_S = 2.5;
const GOOD = 0.8;
const [AROUND_S, FETAL_S] = [600, 1200];
const QUALITIES = new Map(Object.entries({ ecg: "ecg_quality", ppg: "ppg_quality", abdominal: "fetal_quality" }));
const FETAL = ["fetal_heart_rate", "maternal_heart_rate"];

/** The cells of a span in which the gateway said anything, each with the time of its middle. */
function cellsOf(trend, { fromS, toS }) {
  const cells = [];
  for (let row = 0; row < (trend?.rows ?? 0); row++) {
    const { data, width_s: widthS } = trend;
    const t = trend.t + (row + 0.5) * widthS;
    const at = row * FIGURES;
    if (!data[at + TOLD] || t + widthS < fromS || t - widthS > toS) continue;
    cells.push({ t, low: data[at + LOW], high: data[at + HIGH], sum: data[at + SUM], known: data[at + KNOWN], told: data[at + TOLD] });
  }
  return cells;
}

const total = (cells, key) => cells.reduce((sum, cell) => sum + cell[key], 0);
const least = (cells) => cells.reduce((low, cell) => Math.min(low, cell.low), Infinity);
const most = (cells) => cells.reduce((high, cell) => Math.max(high, cell.high), -Infinity);

/** Round ends that hold all the values. */
function ticksFor(cells, usual = []) {
  const [low, high] = [Math.min(least(cells), usual[0] ?? Infinity), Math.max(most(cells), usual[1] ?? -Infinity)];
  if (low > high) return [0, 1];
  const step = 10 ** Math.floor(Math.log10((high - low || Math.abs(high) || 1) / 2));
  const ends = [Math.floor(low / step), Math.max(Math.ceil(high / step), Math.floor(low / step) + 1)];
  return ends.map((steps) => Number((steps * step).toPrecision(6)));
}

/** The mean as a line, in a band from the least to the greatest, so that no extreme is lost. */
class Trend extends Row {
  constructor(view, spec) {
    super(view, spec.heightPx, vitalInfo(spec.series[0].name).hue);
    set(this.node, { "data-trend": spec.series[0].name });
  }

  draw(pen, frame, answer) {
    const { series, ticks: fixed, usual, band } = this.spec;
    const trends = series.map(({ id }) => answer?.trends[id]);
    const lines = trends.map((trend) => cellsOf(trend, frame).filter((cell) => cell.known));
    const ticks = fixed ?? ticksFor(lines.flat(), usual ?? MAIN_VITALS.get(series[0].name)?.range);
    const [low, high] = [ticks[0], ticks.at(-1)];
    Object.assign(frame, { middle: (low + high) / 2, pxPerUnit: (frame.height - 6) / (high - low) });
    pen.fillStyle = "#131b23";
    if (band) pen.fillRect(0, yOf(frame, band[1]), frame.width, (band[1] - band[0]) * frame.pxPerUnit);
    pen.fillStyle = "#1c242d";
    for (const { t } of this.ticks(frame)) pen.fillRect(Math.round(xOf(frame, t)), 0, 1, frame.height);
    for (const tick of ticks.slice(1, -1)) pen.fillRect(0, Math.round(yOf(frame, tick)), frame.width, 1);
    const colours = series.map(({ name }) => getComputedStyle(this.node).getPropertyValue(`--${vitalInfo(name).hue}`));
    for (let n = lines.length - 1; n >= 0; n--) this.#line(pen, frame, lines[n], trends[n]?.width_s, colours[n], n > 0);

    const label = (text, right, y, colour) => {
      const width = pen.measureText(text).width + 6;
      pen.fillStyle = "#000b";
      pen.fillRect(right - width, y - 5, width, 10);
      pen.fillStyle = colour;
      pen.fillText(text, right - width + 3, y + 1);
      return width;
    };
    pen.font = "10px sans-serif";
    for (const tick of ticks) label(tick, frame.width, Math.max(5, Math.min(frame.height - 6, yOf(frame, tick))), "#98a5b3");
    let right = frame.width - 30;
    series.forEach(({ name, device }, n) => {
      const isTwin = series.some((other, m) => m !== n && other.name === name);
      if (n) right -= label(`${vitalInfo(name).title}${isTwin ? ` (${device})` : ""}`, right, 5, colours[n]);
    });
    this.name(`${vitalInfo(series[0].name).title} ${unitOf(series[0])}`, ...(answer ? this.#summary(lines[0], frame) : []));
  }

  #summary(cells, { fromS, toS, height }) {
    if (!cells.length) return ["no value"];
    const { bed } = this.view;
    const known = total(cells, "known");
    const [mean, low, high] = [total(cells, "sum") / known, least(cells), most(cells)].map((v) => figure(this.spec.series[0], v));
    const share = Math.min(1, known / (Math.min(toS, bed.last_s) - Math.max(fromS, bed.first_s)));
    const lines = [low === high ? mean : `${low}–${high}, mean ${mean}`, `known ${Math.floor(100 * share)} %`];
    return lines.slice(0, height > 38 ? 2 : 1);
  }

  #line(pen, frame, cells, widthS, colour, isLesser) {
    const widthPx = widthS * frame.pxPerS;
    const y = (value) => Math.max(1, Math.min(frame.height - 1, yOf(frame, value)));
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: isLesser || widthPx < 2 ? 1 : 1.3, globalAlpha: isLesser ? 0.2 : 0.4 });
    for (const { t, low, high } of cells) {
      if (y(low) - y(high) > 1) pen.fillRect(Math.round(xOf(frame, t) - widthPx / 2), y(high), Math.ceil(widthPx), y(low) - y(high));
    }
    pen.globalAlpha = isLesser ? 0.6 : 1;
    pen.beginPath();
    cells.forEach(({ t, sum, known }, n) => {
      const x = xOf(frame, t);
      if (!(t - cells[n - 1]?.t < Math.max(JOIN_S, 1.5 * widthS))) pen.moveTo(x - Math.max(1, widthPx / 2), y(sum / known));
      pen.lineTo(x, y(sum / known));
    });
    pen.stroke();
    pen.globalAlpha = 1;
  }
}

/** One signal: in its colour as far as its quality goes, red for the rest, and dark in a gap. */
class Ribbon extends Row {
  constructor(view, spec) {
    super(view, 14, signalInfo(spec.wave.name).hue);
    set(this.node, { "data-ribbon": spec.wave.name });
  }

  draw(pen, frame, answer) {
    if (!answer) return;
    const { wave, series: [quality] } = this.spec;
    const trend = answer.trends[quality?.id];
    const cells = cellsOf(trend, frame);
    const [top, height] = [2, frame.height - 4];
    Object.assign(pen, { fillStyle: this.surface.colour, globalAlpha: 0.2 });
    pen.fillRect(0, top, frame.width, height);
    for (const { t, sum, told } of cells) {
      const [left, right] = [-0.5, 0.5].map((side) => Math.round(xOf(frame, t + side * trend.width_s)));
      Object.assign(pen, { fillStyle: this.surface.colour, globalAlpha: 0.35 });
      pen.fillRect(left, top, right - left, height);
      Object.assign(pen, { fillStyle: "#e0452f", globalAlpha: 1 });
      if (sum / told < GOOD) pen.fillRect(left, top, right - left, height * (1 - sum / told));
    }
    pen.globalAlpha = 1;
    drawGaps(pen, frame, wave, answer.marks, "#11161c");
    const mean = total(cells, "sum") / total(cells, "told");
    this.name(signalInfo(wave.name).title, cells.length ? `quality ${mean.toFixed(2)}` : "");
  }
}

const named = (bed, ...names) => names.flatMap((name) => bed.series.filter((s) => s.kind === "vital" && s.name === name));
const rowsFor = (bed, heightPx, names, more = {}) => {
  const series = named(bed, ...names);
  return series.length ? [{ key: `${bed.id} ${series.map(({ id }) => id)} ${heightPx}`, series, heightPx, ...more }] : [];
};

class Trends extends Stack {
  feed = new Feed("trends");

  constructor(parent, view) {
    super(parent, view, (spec) => new (spec.wave ? Ribbon : Trend)(view, spec));
  }

  paint() {
    const { view, specs } = this;
    this.node.parentNode.hidden = !specs;
    if (!specs) return;
    this.rows.update(specs);
    const [fromS, toS] = this.range;
    this.feed.want({
      bed: view.bed.id,
      from_s: fromS,
      to_s: toS,
      columns: Math.max(1, this.widthPx),
      series: specs.flatMap(({ series }) => series.map(({ id }) => id)),
      known_s: Math.min(toS + 60, view.bed.last_s),
    });
    for (const row of this.rows) row.paint(fromS, toS, this.feed.answer);
    this.paintFrame(this.feed.answer?.marks, [view.fromS, view.toS]);
  }

  anchorAt() {
    return null;
  }

  press(event) {
    this.view.show(this.timeAt(event), undefined, true);
  }
}

export class Overview extends Trends {
  get range() {
    return [this.view.bed.first_s, this.view.bed.last_s];
  }

  get specs() {
    const { bed } = this.view;
    const waves = bed.series.filter(({ kind, name }) => kind === "raw" && !name.startsWith("channel "));
    const heart = named(bed, "heart_rate", "pulse_rate").length ? ["heart_rate", "pulse_rate"] : [];
    return [
      ...rowsFor(bed, named(bed, FETAL[0]).length ? 46 : 64, heart),
      ...rowsFor(bed, 30, ["spo2"]),
      ...rowsFor(bed, 30, ["resp_rate"]),
      ...rowsFor(bed, 42, heart.length ? FETAL.slice(0, 1) : FETAL),
      ...waves.sort((a, b) => signalOrder(a.name, b.name)).map((wave) => ({
        key: `wave ${wave.id}`,
        wave,
        series: named(bed, QUALITIES.get(wave.name)).filter(({ device }) => device === wave.device),
      })),
    ];
  }

  drag(_, event) {
    this.view.show(this.timeAt(event));
  }
}

/** A cardiotocograph's strip for a fetal recording, and the vitals that the user has chosen. */
export class Around extends Trends {
  chosen = new Set();
  #hasChosen = false;

  constructor(parent, view) {
    super(parent, view);
    this.marks.node.hidden = true;
  }

  get range() {
    const { bed, momentS, spanS, wholeS } = this.view;
    const halfS = Math.min(wholeS, Math.max(spanS, named(bed, FETAL[0]).length ? FETAL_S : AROUND_S)) / 2;
    const middleS = Math.max(bed.first_s + halfS, Math.min(bed.last_s - halfS, momentS));
    return [middleS - halfS, middleS + halfS];
  }

  get specs() {
    const { bed } = this.view;
    const strip = { ticks: [50, 80, 110, 160, 210], band: [110, 160] };
    const fetal = named(bed, FETAL[0]).length ? [...rowsFor(bed, 110, FETAL, strip), ...rowsFor(bed, 34, ["uterine_activity"], { usual: [0, 10] })] : [];
    const specs = [...fetal, ...[...this.chosen].flatMap((name) => rowsFor(bed, 56, [name]))];
    return specs.length ? specs : null;
  }

  /** For a recording so long that the overview cannot show single minutes. */
  chooseUsual() {
    const { bed, wholeS } = this.view;
    const [rate] = named(bed, "heart_rate", "pulse_rate");
    if (this.#hasChosen || !rate || wholeS < 2 * AROUND_S || named(bed, FETAL[0]).length) return;
    this.chosen.add(rate.name);
    this.#hasChosen = true;
  }

  drag(last, event) {
    this.view.show(this.view.momentS + this.timeAt(last) - this.timeAt(event));
  }
}
