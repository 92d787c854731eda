// A device's link and battery, and its rate loop at work.

import { List, el, set, setText } from "./dom.js";
import { signalInfo, words } from "./names.js";

const LOW_PERCENT = 20;

export class Battery {
  charge = el("span.charge");
  text = el("span");
  node = el("span.battery", el("span.cell", this.charge), this.text);

  update(percent) {
    this.node.hidden = !Number.isFinite(percent);
    this.charge.style.width = `${percent}%`;
    setText(this.text, `${percent} %`);
    set(this.node, { "data-low": percent <= LOW_PERCENT, title: "Battery" });
  }
}

function size(bytes) {
  const [factor, unit] = bytes >= 1e9 ? [1e9, "GB"] : bytes >= 1e6 ? [1e6, "MB"] : [1e3, "kB"];
  return `${(bytes / factor).toFixed(unit === "kB" ? 0 : 1)} ${unit}`;
}

class RateRow {
  cells = ["th", "td.rate", "td", "td.note"].map((name) => el(name));
  node = el("tr", ...this.cells);

  update({ signal, rate_hz, snr_db, target_db, window, hold }) {
    const notes = [
      hold ? `held: ${words(hold)}` : snr_db !== null && target_db !== null && `target ${target_db}`,
      window > 1 && `mean of ${window}`,
    ];
    const snr = snr_db === null ? "" : `SNR ${snr_db.toFixed(0)} dB`;
    const texts = [signalInfo(signal).title, `${rate_hz} Hz`, snr, notes.filter(Boolean).join(", ")];
    texts.forEach((text, index) => setText(this.cells[index], text));
  }
}

export class DeviceRow {
  name = el("strong");
  link = el("span.link");
  battery = new Battery();
  rates = new List(el("table"), () => new RateRow());
  totals = el("p.totals");
  node = el("li.device", el("p", this.name, this.link, this.battery.node), this.rates.node, this.totals);

  update(device) {
    const { id, gateway, error, fault, link, gaps, link_bytes: sent, bytes_saved: saved } = device;
    setText(this.name, id);
    setText(this.link, fault ? `✕ ${fault}` : `● ${link}`);
    set(this.node, { "data-stale": Boolean(fault) });
    this.battery.update(device.battery);
    this.rates.update(device.rates ?? [], (rate) => rate.signal);
    const totals = [
      error,
      sent >= 500 && `${size(sent)} received`,
      saved && `${size(saved)} saved`,
      Number.isFinite(gaps) && `${gaps} ${gaps === 1 ? "gap" : "gaps"}`,
      gateway && `via ${gateway}`,
    ];
    setText(this.totals, totals.filter(Boolean).join(" · "));
  }
}
