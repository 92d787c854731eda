// Vitals against time: the trends, and the fetal rate strip.

import { Surface } from "./dom.js";

const [LEFT, RIGHT, BOTTOM] = [30, 8, 16];
const [GRID, TEXT] = ["#27303a", "#98a5b3"];
const JOIN_S = 2;

export class Chart {
  surface = new Surface(() => this.#paint());
  #drawing = null;

  /**
   * `rows` share a time axis. Each has `series` of `{values, hue, title, dashed}`, `ticks` from
   * its lowest value to its highest, a `weight`, and perhaps a shaded `band`.
   */
  show(rows, endS, spanS) {
    this.#drawing = { rows, endS, spanS };
    this.#paint();
  }

  #paint() {
    const { pen, scale } = this.surface;
    if (!this.#drawing || !this.surface.width) return;
    const { rows, spanS } = this.#drawing;
    const [width, height] = [this.surface.width / scale, this.surface.height / scale];
    pen.setTransform(scale, 0, 0, scale, 0, 0);
    pen.clearRect(0, 0, width, height);
    Object.assign(pen, { font: "11px sans-serif", textBaseline: "middle", lineJoin: "round" });
    const x = (agoS) => width - RIGHT - (agoS / spanS) * (width - LEFT - RIGHT);
    const agesS = Array.from({ length: 11 }, (_, index) => (index * spanS) / 10);

    const weights = rows.reduce((sum, row) => sum + row.weight, 0);
    let top = 0;
    for (const row of rows) {
      const bottom = top + ((height - BOTTOM) * row.weight) / weights;
      this.#row(row, x, agesS, top + 7, bottom - 7);
      top = bottom;
    }
    pen.fillStyle = TEXT;
    const every = width < 300 ? 5 : 2;
    for (const agoS of agesS.filter((_, index) => index % every === 0)) {
      pen.textAlign = agoS ? "center" : "right";
      pen.fillText(agoS ? `−${agoS / 60} min` : "now", x(agoS), height - 7);
    }
  }

  #row({ series, ticks, band }, x, agesS, top, bottom) {
    const { pen } = this.surface;
    const [low, high] = [ticks[0], ticks.at(-1)];
    const [left, right] = [x(agesS.at(-1)), x(0)];
    const y = (value) => bottom - Math.min(1, Math.max(0, (value - low) / (high - low))) * (bottom - top);
    pen.fillStyle = "#1c242d";
    if (band) pen.fillRect(left, y(band[1]), right - left, y(band[0]) - y(band[1]));
    pen.fillStyle = GRID;
    for (const agoS of agesS) pen.fillRect(Math.round(x(agoS)), top, 1, bottom - top);
    for (const tick of ticks) pen.fillRect(left, Math.round(y(tick)), right - left, 1);
    Object.assign(pen, { fillStyle: TEXT, textAlign: "right" });
    for (const tick of ticks) pen.fillText(tick, left - 5, y(tick));

    const colourOf = (hue) => getComputedStyle(this.surface.node).getPropertyValue(`--${hue}`);
    for (const { values, hue, dashed } of series) {
      Object.assign(pen, { strokeStyle: colourOf(hue), lineWidth: dashed ? 1 : 1.5 });
      pen.setLineDash(dashed ? [3, 3] : []);
      this.#line(values, x, y);
    }
    let legend = left + 1;
    for (const { hue, title, dashed } of series) {
      const text = `${title}${dashed ? " ┄" : ""}`;
      const width = pen.measureText(text).width + 8;
      pen.clearRect(legend, top + 1, width, 13);
      Object.assign(pen, { fillStyle: colourOf(hue), textAlign: "left" });
      pen.fillText(text, legend + 4, top + 8);
      legend += width;
    }
  }

  #line(values, x, y) {
    const { pen } = this.surface;
    const { endS, spanS } = this.#drawing;
    let lastS = -Infinity;
    pen.beginPath();
    for (let second = endS - spanS; second <= endS; second++) {
      if (!values.has(second)) continue;
      const point = [x(endS - second), y(values.get(second))];
      if (second - lastS > JOIN_S) pen.moveTo(point[0] - 0.5, point[1]);
      pen.lineTo(...point);
      lastS = second;
    }
    pen.stroke();
  }
}
