// The buttons and the keys.

import { lasting } from "./clock.js";
import { address, request } from "./data.js";
import { el, set, setText } from "./dom.js";

export const byId = (id) => document.getElementById(id);

export class Tools {
  #spans = [];
  #isExporting = false;

  /** `report(error)` shows what went wrong, and with nothing clears it. */
  constructor(view, waves, events, report) {
    Object.assign(this, { view, waves, report });
    const useTool = (tool) => view.change({ tool: view.tool === tool ? null : tool, calipers: null });
    const buttons = {
      earlier: () => view.move(-0.9),
      later: () => view.move(0.9),
      in: () => view.step(-1),
      out: () => view.step(1),
      filter: () => {
        waves.isFiltered = !waves.isFiltered;
        view.change({});
      },
      calipers: () => useTool("calipers"),
      select: () => useTool("select"),
      export: () => this.#export(),
      previous: () => events.step(true).catch(report),
      next: () => events.step(false).catch(report),
      live: () => (view.isFollowing ? view.move(0) : view.change({ isFollowing: true })),
      help: () => byId("keys").showModal(),
    };
    for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
    const keys = new Map(Object.entries({
      ArrowLeft: () => view.move(-0.1),
      ArrowRight: () => view.move(0.1),
      ArrowUp: () => this.#stepGain(1),
      ArrowDown: () => this.#stepGain(-1),
      PageUp: buttons.earlier,
      PageDown: buttons.later,
      Home: () => view.show(view.bed.first_s + view.spanS / 2, undefined, true),
      End: () => (byId("live").hidden ? view.show(view.bed.last_s - view.spanS / 2, undefined, true) : view.change({ isFollowing: true })),
      Escape: () => view.change({ tool: null, calipers: null, selection: null }),
      "+": buttons.in,
      "=": buttons.in,
      "-": buttons.out,
      "?": buttons.help,
      0: () => view.zoomTo(null),
      a: () => view.show(view.momentS, view.wholeS, true),
      z: () => view.selection && view.show((view.selection[0] + view.selection[1]) / 2, 1.1 * (view.selection[1] - view.selection[0]), true),
      g: () => byId("moment").focus(),
      f: buttons.filter,
      c: buttons.calipers,
      s: buttons.select,
      n: buttons.next,
      p: buttons.previous,
    }));
    document.onkeydown = (event) => {
      const action = keys.get(event.key.length === 1 ? event.key.toLowerCase() : event.key);
      const isOwn = event.target.closest("#moment, dialog") || (event.target.matches("select") && /^Arrow(Up|Down)/.test(event.key));
      if (!action || !view.bed || isOwn || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      view.hoverS = null;
      action();
    };
    document.addEventListener("pointerdown", ({ target }) => (byId("signals").open &&= Boolean(target.closest("#signals"))));
    byId("span").onchange = ({ target }) => view.zoomTo(this.#spans[target.selectedIndex - 1]);
    byId("gain").onchange = () => this.#stepGain(0);
    const field = byId("moment");
    field.onfocus = () => field.select();
    field.onblur = () => {
      set(field, { "aria-invalid": null });
      report(null);
    };
    field.onkeydown = ({ key }) => {
      if (key === "Enter") this.#goTo(field);
      if (key === "Escape") field.blur();
    };
  }

  paint() {
    const { view } = this;
    if (document.activeElement !== byId("moment")) byId("moment").value = view.clock.full(view.momentS, view.spanS < 60 ? 1 : 0);
    const pressed = { filter: this.waves.isFiltered, calipers: view.tool === "calipers", select: view.tool === "select", live: view.isFollowing };
    for (const [id, isOn] of Object.entries(pressed)) set(byId(id), { "aria-pressed": String(isOn) });
    set(document.body, { "data-tool": view.tool });
    const selected = view.selection ? lasting(view.selection[1] - view.selection[0]) : "view";
    setText(byId("export"), this.#isExporting ? "Exporting…" : `Export ${selected}`);
    byId("export").disabled = this.#isExporting;

    // The first option is hidden, and names a span that is none of the steps.
    const menu = byId("span");
    this.#spans = view.spans;
    const titles = [lasting(view.spanS), ...this.#spans.map((spanS) => (spanS === view.wholeS ? "All" : spanS ? lasting(spanS) : "25 mm/s"))];
    if (menu.length !== titles.length) menu.replaceChildren(...titles.map((_, n) => set(el("option"), { hidden: n === 0 })));
    titles.forEach((title, n) => setText(menu.options[n], title));
    const index = 1 + this.#spans.indexOf(view.isPaper ? null : view.spanS);
    if (menu.selectedIndex !== index) menu.selectedIndex = index;
  }

  #stepGain(steps) {
    const menu = byId("gain");
    menu.selectedIndex = Math.max(0, Math.min(menu.length - 1, menu.selectedIndex + steps));
    this.waves.gain = Number(menu.value);
    this.view.change({});
  }

  #goTo(field) {
    const { bed, clock, momentS } = this.view;
    const timeS = clock.parse(field.value, momentS, bed.first_s, bed.last_s);
    const isRecorded = timeS >= bed.first_s - 60 && timeS <= bed.last_s + 60;
    set(field, { "aria-invalid": !isRecorded && "true" });
    this.report(isRecorded ? null : new Error(`Type a time from ${clock.full(bed.first_s)} to ${clock.full(bed.last_s)}.`));
    if (!isRecorded) return;
    this.view.show(timeS, undefined, true);
    field.blur();
  }

  async #export() {
    const { view } = this;
    const [fromS, toS] = view.selection ?? [view.fromS, view.toS];
    this.#isExporting = true;
    this.report(null);
    try {
      const url = address("export", { bed: view.bed.id, from_s: fromS, to_s: toS, format: byId("format").value });
      const response = await request(url, { method: "POST" });
      const [, download] = /"(.*)"/.exec(response.headers.get("Content-Disposition"));
      const href = URL.createObjectURL(await response.blob());
      set(el("a"), { href, download }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      this.report(error);
    }
    this.#isExporting = false;
    view.change({});
  }
}
