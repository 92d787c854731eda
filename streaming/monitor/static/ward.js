// The ward view: a tile for each bed.

import { byUrgency } from "./alarms.js";
import { colour, showBanner, showClash } from "./banner.js";
import { Battery } from "./devices.js";
import { List, el, set, setText } from "./dom.js";
import { Lane, wavesOf } from "./lane.js";
import { Numeric, numericsOf } from "./numeric.js";

const SIGNALS = ["ecg", "ppg", "fetal"];

class Tile {
  constructor({ id }, store) {
    this.label = el("h2");
    this.banner = el("span.banner");
    this.battery = new Battery();
    this.fault = el("p.fault");
    this.clash = el("p.clash");
    this.lanes = new List(el("div.lanes"), (wave) => new Lane(wave, store, false));
    this.numerics = new List(el("div.numerics"), (row) => new Numeric(row));
    const head = el("div.head", this.label, this.banner, this.battery.node);
    const body = el("div.body", this.lanes.node, this.numerics.node, this.fault);
    this.node = set(el("a.tile", head, this.clash, body), { href: `#${id}`, "data-bed": id });
  }

  update(bed) {
    setText(this.label, bed.label);
    showBanner(this.banner, bed.alarms);
    colour(this.node, bed.alarms.toSorted(byUrgency)[0]);
    showClash(this.clash, bed.clash, { isBrief: true });
    const batteries = bed.devices.map((device) => device.battery).filter(Number.isFinite);
    this.battery.update(Math.min(...batteries));
    setText(this.fault, bed.devices.every((d) => d.fault) ? `No data: ${bed.devices[0].fault}` : "");

    const waves = wavesOf(bed).sort((a, b) => Boolean(a.device.fault) - Boolean(b.device.fault));
    const firsts = SIGNALS.map((signal) => waves.find((wave) => wave.signal === signal));
    this.lanes.update(firsts.filter(Boolean).slice(0, 2));
    // The first rate that has a value stands for the heart.
    const rates = numericsOf(bed, ["heart_rate", "maternal_heart_rate", "pulse_rate"]);
    const rate = rates.find((row) => row.value !== null || row.alarm) ?? rates[0];
    const others = numericsOf(bed, ["spo2", "resp_rate", "fetal_heart_rate"]);
    this.numerics.update([rate, ...others].filter(Boolean));
  }

  close() {
    this.lanes.close();
  }
}

export class WardView {
  constructor(store) {
    this.tiles = new List(el("div.tiles"), (bed) => new Tile(bed, store));
    this.empty = el("p.empty");
    this.node = el("div.ward", this.tiles.node, this.empty);
  }

  update({ beds, outage }) {
    this.tiles.update(beds, (bed) => bed.id);
    this.tiles.node.style.setProperty("--columns", Math.min(4, Math.ceil(Math.sqrt(beds.length - 1))) || 1);
    setText(this.empty, beds.length || outage ? "" : "No bed has published yet.");
  }

  draw(nowS) {
    for (const tile of this.tiles) for (const lane of tile.lanes) lane.draw(nowS);
  }

  close() {
    this.tiles.close();
  }
}
