// What the gateway said at the moment, or under the pointer.

import { Feed } from "./data.js";
import { List, el, set, setText } from "./dom.js";
import { MAIN_VITALS, vitalInfo, vitalOrder, words } from "./names.js";

export const unitOf = ({ unit }) => (unit === "1" ? "" : unit);

export function figure({ name }, value) {
  const size = Math.abs(value);
  return value.toFixed(vitalInfo(name).digits ?? (MAIN_VITALS.has(name) || size >= 20 ? 0 : size >= 2 ? 1 : 2));
}

class Value {
  constructor({ series }, onPress) {
    this.parts = ["span.title", "span.label", "strong", "span.unit"].map((name) => el(name));
    this.button = set(el("button", ...this.parts), { title: "Show its trend" });
    this.button.onclick = () => onPress(series.name);
    this.node = el(`li.${vitalInfo(series.name).hue}`, this.button);
    set(this.node, { "data-vital": series.name, "data-main": MAIN_VITALS.has(series.name) });
  }

  update({ series, reading, isTwin, isChosen }) {
    const { title, word } = vitalInfo(series.name);
    const [value, label] = [reading?.value ?? null, words(reading?.label ?? "")];
    const texts = word ? ["", label || (word[value] ?? (value === null ? "–" : figure(series, value))), ""]
      : [label, value === null ? "–" : figure(series, value), unitOf(series)];
    [isTwin ? `${title} (${series.device})` : title, ...texts].forEach((text, n) => setText(this.parts[n], text));
    set(this.button, { "aria-pressed": String(isChosen) });
  }
}

export class Values {
  feed = new Feed("values");

  /** `chosen` holds the names whose trends are shown. */
  constructor(parent, view, chosen) {
    Object.assign(this, { view, chosen, heading: parent.querySelector("h2") });
    const toggle = (name) => (chosen.delete(name) || chosen.add(name)) && view.change({});
    this.list = new List(parent.querySelector("ul"), (row) => new Value(row, toggle));
  }

  paint() {
    const { bed, clock, hoverS, momentS } = this.view;
    const second = Math.floor(hoverS ?? momentS);
    this.feed.want({ bed: bed.id, from_s: second, to_s: second + 1, known_s: Math.min(second + 60, bed.last_s) });
    const { answer } = this.feed;
    const said = clock.isJournal ? "The gateway's values" : "Values";
    setText(this.heading, answer ? `${said} at ${clock.time(answer.query.from_s)}` : said);
    const main = [...MAIN_VITALS.keys()];
    const place = ({ name }) => (main.includes(name) ? main.indexOf(name) : main.length);
    const vitals = bed.series.filter(({ kind }) => kind === "vital").sort((a, b) => place(a) - place(b) || vitalOrder(a.name, b.name));
    this.list.update(vitals.map((series) => ({
      key: `${series.id} ${series.name}`,
      series,
      reading: answer?.values[series.id],
      isTwin: vitals.some((other) => other !== series && other.name === series.name),
      isChosen: this.chosen.has(series.name),
    })));
  }
}
