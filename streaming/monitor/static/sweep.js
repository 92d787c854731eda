// A wave, written from left to right behind an erase bar.
//
// A moment has the same place in every lane, however late its samples come. Each animation frame
// paints only the few columns that have changed.

import { Surface } from "./dom.js";
import { chooseGain } from "./gain.js";

const PX_PER_S = 96 * (25 / 25.4); // 25 mm/s, on a screen of 96 px to the inch.
const [MIN_SPAN_S, MAX_SPAN_S] = [4, 11];
const BAR_S = 0.15;
const MARK_PX = 11;
const DELAY_STEP_S = 0.4;
const MAX_DELAY_S = 5;

export class Sweep {
  surface = new Surface(() => this.#restart());
  trace = null;
  channel = 0;
  gain = null;
  #delayS = null;
  #wantedDelayS = 0;
  #cursorS = -Infinity;
  #paintedS = -Infinity;
  #judgedS = -Infinity;
  #marked = null;

  /** `marks` leaves room above the wave for beat marks. */
  constructor(info, { marks, linePx }) {
    Object.assign(this, { info, marks, linePx });
  }

  get pxPerS() {
    return this.surface.width / this.spanS;
  }

  get spanS() {
    const { width, scale } = this.surface;
    return Math.max(MIN_SPAN_S, Math.min(MAX_SPAN_S, width / scale / PX_PER_S));
  }

  /** The pixels that `gain.range` takes. */
  get wavePx() {
    return this.surface.height - (this.marks ? MARK_PX + 2 : 4) * this.surface.scale;
  }

  show(trace, channel) {
    if (trace === this.trace && channel === this.channel) return;
    Object.assign(this, { trace, channel, gain: null });
    this.surface.pen.clearRect(0, 0, this.surface.width, this.surface.height);
    this.#delayS = null;
    this.#restart();
  }

  draw(nowS, beats = []) {
    if (!this.trace || !this.surface.width) return;
    if (Math.abs(nowS - this.#judgedS) >= 1) this.#judge(nowS);
    this.#delayS += Math.max(-0.003, Math.min(0.006, this.#wantedDelayS - this.#delayS));
    const cursorS = (this.#cursorS = nowS - this.#delayS);
    const oldestS = cursorS + BAR_S - this.spanS;

    // What came too late for the cursor is filled in behind it.
    let fromS = Math.min(this.#paintedS, cursorS);
    const unmarked = beats[beats.lastIndexOf(this.#marked) + 1];
    if (unmarked) fromS = Math.min(fromS, unmarked.t - BAR_S);
    this.#marked = beats.at(-1);
    this.#paint(Math.max(fromS - BAR_S / 4, oldestS), cursorS + BAR_S, beats);
    this.#paintedS = Math.max(Math.min(cursorS, this.trace.latest.end), nowS - MAX_DELAY_S);
  }

  #restart() {
    this.#paintedS = this.#judgedS = -Infinity;
  }

  #judge(nowS) {
    this.#judgedS = nowS;
    const steps = Math.max(1, Math.ceil((this.trace.lagS + 0.03) / DELAY_STEP_S));
    this.#wantedDelayS = Math.min(steps * DELAY_STEP_S, MAX_DELAY_S);
    this.#delayS ??= this.#wantedDelayS;
    const fromS = nowS - this.#delayS - this.spanS;
    const gain = chooseGain(this.trace, this.channel, fromS, nowS, this.info, this.gain);
    if (gain !== this.gain) this.#paintedS = -Infinity;
    this.gain = gain;
  }

  /** Clears and draws the columns between two times, on either side of the wrap. */
  #paint(fromS, toS, beats) {
    const { pen, width, height } = this.surface;
    const { spanS, pxPerS } = this;
    for (let lap = Math.floor(fromS / spanS); lap * spanS < toS; lap++) {
      const originS = lap * spanS;
      const left = Math.max(0, Math.floor((fromS - originS) * pxPerS));
      const right = Math.min(width, Math.floor((toS - originS) * pxPerS));
      pen.save();
      pen.beginPath();
      pen.rect(left, 0, right - left, height);
      pen.clip();
      pen.clearRect(left, 0, right - left, height);
      // A little more than shows, so that the line joins what is there.
      const spareS = 2 / this.trace.latest.rate + (4 * this.surface.scale) / pxPerS;
      const startS = originS + left / pxPerS - spareS;
      const endS = Math.min(originS + right / pxPerS + spareS, this.#cursorS);
      if (this.gain) this.#line(originS, startS, endS);
      for (const beat of beats) {
        if (beat.t > startS - 0.1 && beat.t <= endS) this.#mark((beat.t - originS) * pxPerS, beat);
      }
      pen.restore();
    }
  }

  #line(originS, startS, endS) {
    const { pen, height, scale, colour } = this.surface;
    const { middle, range, sign } = this.gain;
    const { pxPerS, wavePx } = this;
    const centre = height - 2 * scale - wavePx / 2;
    let isDown = false;
    pen.beginPath();
    this.trace.each(this.channel, startS, endS, (timeS, value) => {
      const x = (timeS - originS) * pxPerS;
      const y = centre - Math.max(-0.5, Math.min(0.5, (sign * (value - middle)) / range)) * wavePx;
      if (Number.isFinite(value)) pen[isDown ? "lineTo" : "moveTo"](x, y);
      isDown = Number.isFinite(value);
    });
    Object.assign(pen, { strokeStyle: colour, lineWidth: this.linePx * scale, lineJoin: "round" });
    pen.stroke();
  }

  /** A tick, or the letter of a beat that is not normal. */
  #mark(x, { label }) {
    const { pen, scale } = this.surface;
    pen.fillStyle = "#e8edf2";
    if (label && !["normal", "N", "first"].includes(label)) {
      Object.assign(pen, { font: `bold ${MARK_PX * scale}px sans-serif`, textAlign: "center" });
      pen.fillText(label[0].toUpperCase(), x, (MARK_PX - 1) * scale);
    } else {
      pen.fillRect(Math.round(x - scale), 2 * scale, 2 * scale, 6 * scale);
    }
  }
}
