// The bed view.

import { AlarmRow, showClash } from "./banner.js";
import { DeviceRow } from "./devices.js";
import { List, el, setText } from "./dom.js";
import { Lane, wavesOf } from "./lane.js";
import { MAIN_VITALS, vitalOrder } from "./names.js";
import { Numeric, numericsOf } from "./numeric.js";
import { fetalPanel, trendPanel } from "./trends.js";

const NO_BED = { devices: [], vitals: {}, alarms: [] };

export class BedView {
  /** A lesser vital takes a place only once it has had a value. */
  #measured = new Set();

  constructor(id, store, alarms, link) {
    Object.assign(this, { id, link });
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
      el("section.waves", this.lanes.node, this.second, this.clash, this.fault),
      el("section.values", this.main.node, this.minor.node),
      el(
        "div.panels",
        ...this.charts.map((chart) => chart.node),
        el("section.panel", el("h2", "Alarms"), this.alarms.node),
        el("section.panel", el("h2", "Devices and sampling"), this.devices.node),
      ),
    );
  }

  update({ beds, outage }) {
    const bed = beds.find(({ id }) => id === this.id) ?? NO_BED;
    const fault = bed.devices[0]?.fault ?? outage ?? "no gateway reports this bed";
    setText(this.fault, bed.devices.every((device) => device.fault) ? `No data: ${fault}` : "");
    showClash(this.clash, bed.clash);
    this.lanes.update(wavesOf(bed));
    this.main.update(numericsOf(bed, [...MAIN_VITALS.keys()]));
    for (const [name, { value }] of Object.entries(bed.vitals)) {
      if (value !== null && !MAIN_VITALS.has(name)) this.#measured.add(name);
    }
    this.minor.update(numericsOf(bed, [...this.#measured].sort(vitalOrder)));
    this.alarms.update(bed.alarms);
    this.devices.update(bed.devices, (device) => device.id);
    for (const chart of this.charts) chart.update(this.link.nowS);
    const [lane] = this.lanes;
    this.second.hidden = !lane?.sweep.surface.width;
    if (lane) this.second.style.width = `${lane.sweep.pxPerS / lane.sweep.surface.scale}px`;
  }

  draw(nowS) {
    for (const lane of this.lanes) lane.draw(nowS);
  }

  close() {
    for (const part of [this.lanes, ...this.charts]) part.close();
  }
}
