// The gateways' alarms, the page's own for missing data, and an operator's answers to both.

import { alarmInfo, gatewayName } from "./names.js";

export const MARKS = { high: "***", medium: "**", low: "*" };
export const CONFIRM_MS = 3000;

/** A priority that this page does not know is taken for the worst. */
export const priorityOf = ({ priority }) => (Object.hasOwn(MARKS, priority) ? priority : "high");

/** What nobody has answered comes first. */
export const byUrgency = (a, b) =>
  b.isNew - a.isNew || b.gravity - a.gravity || b.mark.length - a.mark.length ||
  b.current - a.current || (b.since_s ?? 0) - (a.since_s ?? 0);

/** At a bed, an arrest stays on top when it has been acknowledged. */
const byGravity = (a, b) => b.gravity * b.current - a.gravity * a.current || byUrgency(a, b);

export class Alarms {
  /** The keys of the page's own alarms that have been acknowledged here. */
  #accepted = new Set();
  #pending = new Map();

  constructor(link, notify) {
    Object.assign(this, { link, notify });
  }

  /** Puts each bed's alarms in order, ready to show, and returns them all. */
  review(ward) {
    const nowS = this.link.nowS;
    const all = [];
    for (const bed of ward.beds) {
      const silent = bed.alarms.filter((alarm) => alarm.name === "device_silent" && alarm.current);
      const own = bed.devices
        .filter((device) => device.id && device.fault && !ward.outage && !silent.some((a) => a.device === device.id))
        .map((device) => noData(device.id, device.fault, bed.alarms));
      bed.alarms = [...bed.alarms, ...own].map((a) => this.#dress(a, bed, nowS)).sort(byGravity);
      all.push(...bed.alarms);
    }
    if (ward.outage) all.push(this.#dress(noData("", ward.outage, all), { id: "", label: "" }, nowS));
    const byKey = new Map(all.map((alarm) => [alarm.key, alarm]));
    for (const key of this.#accepted) if (!byKey.has(key)) this.#accepted.delete(key);
    this.#confirm(byKey);
    for (const alarm of all) alarm.canAnswer = alarm.isNew && !this.#pending.has(alarm.key);
    return all.sort(byUrgency);
  }

  /** `action` is "acknowledge" or "silence". */
  answer(alarm, action) {
    if (alarm.own) {
      this.#accepted.add(alarm.key);
    } else if (alarm.canAnswer) {
      const { bed, device, name, run, seq } = alarm;
      this.link.send({ action, bed, device, name, run, seq });
      this.#pending.set(alarm.key, { alarm, action, sentMs: performance.now() });
    }
  }

  #dress(alarm, bed, nowS) {
    const key = `${bed.id}/${alarm.device}/${alarm.name}/${alarm.own ? "" : alarm.run}`;
    const state = this.#accepted.has(key) ? "acknowledged" : alarm.state;
    const priority = priorityOf(alarm);
    const isNew = alarm.current && state !== "acknowledged";
    const silencedS = Math.max(0, (alarm.silenced_until_s ?? nowS) - nowS);
    return {
      gravity: 0, since_s: null, ...alarm, key, state, priority, isNew, silencedS,
      bed: bed.id,
      bedLabel: bed.label,
      title: alarmInfo(alarm.name).title + (alarm.origin ? ` (from ${gatewayName(alarm.origin, bed.clash)})` : ""),
      mark: MARKS[priority],
      sounds: isNew && !silencedS,
    };
  }

  /** Only the gateway's own word counts: a broker can drop a command without saying so. */
  #confirm(byKey) {
    for (const [key, { alarm, action, sentMs }] of this.#pending) {
      const now = byKey.get(key);
      const isQuieter = now?.silenced_until_s > (alarm.silenced_until_s ?? -Infinity) + 0.1;
      if (!now || now.state === "acknowledged" || (action === "silence" && isQuieter)) {
        this.#pending.delete(key);
      } else if (performance.now() - sentMs > CONFIRM_MS) {
        this.#pending.delete(key);
        this.notify(`Not ${action}d: the gateway did not confirm it for ${alarm.title} at ` +
          `${alarm.bedLabel}. The broker may not let this monitor answer alarms.`);
      }
    }
  }
}

/** Losing the data must not quieten a high alarm that nobody has answered. */
function noData(device, cause, others) {
  const isGrave = others.some((a) => !a.current && a.priority === "high" && a.state !== "acknowledged");
  const priority = isGrave ? "high" : "medium";
  const kind = { name: "no_data", priority, category: "technical", state: "active" };
  return { ...kind, device, cause, current: true, own: true };
}
