// The two charts of the bed view.

import { Chart } from "./chart.js";
import { el, set, setText } from "./dom.js";
import { MAIN_VITALS, vitalInfo } from "./names.js";

const SPANS_MIN = [5, 10, 30, 60];

class Panel {
  chart = new Chart();
  #drawn = null;

  constructor(title, store, rowsOf, spanMin) {
    Object.assign(this, { store, rowsOf, spanMin });
    this.span = set(el("button"), { title: "Change the time shown" });
    this.span.onclick = () => {
      this.spanMin = SPANS_MIN[(SPANS_MIN.indexOf(this.spanMin) + 1) % SPANS_MIN.length];
    };
    const canvas = set(this.chart.surface.node, { role: "img", "aria-label": title });
    this.node = el("section.panel.chart", el("h2", title, this.span), el("div.paper", canvas));
  }

  update(nowS) {
    const [endS, spanS] = [Math.floor(nowS), this.spanMin * 60];
    if (this.#drawn === `${endS} ${spanS}`) return;
    this.#drawn = `${endS} ${spanS}`;
    setText(this.span, `${this.spanMin} min`);
    const rows = this.rowsOf(this.store.trends, endS - spanS);
    this.node.hidden = !rows.length;
    this.chart.show(rows, endS, spanS);
  }

  close() {
    this.chart.surface.close();
  }
}

export const trendPanel = (store) => new Panel("Trends", store, trendRows, 5);
export const fetalPanel = (store) => new Panel("Fetal rate strip", store, fetalRows, 10);

function seriesOf(trends, ...names) {
  return names.flatMap((name, index) =>
    trends.has(name) ? [{ ...vitalInfo(name), values: trends.get(name), dashed: index > 0 }] : []);
}

/** The ends of an axis, in tens, that hold `least` and all that is shown. */
function extent(series, fromS, least) {
  let [low, high] = least;
  for (const { values } of series) {
    for (const [second, value] of values) {
      if (second >= fromS) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  return [Math.floor(low / 10) * 10, Math.ceil(high / 10) * 10];
}

function trendRows(trends, fromS) {
  return [["heart_rate", "pulse_rate"], ["spo2"], ["resp_rate"]].flatMap((names) => {
    const series = seriesOf(trends, ...names);
    const ticks = extent(series, fromS, MAIN_VITALS.get(names[0]).range);
    return series.length ? [{ series, ticks, weight: 1 }] : [];
  });
}

/** A cardiotocograph's fixed scale, with the normal baseline shaded. */
function fetalRows(trends, fromS) {
  if (!trends.has("fetal_heart_rate")) return [];
  const series = seriesOf(trends, "fetal_heart_rate", "maternal_heart_rate");
  const rate = { series, ticks: [50, 80, 110, 160, 210], band: [110, 160], weight: 3 };
  const uterine = seriesOf(trends, "uterine_activity");
  if (!uterine.length) return [rate];
  return [rate, { series: uterine, ticks: extent(uterine, fromS, [0, 10]), weight: 1 }];
}
