// The recent waves, beats and trends. Times are seconds on the server's clock.

const KEEP_S = 22;
export const TREND_S = 3600;
const NO_RECALL = { episodes: [], notes: [], pressure: null };

export class Trace {
  blocks = [];
  /** For each of the latest frames, how long ago the trace had ended when that came. */
  #lags = [];
  #addedS = null;

  get latest() {
    return this.blocks.at(-1);
  }

  /** How far behind the present a sweep must stay, so as not to outrun the samples. */
  get lagS() {
    const sorted = this.#lags.toSorted((a, b) => a - b);
    return sorted[Math.floor((sorted.length - 1) * 0.9)] ?? this.#addedS - this.latest.end;
  }

  add(block, nowS) {
    block.end = block.t + block.rows / block.rate;
    const last = this.latest;
    block.joins = last !== undefined && Math.abs(block.t - last.end) < 0.5 / block.rate + 0.002;
    if (block.joins && nowS !== this.#addedS) this.#lags.push(nowS - block.t);
    this.#addedS = nowS;
    if (this.#lags.length > 30) this.#lags.shift();
    this.blocks.push(block);
    while (this.blocks.length > 1 && this.blocks[0].end < nowS - KEEP_S) this.blocks.shift();
  }

  /** Calls `visit(timeS, value)` for one channel; a gap comes as NaN. */
  each(channel, fromS, toS, visit) {
    const blocks = this.blocks;
    let index = blocks.length;
    while (index > 0 && blocks[index - 1].end > fromS) index--;
    for (; index < blocks.length && blocks[index].t <= toS; index++) {
      const { t, rate, rows, data, channels, joins } = blocks[index];
      if (!joins || channel >= channels.length) visit(t, NaN);
      if (channel >= channels.length) continue;
      const last = Math.min(rows - 1, Math.floor((toS - t) * rate));
      for (let row = Math.max(0, Math.ceil((fromS - t) * rate)); row <= last; row++) {
        visit(t + row / rate, data[row * channels.length + channel]);
      }
    }
  }
}

export class Store {
  /** By "bed/device/signal". */
  traces = new Map();
  /** By "bed/device/source". */
  beats = new Map();
  /** For each of the open bed's vitals, its value by second. */
  trends = new Map();
  /** The open bed's recent alarms, notes and blood pressure. */
  recall = NO_RECALL;
  averages = [];
  /** The waves of the alarm that was last asked for. */
  strip = null;
  /** Counts the times that all this was dropped. */
  turn = 0;
  #bed = null;

  clear() {
    for (const table of [this.traces, this.beats]) table.clear();
    this.#clearBed();
  }

  take(frame) {
    // For each new view the server starts again from what it has kept.
    if (frame.bed !== this.#bed) this.clear();
    this.#bed = frame.bed;
    for (const bed of frame.forget) this.#forget(bed);
    for (const key of ["recall", "averages", "strip"]) this[key] = frame[key] ?? this[key];
    for (const block of frame.blocks) {
      entry(this.traces, block.key, () => new Trace()).add(block, frame.now_s);
    }
    for (const beat of frame.beats) {
      const beats = entry(this.beats, beat.key, () => []);
      beats.push(beat);
      while (beats[0].t < beat.t - KEEP_S) beats.shift();
    }
    for (const [name, values] of Object.entries(frame.trends?.values ?? {})) {
      const trend = entry(this.trends, name, () => new Map());
      values.forEach((value, i) => value !== null && trend.set(frame.trends.first_s + i, value));
      for (const second of trend.keys()) {
        if (second > frame.now_s - TREND_S) break;
        trend.delete(second);
      }
    }
  }

  #clearBed() {
    this.trends.clear();
    Object.assign(this, { recall: NO_RECALL, averages: [], strip: null, turn: this.turn + 1 });
  }

  #forget(bed) {
    if (bed === this.#bed) this.#clearBed();
    for (const table of [this.traces, this.beats]) {
      for (const key of table.keys()) if (key.startsWith(`${bed}/`)) table.delete(key);
    }
  }
}

function entry(table, key, make) {
  if (!table.has(key)) table.set(key, make());
  return table.get(key);
}
