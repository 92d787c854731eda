// A cuff's latest reading. Unlike the other numbers it is of the past, so its age stands beside it.

import { el, set, setText } from "./dom.js";
import { words } from "./names.js";

const [OLD_S, GONE_S] = [3600, 86400];

function age(seconds) {
  const minutes = Math.floor(seconds / 60);
  if (minutes < 1) return "just now";
  return minutes < 60 ? `${minutes} min ago` : `${Math.floor(minutes / 60)} h ${minutes % 60} min ago`;
}

export class Pressure {
  value = el("span.value");
  age = el("span.age");
  label = el("span.label");
  node = el("div.pressure", el("span.title", "NIBP ", el("span.unit", "mmHg")), this.value, this.age, this.label);

  update(reading, nowS) {
    const ageS = reading ? nowS - reading.time_s : Infinity;
    this.node.hidden = ageS > GONE_S;
    if (this.node.hidden) return;
    const [systolic, diastolic, mean] = [reading.systolic, reading.diastolic, reading.mean].map((mmHg) => mmHg?.toFixed(0));
    setText(this.value, `${systolic ?? "---"}/${diastolic ?? "---"}${mean ? ` (${mean})` : ""}`);
    setText(this.age, age(ageS));
    setText(this.label, [reading.stored && "from the cuff's memory", ...reading.flags.map(words)].filter(Boolean).join(", "));
    set(this.node, { "data-old": ageS > OLD_S });
  }
}
