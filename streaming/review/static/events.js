// The list of alarms and events. It holds those near the moment, however many there are.

import { Feed, ask } from "./data.js";
import { List, el, set, setText } from "./dom.js";
import { colourOf, detailOf, titleOf } from "./marks.js";

const CHOICES = [
  ["Alarms, notes, events", ["alarm", "note", "event"]],
  ["Alarms and notes", ["alarm", "note"]],
  ["Notes", ["note"]],
  ["Ectopic beats", ["beat"]],
  ["Gaps", ["gap"]],
  ["Routine events", ["routine"]],
];
const MANY_EVENTS = 100;
const LAST_ROW = 2 ** 52;

class Entry {
  constructor(events) {
    this.parts = ["strong", "time", "span.detail"].map((name) => el(name));
    this.button = el("button", ...this.parts);
    this.button.onclick = () => events.jump(this.mark);
    this.node = el("li", this.button);
    this.events = events;
  }

  update(mark) {
    const { clock, bed } = this.events.view;
    this.mark = mark;
    const day = clock.day(bed.first_s) === clock.day(bed.last_s) ? "" : clock.day(mark.t).split(" ")[0];
    const hasTwo = new Set(bed.series.map(({ device }) => device)).size > 1 && mark.kind !== "note";
    const detail = [detailOf(mark), hasTwo && mark.device].filter(Boolean).join(" · ");
    [titleOf(mark), `${day} ${clock.time(mark.t)}`.trim(), detail].forEach((text, n) => setText(this.parts[n], text));
    this.node.style.setProperty("--mark", colourOf(mark));
    set(this.button, { "aria-current": mark.id === this.events.current?.id && "true", "data-kind": mark.kind });
  }
}

/** Stands for the entries that are not held, and leads to them. */
class Beyond {
  constructor(events, { key }) {
    this.node = el("li", el("button", `${key}…`));
    this.node.onclick = () => events.jump(this.mark);
  }

  update({ mark }) {
    this.mark = mark;
  }
}

export class Events {
  current = null;
  /** The marks before and after `#anchorS`. */
  #feeds = [new Feed("marks"), new Feed("marks")];
  #anchorS = null;
  #shown = [];
  #nearest = null;
  #hasChosen = false;

  constructor(parent, view) {
    Object.assign(this, { view, choice: parent.querySelector("select") });
    this.choice.append(...CHOICES.map(([title]) => el("option", title)));
    this.choice.onchange = () => this.#choose(this.choice.selectedIndex);
    this.list = new List(parent.querySelector("ul"), (row) => (row.mark ? new Beyond(this, row) : new Entry(this)));
  }

  get kinds() {
    return CHOICES[this.choice.selectedIndex][1];
  }

  clear() {
    this.current = this.#anchorS = null;
    for (const feed of this.#feeds) feed.clear();
  }

  jump(mark) {
    this.current = mark;
    this.view.show(mark.t, this.view.spanS > 60 ? null : undefined, true);
    this.view.change({ hoverS: null });
    this.#shown = [];
    document.querySelector("#waves").scrollIntoView({ block: "nearest" });
  }

  /** To the next mark after the moment, or with `back` the one before. */
  async step(back) {
    const { bed, momentS } = this.view;
    const isAt = this.current && Math.abs(this.current.t - momentS) < 0.002;
    const [fromS, row] = isAt ? [this.current.t, this.current.id] : [momentS, back ? 0 : LAST_ROW];
    const { marks } = await ask("marks", { bed: bed.id, from_s: fromS, to_s: fromS + 1, kinds: this.kinds, row, back });
    if (marks.length && bed.id === this.view.bed.id) this.jump(marks[0]);
  }

  paint() {
    const { bed, momentS } = this.view;
    const [before, after] = this.#feeds.map((feed) => feed.answer);
    const isWhole = before && after && before.query.from_s === after.query.from_s;
    const isOutside = isWhole && before.query.from_s === this.#anchorS &&
      ((before.more && momentS <= before.marks.at(-1).t) || (after.more && momentS >= after.marks.at(-1).t));
    if (this.#anchorS === null || isOutside) this.#anchorS = momentS;
    const query = { bed: bed.id, from_s: this.#anchorS, to_s: this.#anchorS + 1, kinds: this.kinds, known_s: bed.last_s };
    this.#feeds.forEach((feed, n) => feed.want({ ...query, back: n === 0 }));
    if (!before && !after) this.list.update([]);
    if (!isWhole) return;
    // A night's events would bury its alarms.
    if (!this.#hasChosen && after.counts.event > MANY_EVENTS && after.counts.alarm) return this.#choose(1);
    if (this.#shown[0] !== before || this.#shown[1] !== after) this.#fill(before, after);
    this.#reveal(momentS);
  }

  #choose(index) {
    this.#hasChosen = true;
    this.choice.selectedIndex = index;
    this.clear();
    this.view.change({});
  }

  #fill(before, after) {
    this.#shown = [before, after];
    CHOICES.forEach(([title, kinds], n) => {
      setText(this.choice.options[n], `${title} (${kinds.reduce((sum, kind) => sum + (after.counts[kind] ?? 0), 0)})`);
    });
    const beyond = (key, { more, marks }) => (more ? [{ key, mark: marks.at(-1) }] : []);
    const rows = [...beyond("Earlier", before), ...before.marks.toReversed(), ...after.marks, ...beyond("Later", after)];
    this.list.update(rows, (row) => row.key ?? row.id);
  }

  /** The list follows the moment, but stays where it was scrolled to while that does. */
  #reveal(momentS) {
    const entries = [...this.list].filter((entry) => entry instanceof Entry);
    const distance = ({ mark }) => (mark.id === this.current?.id && mark.t === momentS ? -1 : Math.abs(mark.t - momentS));
    const { node } = entries.sort((a, b) => distance(a) - distance(b))[0] ?? {};
    if (node === this.#nearest) return;
    this.#nearest = node;
    const { scrollTop, clientHeight } = this.list.node;
    if (node && (node.offsetTop < scrollTop || node.offsetTop + node.offsetHeight > scrollTop + clientHeight)) {
      this.list.node.scrollTop = node.offsetTop - clientHeight / 3;
    }
  }
}
