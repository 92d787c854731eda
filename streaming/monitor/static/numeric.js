// One vital: its name, its alarm limits, its value or dashes, and the word that qualifies it.

import { el, set, setText } from "./dom.js";
import { MAIN_VITALS, alarmInfo, vitalInfo, words } from "./names.js";

/** The rows that a list of numerics takes. */
export function numericsOf(bed, names) {
  return names.filter((name) => Object.hasOwn(bed.vitals, name)).map((name) => ({
    key: name,
    ...bed.vitals[name],
    alarm: bed.alarms.find((alarm) => alarm.current && !alarm.origin && alarm.state !== "latched" && sourceOf(bed, alarm) === name),
  }));
}

function sourceOf(bed, alarm) {
  const { vitals } = alarmInfo(alarm.name);
  return vitals.find((name) => (bed.vitals[name]?.value ?? null) !== null) ?? vitals[0];
}

function limitsText([low, high]) {
  if (low === null) return high === null ? "alarms off" : `≤${high}`;
  return high === null ? `≥${low}` : `${low}–${high}`;
}

export class Numeric {
  constructor({ key }) {
    this.info = vitalInfo(key);
    this.digits = MAIN_VITALS.has(key) ? 0 : this.info.digits;
    this.unit = el("span.unit");
    this.limits = el("span.limits");
    this.mark = el("span.mark");
    this.value = el("span.value");
    this.label = el("span.label");
    const title = el("span.title", this.info.title);
    const reading = el("span.reading", this.value, this.label);
    this.node = el(`div.numeric.${this.info.hue}`, title, this.unit, this.limits, this.mark, reading);
    set(this.node, { "data-vital": key });
  }

  update({ value, unit, label, limits, alarm }) {
    const word = this.info.word && (label ?? this.info.word[value]);
    setText(this.value, word ? words(word) : this.#format(value));
    setText(this.unit, word || unit === "1" ? "" : unit.replace(/^ms2$/, "ms²").replace(/^uV$/, "µV"));
    setText(this.label, word ? "" : words(label ?? ""));
    setText(this.limits, limits ? limitsText(limits) : "");
    setText(this.mark, alarm?.mark ?? "");
    set(this.node, {
      "data-priority": alarm?.priority,
      "data-flash": alarm?.isNew,
      "data-none": value === null,
      "data-wide": value !== null && this.label.textContent.length > 4,
    });
  }

  #format(value) {
    if (value === null) return "---";
    const isWhole = Number.isInteger(value) || Math.abs(value) >= 10;
    return value.toFixed(this.digits ?? (isWhole ? 0 : 2)).replace(/^-(?=[0.]+$)/, "");
  }
}
