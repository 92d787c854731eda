// The bed view.

import { AveragePanel } from "./average.js";
import { AlarmRow, showClash } from "./banner.js";
import { DeviceRow } from "./devices.js";
import { List, el, set, setText } from "./dom.js";
import { Lane, wavesOf } from "./lane.js";
import { MAIN_VITALS, vitalOrder } from "./names.js";
import { Numeric, numericsOf } from "./numeric.js";
import { PastView } from "./past.js";
import { Pressure } from "./pressure.js";
import { RecentPanel } from "./recent.js";
import { fetalPanel, trendPanel } from "./trends.js";

const NO_BED = { devices: [], vitals: {}, alarms: [] };

export class BedView {
  /** A lesser vital takes a place only once it has had a value. */
  #measured = new Set();

  constructor(id, { store, alarms, notes, link }) {
    Object.assign(this, { id, store, link });
    this.past = new PastView(id, store, link);
    this.recent = new RecentPanel(id, notes, link, (episode) => this.past.showAlarm(episode));
    this.average = new AveragePanel();
    this.pressure = new Pressure();
    this.freeze = set(el("button.freeze", "Freeze"), { "aria-keyshortcuts": "F" });
    this.freeze.onclick = () => this.toggleFreeze();
    this.lanes = new List(el("div.lanes"), (wave) => new Lane(wave, store, true));
    this.main = new List(el("div.numerics"), (row) => new Numeric(row));
    this.minor = new List(el("div.minor"), (row) => new Numeric(row));
    this.alarms = new List(el("ul.alarms"), () => new AlarmRow(alarms, link));
    this.devices = new List(el("ul"), () => new DeviceRow());
    this.charts = [trendPanel(store), fetalPanel(store)];
    this.fault = el("p.fault");
    this.clash = el("p.clash");
    this.second = el("span.second", "1 s");
    this.node = el(
      "div.bed",
      this.clash,
      el("section.waves", this.lanes.node, this.second, this.freeze, this.fault, this.past.node),
      el("section.values", this.main.node, this.pressure.node, this.minor.node),
      el(
        "div.panels",
        ...this.charts.map((chart) => chart.node),
        this.average.node,
        el("section.panel", el("h2", "Alarms"), this.alarms.node),
        this.recent.node,
        el("section.panel", el("h2", "Devices and sampling"), this.devices.node),
      ),
    );
  }

  update({ beds, outage, review }) {
    const bed = beds.find(({ id }) => id === this.id) ?? NO_BED;
    const fault = bed.devices[0]?.fault ?? outage ?? "no gateway reports this bed";
    setText(this.fault, bed.devices.every((device) => device.fault) ? `No data: ${fault}` : "");
    showClash(this.clash, bed.clash);
    this.lanes.update(wavesOf(bed));
    this.main.update(numericsOf(bed, [...MAIN_VITALS.keys()]));
    for (const [name, { value }] of Object.entries(bed.vitals)) {
      if (value !== null && !MAIN_VITALS.has(name) && !name.startsWith("cuff_")) this.#measured.add(name);
    }
    this.minor.update(numericsOf(bed, [...this.#measured].sort(vitalOrder)));
    this.alarms.update(bed.alarms);
    this.devices.update(bed.devices, (device) => device.id);
    for (const chart of this.charts) chart.update(this.link.nowS);
    const { recall, averages } = this.store;
    const [lane] = this.lanes;
    this.past.update(this.lanes, review);
    this.recent.update(recall, this.past.episodeId);
    this.pressure.update(recall.pressure, this.link.nowS);
    this.average.update(averages, this.lanes, this.link.nowS);
    this.freeze.hidden = !lane || this.past.isOpen;
    this.second.hidden = !lane?.sweep.surface.width;
    if (lane) this.second.style.width = `${lane.sweep.pxPerS / lane.sweep.surface.scale}px`;
  }

  toggleFreeze() {
    if (!this.thaw()) this.past.freeze(this.lanes);
  }

  /** Back to the live waves. False if they are showing already. */
  thaw() {
    const { isOpen } = this.past;
    this.past.close();
    return isOpen;
  }

  beginNote() {
    this.recent.input.focus();
  }

  draw(nowS) {
    for (const lane of this.lanes) lane.draw(nowS);
  }

  close() {
    for (const part of [this.lanes, this.past, this.average, ...this.charts]) part.close();
  }
}
