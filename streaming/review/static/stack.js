// Rows on one time axis, and what a pointer does to them.

import { List, Surface, el, set } from "./dom.js";
import { drawMarks } from "./marks.js";
import { freshPen, xOf } from "./strip.js";

const DRAG_PX = 4;

/** A name and a canvas. A subclass draws in `draw(pen, frame, ...)`. */
export class Row {
  head = el("div.head");

  constructor(view, heightPx, hue = "plain") {
    this.view = view;
    this.surface = new Surface(() => {
      this.painted = null;
      view.change({});
    });
    this.plot = el("div.plot", this.surface.node);
    this.node = el(`div.row.${hue}`, this.head, this.plot);
    this.node.style.setProperty("--height", `${heightPx}px`);
    set(this.node, { "data-thin": heightPx < 26 });
  }

  /** Draws again only if one of its arguments, or its size, has changed. */
  paint(fromS, toS, ...more) {
    const { width, height, scale } = this.surface;
    const inputs = [width, height, fromS, toS, this.view.bed, ...more];
    if (!width || inputs.every((input, index) => input === this.painted?.[index])) return;
    this.painted = inputs;
    this.frame = { left: 0, top: 0, width: width / scale, height: height / scale, fromS, toS };
    this.frame.pxPerS = this.frame.width / (toS - fromS);
    this.draw(freshPen(this.surface), this.frame, ...more);
  }

  name(title, ...lines) {
    const label = [title, ...lines].join("; ");
    if (label === this.surface.node.ariaLabel) return;
    set(this.surface.node, { role: "img", "aria-label": label });
    this.head.replaceChildren(set(el("strong", title), { title }), ...lines.map((line) => el("span", line)));
  }

  ticks({ fromS, toS, pxPerS }) {
    return this.view.clock.ticks(fromS, toS, 76 / pxPerS);
  }

  update(spec) {
    this.spec = spec;
  }

  close() {
    this.surface.close();
  }
}

class Axis extends Row {
  draw(pen, frame) {
    const { clock } = this.view;
    this.name(frame.toS - frame.fromS < 43200 ? clock.day((frame.fromS + frame.toS) / 2) : "");
    Object.assign(pen, { fillStyle: "#98a5b3", textAlign: "left" });
    for (const { t, text } of this.ticks(frame)) {
      const x = Math.round(xOf(frame, t));
      pen.fillRect(x, 0, 1, frame.height);
      if (x + pen.measureText(text).width + 4 < frame.width) pen.fillText(text, x + 4, frame.height / 2 + 1);
    }
  }
}

class Marks extends Row {
  draw(pen, frame, marks) {
    this.name("Alarms and events");
    if (marks) drawMarks(pen, frame, marks);
  }
}

/** A subclass has `range`, and says in `drag(from, to)` what a drag does with no tool. */
export class Stack {
  #pointers = new Map();
  #start = null;

  constructor(parent, view, makeRow) {
    this.view = view;
    this.axis = new Axis(view, 18);
    this.marks = new Marks(view, 24);
    for (const row of [this.axis, this.marks]) set(row.node, { "data-bare": true });
    this.rows = new List(el("div.rows"), makeRow);
    [this.window, this.selection, this.hairline] = ["window", "selection", "hairline"].map((name) => el(`div.${name}`));
    this.sheet = el("div.sheet", this.window, this.selection, this.hairline);
    this.node = el("div.stack", this.axis.node, this.marks.node, this.rows.node, this.sheet);
    parent.append(this.node);
    this.node.onpointerdown = (event) => this.#down(event);
    this.node.onpointermove = (event) => this.#move(event);
    this.node.onpointerup = this.node.onpointercancel = (event) => this.#up(event);
    this.node.onpointerleave = () => view.change({ hoverS: null });
    this.node.ondblclick = (event) => this.#isOnPlot(event) && !view.tool && view.show(this.timeAt(event), null, true);
    this.node.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
  }

  get widthPx() {
    return this.sheet.clientWidth;
  }

  timeAt({ clientX }) {
    const { left, width } = this.sheet.getBoundingClientRect();
    const [fromS, toS] = this.range;
    return fromS + ((clientX - left) / width) * (toS - fromS);
  }

  paintFrame(marks, window) {
    const { selection, hoverS, momentS } = this.view;
    this.axis.paint(...this.range);
    this.marks.paint(...this.range, marks);
    this.#cover(this.window, window);
    this.#cover(this.selection, selection);
    const lineS = hoverS ?? (window ? null : momentS);
    this.#cover(this.hairline, lineS === null ? null : [lineS, lineS]);
  }

  #cover(node, span) {
    node.hidden = !span;
    if (!span) return;
    const [fromS, toS] = this.range;
    const [left, right] = span.map((timeS) => Math.max(-1, Math.min(101, (100 * (timeS - fromS)) / (toS - fromS))));
    Object.assign(node.style, { left: `${left}%`, width: `${right - left}%` });
  }

  #isOnPlot({ clientX }) {
    const { left, right } = this.sheet.getBoundingClientRect();
    return clientX >= left && clientX < right;
  }

  #down(event) {
    if (event.button || !this.#isOnPlot(event)) return;
    this.node.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, event);
    const tool = event.shiftKey ? "select" : this.view.tool;
    this.#start = { event, tool, timeS: this.timeAt(event), isDrag: this.#pointers.size > 1 };
    if (tool === "calipers") this.grab?.(event);
  }

  #move(event) {
    const [last, start, { view }] = [this.#pointers.get(event.pointerId), this.#start, this];
    if (!last) {
      if (event.pointerType === "mouse") view.change({ hoverS: this.#isOnPlot(event) ? this.timeAt(event) : null });
      return;
    }
    start.isDrag ||= Math.hypot(event.clientX - start.event.clientX, event.clientY - start.event.clientY) > DRAG_PX;
    if (!start.isDrag) return;
    this.#pointers.set(event.pointerId, event);
    view.hoverS = null;
    const other = [...this.#pointers.values()].find(({ pointerId }) => pointerId !== event.pointerId);
    if (other) {
      const [before, after] = [last, event].map(({ clientX }) => Math.max(20, Math.abs(clientX - other.clientX)));
      view.zoomBy(before / after, this.anchorAt(other));
    } else if (start.tool === "select") {
      const ends = [start.timeS, this.timeAt(event)].map((t) => Math.max(view.bed.first_s, Math.min(view.bed.last_s, t)));
      view.change({ selection: Math.abs(ends[1] - ends[0]) < 0.02 ? null : ends.sort((a, b) => a - b) });
    } else if (start.tool === "calipers" && this.measure) {
      this.measure(event);
    } else {
      this.drag(last, event);
    }
  }

  #up(event) {
    if (!this.#pointers.delete(event.pointerId) || event.type !== "pointerup" || this.#start.isDrag) return;
    if (this.#start.tool === "select") this.view.change({ selection: null });
    else this.press?.(event);
  }

  /** Beside the plots, the wheel scrolls the rows as usual. */
  #wheel(event) {
    if (!this.#isOnPlot(event)) return;
    event.preventDefault();
    const [x, y] = [event.deltaX, event.deltaY].map((delta) => delta * [1, 32, 400][event.deltaMode]);
    if (event.shiftKey || Math.abs(x) > Math.abs(y)) this.view.move((x || y) / this.widthPx);
    else this.view.zoomBy(Math.exp(Math.max(-300, Math.min(300, y)) * (event.ctrlKey ? 0.01 : 0.003)), this.anchorAt(event));
  }
}
