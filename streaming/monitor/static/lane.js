// A sweep with its name and scale.

import { el, set, setText } from "./dom.js";
import { barFor } from "./gain.js";
import { signalInfo, signalOrder, words } from "./names.js";
import { Sweep } from "./sweep.js";

/** A bed's waves, in the order of their lanes. */
export function wavesOf(bed) {
  const waves = bed.devices.flatMap((device) =>
    device.signals.map((signal) => ({ place: `${bed.id}/${device.id}`, signal, device })));
  for (const wave of waves) {
    wave.key = `${wave.place}/${wave.signal}`;
    wave.hasTwin = waves.some((other) => other !== wave && other.signal === wave.signal);
  }
  return waves.sort((a, b) => signalOrder(a.signal, b.signal));
}

export class Lane {
  #chosen = null;

  /** A `detailed` one has beat marks, a scale and a choice of channel. */
  constructor(wave, store, detailed) {
    const info = signalInfo(wave.signal);
    Object.assign(this, { wave, store, info, detailed });
    this.sweep = new Sweep(info, { marks: detailed, linePx: detailed ? 1.8 : 1.3 });
    this.name = el(detailed ? "button.name" : "span.name");
    this.name.onclick = () => (this.#chosen = this.sweep.channel + 1);
    this.bar = el("span.scale");
    this.state = el("span.state");
    const paper = el("div.paper", this.sweep.surface.node);
    set(this.sweep.surface.node, { role: "img", "aria-label": `${info.title} wave` });
    this.node = el(`div.lane.${info.hue}`, this.name, this.bar, paper, this.state);
    this.node.style.flexGrow = info.weight;
    set(this.node, { "data-signal": wave.signal });
  }

  update(wave) {
    const { info, sweep } = this;
    const trace = this.store.traces.get(wave.key);
    const channels = trace?.latest.channels ?? [];
    if (trace) {
      const usual = Math.max(0, channels.findIndex((name) => info.prefer?.test(name)));
      sweep.show(trace, (this.#chosen ?? usual) % channels.length);
    } else {
      sweep.show(null, 0);
    }
    const channel = info.pulse && !this.detailed ? "" : words(channels[sweep.channel] ?? "");
    const extra = channel.replace(/^(ecg|ppg|pleth|fetal|abdomen|abdominal|accel)\b ?/i, "");
    setText(this.name, [info.title, extra, wave.hasTwin && `· ${wave.device.id}`].filter(Boolean).join(" "));
    set(this.name, { disabled: channels.length < 2 && "", title: channels.length > 1 && "Next channel" });
    set(this.node, { "data-stale": Boolean(wave.device.fault) });
    setText(this.state, wave.device.fault ? "No data" : "");
    this.#showScale(trace?.latest.unit);
  }

  draw(nowS) {
    this.sweep.draw(nowS, this.store.beats.get(`${this.wave.place}/${this.info.beats}`));
  }

  close() {
    this.sweep.surface.close();
  }

  #showScale(unit) {
    const { gain, wavePx, surface } = this.sweep;
    // A pleth's size means nothing.
    this.bar.hidden = !gain || Boolean(this.info.pulse);
    if (this.bar.hidden) return;
    const length = barFor(gain.range);
    const isTiny = unit === "mV" && length < 0.1;
    setText(this.bar, isTiny ? `${Math.round(length * 1000)} µV` : `${length} ${unit ?? ""}`);
    this.bar.style.height = `${Math.round((length / gain.range) * (wavePx / surface.scale))}px`;
  }
}
