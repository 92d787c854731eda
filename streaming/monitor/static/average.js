// The averaged beat, on ECG paper, with the marks between which the gateway measures intervals.

import { Surface, el, set, setText } from "./dom.js";
import { signalInfo, words } from "./names.js";
import { MM_PER_MV, MM_PER_S, drawGrid, drawWave, extentOf, freshPen, xOf } from "./strip.js";

/** A gateway renews it every few seconds, for as long as there are clean beats. */
const STALE_S = 15;
const CAPTION_PX = 16;

export class AveragePanel {
  surface = new Surface(() => this.#paint());
  #shown = {};

  constructor() {
    this.caption = el("p.caption");
    const canvas = set(this.surface.node, { role: "img", "aria-label": "Averaged beat" });
    this.node = el("section.panel.average", el("h2", "Averaged beat"), el("div.paper", canvas), this.caption);
    this.node.hidden = true;
  }

  /** It is of the first lane that has one, and in that lane's channel. */
  update(averages, lanes, nowS) {
    const lane = [...lanes].find(({ wave }) => averages.some(({ key }) => key === wave.signal));
    this.node.hidden = !lane;
    if (!lane) return;
    const block = averages.find(({ key }) => key === lane.wave.signal);
    const isLive = nowS - block.heard_s < STALE_S && !lane.node.hasAttribute("data-stale");
    const channel = lane.sweep.channel % block.channels.length;
    const name = block.key === "ecg" ? `ECG ${words(block.channels[channel])}` : signalInfo(block.key).title;
    setText(this.caption, isLive ? `${name} · ${block.beats} beats` : "No recent clean beats");
    const state = `${isLive} ${block.key} ${block.heard_s} ${channel}`;
    if (state === this.#shown.state) return;
    this.#shown = { state, block: isLive ? block : null, channel };
    this.#paint();
  }

  close() {
    this.surface.close();
  }

  #paint() {
    if (!this.surface.width) return;
    const pen = freshPen(this.surface);
    const { block, channel } = this.#shown;
    const spanS = block && block.rows / block.rate;
    const extent = block && extentOf([block], channel, 0, spanS);
    if (!extent) return;
    const [width, height] = [this.surface.width, this.surface.height].map((px) => px / this.surface.scale);
    const fitted = (height - CAPTION_PX) / (extent.range || 1);
    const isPaper = block.key === "ecg" && block.unit === "mV";
    // The paper is enlarged as far as the beat fits, and its squares stay 40 ms by 0.1 mV.
    const pxPerS = isPaper ? Math.min(width / spanS, (fitted / MM_PER_MV) * MM_PER_S) : width / spanS;
    const pxPerUnit = isPaper ? (pxPerS / MM_PER_S) * MM_PER_MV : fitted;
    const fromS = (spanS - width / pxPerS) / 2;
    const frame = { left: 0, top: 0, width, height, fromS, pxPerS, pxPerUnit, middle: extent.middle };
    if (isPaper) drawGrid(pen, frame);
    const style = getComputedStyle(this.node);
    pen.fillStyle = style.getPropertyValue("--dim");
    for (const timeS of block.marks_s) pen.fillRect(Math.round(xOf(frame, timeS)), height - 9, 1, 9);
    drawWave(pen, frame, [block], channel, style.getPropertyValue(`--${signalInfo(block.key).hue}`));
  }
}
