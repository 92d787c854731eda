// Times as people read and write them.

const DAY_S = 86400;
const STEPS_S = [0.04, 0.2, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200];
const DAY = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" });
const ZONE = new Intl.DateTimeFormat("en-GB", { timeZoneName: "short" });

export function lasting(seconds) {
  if (seconds < 0.9995) return `${Math.round(1000 * seconds)} ms`;
  if (seconds < 59.5) return `${Number(seconds.toFixed(seconds < 10 ? 1 : 0))} s`;
  const [small, per, units] = seconds < 3599.5 ? [1, 60, ["min", "s"]]
    : seconds < 2 * DAY_S ? [60, 60, ["h", "min"]] : [3600, 24, ["d", "h"]];
  const count = Math.round(seconds / small);
  return `${Math.floor(count / per)} ${units[0]}${count % per ? ` ${count % per} ${units[1]}` : ""}`;
}

/** Times are shown in the browser's zone, or else by a file's own clock, or from its start. */
export class Clock {
  constructor({ is_journal: isJournal, is_zoned: isZoned, began_s: beganS }) {
    Object.assign(this, { isJournal, isZoned, beganS: beganS ?? 0, isDated: isJournal || beganS !== null });
  }

  zone(timeS) {
    if (!this.isZoned) return this.isDated ? "the file's clock" : "";
    const parts = ZONE.formatToParts(1000 * (this.beganS + timeS));
    return parts.find(({ type }) => type === "timeZoneName").value;
  }

  day(timeS) {
    return this.isDated ? DAY.format(1000 * this.#shown(timeS)).replace(",", "") : "";
  }

  time(timeS, decimals = 0) {
    const shownMs = Math.round(1000 * this.#shown(timeS));
    const text = new Date(Math.abs(shownMs)).toISOString().slice(11, decimals ? 20 + decimals : 19);
    if (this.isDated) return text;
    return `${shownMs < 0 ? "−" : ""}${Math.floor(Math.abs(shownMs) / 3.6e6)}${text.slice(2)}`;
  }

  full(timeS, decimals = 0) {
    const date = this.isDated ? new Date(Math.round(1000 * this.#shown(timeS))).toISOString().slice(0, 10) : "";
    return `${date} ${this.time(timeS, decimals)}`.trim();
  }

  /** A time of day is the one nearest to `nearS` within the span. NaN if `text` is no time. */
  parse(text, nearS, firstS, lastS) {
    const [, date, time] = /^(\d{4}-\d\d-\d\d)?[ T]*(\d+(?::\d\d?){0,2}(?:\.\d*)?)?$/.exec(text.trim()) ?? [];
    if (!time && !date) return NaN;
    const parts = (time ?? "0").split(":").map(Number);
    if (!this.isDated) return date ? NaN : parts.reduce((sum, part) => 60 * sum + part);
    const ofDayS = parts.reduce((sum, part, index) => sum + part * 60 ** (2 - index), 0);
    if (ofDayS > DAY_S) return NaN;
    if (date) return this.#meant(Date.parse(date) / 1000 + ofDayS);
    const today = Math.floor(this.#shown(nearS) / DAY_S);
    const cost = (timeS) => Math.abs(timeS - nearS) + 1e3 * Math.max(0, firstS - timeS, timeS - lastS);
    return [-1, 0, 1].map((n) => this.#meant((today + n) * DAY_S + ofDayS)).sort((a, b) => cost(a) - cost(b))[0];
  }

  /** Round times, at least `apartS` from each other, each as `{t, text}`. */
  ticks(fromS, toS, apartS) {
    const stepS = STEPS_S.find((step) => step >= apartS) ?? DAY_S * Math.ceil(apartS / DAY_S);
    const ticks = [];
    for (let n = Math.ceil(this.#shown(fromS) / stepS); n * stepS <= this.#shown(toS); n++) {
      const t = stepS < 3600 ? n * stepS - this.#shown(fromS) + fromS : this.#meant(n * stepS);
      const time = this.time(t, stepS < 0.1 ? 2 : stepS < 1 ? 1 : 0);
      const isMidnight = this.isDated && stepS >= 60 && (n * stepS) % DAY_S === 0;
      ticks.push({ t, text: isMidnight ? this.day(t) : stepS >= 60 && this.isDated ? time.slice(0, -3) : time });
    }
    return ticks;
  }

  /** For the page's address, where it must mean the same in every time zone. */
  write(timeS) {
    return this.isJournal ? new Date(Math.round(1000 * timeS)).toISOString() : String(Number(timeS.toFixed(3)));
  }

  /** It also takes what can be typed, and of several days the latest. */
  read(text, { first_s: firstS, last_s: lastS }) {
    if (/^-?[\d.]+$/.test(text)) return Number(text);
    const isZoned = this.isZoned && /^\d{4}-.*T.*(Z|[+-]\d\d:?\d\d)$/.test(text);
    return isZoned ? Date.parse(text) / 1000 - this.beganS : this.parse(text, lastS, firstS, lastS);
  }

  #shown(timeS) {
    const unixS = this.beganS + timeS;
    return unixS - (this.isZoned ? 60 * new Date(1000 * unixS).getTimezoneOffset() : 0);
  }

  #meant(shownS) {
    const guessS = 2 * shownS - this.#shown(shownS);
    return guessS + shownS - this.#shown(guessS);
  }
}
