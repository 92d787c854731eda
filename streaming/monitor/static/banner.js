// Alarms as they are shown: the most urgent in a banner, and all in a list.

import { el, set, setText } from "./dom.js";
import { duration, gatewayName } from "./names.js";

function stateOf(alarm) {
  if (!alarm.current) return "last known";
  if (alarm.state === "acknowledged") return "✓ acknowledged";
  const states = [alarm.state === "latched" && "ended", alarm.silencedS && "silenced"];
  return states.filter(Boolean).join(", ");
}

export function colour(node, alarm) {
  set(node, { "data-priority": alarm?.priority, "data-flash": alarm?.isNew });
}

/** `alarms` are in order of urgency. */
export function showBanner(node, alarms, { withBed = false } = {}) {
  const [first] = alarms;
  const parts = first && [
    first.mark,
    withBed && first.bedLabel && `${first.bedLabel}:`,
    first.title,
    stateOf(first) && `(${stateOf(first)})`,
    alarms.length > 1 && `+${alarms.length - 1}`,
  ];
  setText(node, parts?.filter(Boolean).join(" ") ?? "");
  colour(node, first);
}

/** Says whose waves and numbers these are, while several gateways claim the bed. */
export function showClash(node, sides = [], { isBrief = false } = {}) {
  const [owner, ...rivals] = sides.map((side) => gatewayName(side, sides));
  const text = isBrief
    ? `Check the patient: ${sides.length} gateways claim this bed`
    : `Check the patient: ${sides.length} gateways claim this bed. It belongs to ${owner}; ` +
      `${rivals.join(" and ")} may be on someone else.`;
  setText(node, owner ? text : "");
}

export class AlarmRow {
  constructor(alarms, link) {
    this.link = link;
    this.title = el("span.banner");
    this.detail = el("span.detail");
    this.acknowledge = el("button", "Acknowledge");
    this.silence = el("button", "Silence");
    this.acknowledge.onclick = () => alarms.answer(this.alarm, "acknowledge");
    this.silence.onclick = () => alarms.answer(this.alarm, "silence");
    this.node = el("li.alarm", this.title, this.acknowledge, this.silence, this.detail);
  }

  update(alarm) {
    this.alarm = alarm;
    setText(this.title, `${alarm.mark} ${alarm.title}`);
    colour(this.title, alarm);
    const details = [
      stateOf(alarm) + (alarm.silencedS ? ` for ${duration(alarm.silencedS)}` : ""),
      alarm.cause,
      alarm.device,
      alarm.since_s !== null && `began ${duration(this.link.nowS - alarm.since_s)} ago`,
    ];
    setText(this.detail, details.filter(Boolean).join(" · "));
    set(this.node, { "data-alarm": alarm.name, "data-state": alarm.state });
    this.acknowledge.disabled = !alarm.canAnswer;
    this.silence.disabled = !alarm.canAnswer || Boolean(alarm.own);
  }
}
