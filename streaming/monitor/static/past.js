// Twenty seconds that are not live, laid over the sweeps: frozen waves, or those around an alarm.

import { priorityOf } from "./alarms.js";
import { List, el, set, setText } from "./dom.js";
import { chooseGain } from "./gain.js";
import { moment, signalInfo, signalOrder, words } from "./names.js";
import { titleOf } from "./recent.js";
import { Trace } from "./store.js";
import { Strip } from "./strip.js";

const FROZEN_S = 20;
const ROWS_S = [20, 10, 5, 4];
const LEAST_PX_PER_S = 70;
/** A screen that was left like this must not go on hiding the live waves. */
const RETURN_S = 180;

const signalOf = (key) => key.split("/").at(-1);

/** A pleth's steep edge rises, as in its sweep. */
function upright(blocks, channel, info) {
  if (!info.pulse) return blocks;
  const trace = new Trace();
  for (const block of blocks) trace.add({ ...block }, block.t);
  const { sign = 1 } = chooseGain(trace, channel, -Infinity, Infinity, info, null) ?? {};
  return blocks.map((block) => ({ ...block, data: block.data.map((value) => sign * value) }));
}

/** Each wave of a clip, in the channel that its lane shows. */
function wavesOf({ blocks, beats }, lanes) {
  const keys = [...new Set(blocks.map(({ key }) => key))];
  return keys.sort((a, b) => signalOrder(signalOf(a), signalOf(b))).map((key) => {
    const [signal, own] = [signalOf(key), blocks.filter((block) => block.key === key)];
    const [info, { channels, unit }] = [signalInfo(signal), own.at(-1)];
    const lane = [...lanes].find(({ wave }) => wave.key.endsWith(`/${key}`));
    const channel = (lane?.sweep.channel ?? 0) % channels.length;
    return {
      key, channel,
      hue: info.hue,
      title: lane?.name.textContent ?? `${info.title} ${words(channels[channel])}`,
      // Only an adult's ECG is of a size for the paper.
      unit: info.hue === "ecg" ? unit : "",
      blocks: upright(own, channel, info),
      beats: beats.filter((beat) => beat.key === key.replace(/[^/]*$/, info.beats)),
    };
  });
}

function stripRow() {
  const strip = new Strip();
  const node = el("div.strip", strip.node);
  const update = (shown) => {
    set(node, { "data-hue": shown.hue, "data-first": shown.isFirst });
    strip.show(shown);
  };
  return { node, update, close: () => strip.close() };
}

export class PastView {
  #shown = null;
  #drawn = [];

  constructor(bed, store, link) {
    Object.assign(this, { bed, store, link });
    this.title = el("span.banner");
    this.detail = el("span.detail");
    this.review = set(el("a.button", "Open in review"), { target: "_blank" });
    this.empty = el("p.missing");
    this.strips = new List(el("div.strips"), stripRow);
    const back = el("button", "Back to live");
    back.onclick = () => this.close();
    const head = el("div.head", this.title, this.detail, this.review, back);
    this.node = set(el("div.past", head, this.empty, this.strips.node), { hidden: "" });
  }

  get isOpen() {
    return this.#shown !== null;
  }

  get episodeId() {
    return this.#shown?.episode?.id ?? null;
  }

  freeze(lanes) {
    const toS = this.link.nowS;
    const copy = (table) => [...table].flatMap(([key, items]) =>
      (items.blocks ?? items).map((item) => ({ ...item, key: key.slice(this.bed.length + 1) })));
    const clip = { blocks: copy(this.store.traces), beats: copy(this.store.beats) };
    this.#open({ clip, spanS: [toS - FROZEN_S, toS] }, "Frozen", `at ${moment(this.link.dateOf(toS))}`);
    this.update(lanes);
    // What made someone freeze is at the end.
    const rows = [...this.strips.node.children];
    rows.findLast((row) => row.dataset.hue === rows[0].dataset.hue)?.scrollIntoView({ block: "nearest" });
  }

  showAlarm(episode) {
    const detail = [`at ${moment(this.link.dateOf(episode.time_s))}`, episode.cause].filter(Boolean).join(" · ");
    this.#open({ episode, spanS: episode.span_s }, titleOf(episode), detail);
  }

  /** `review` is the address of a review server for this bed's journal, if there is one. */
  update(lanes, review) {
    const shown = this.#shown;
    if (!shown) return;
    if (shown.turn !== this.store.turn || this.link.nowS - shown.openedS > RETURN_S) return this.close();
    const { episode } = shown;
    const clip = shown.clip ?? (this.store.strip?.id === episode.id ? this.store.strip : null);
    this.review.hidden = !(review && episode);
    if (review && episode) set(this.review, { href: `${review}#bed=${this.bed}&t=${episode.unix_s.toFixed(1)}` });
    const widthPx = this.strips.node.clientWidth;
    const rowS = ROWS_S.find((seconds) => widthPx / seconds >= LEAST_PX_PER_S) ?? ROWS_S.at(-1);
    if (clip === this.#drawn[0] && rowS === this.#drawn[1]) return;
    this.#drawn = [clip, rowS];
    const waves = clip ? wavesOf(clip, lanes) : [];
    setText(this.empty, clip && !waves.length ? "The monitor received no waves at that time." : "");
    this.strips.update(this.#rows(waves, rowS));
  }

  close() {
    this.#shown = this.link.strip = null;
    this.node.hidden = true;
    this.strips.close();
  }

  #open(shown, title, detail) {
    this.#shown = { ...shown, turn: this.store.turn, openedS: this.link.nowS };
    this.#drawn = [];
    this.link.strip = this.episodeId;
    setText(this.title, title);
    set(this.title, { "data-priority": shown.episode && priorityOf(shown.episode) });
    setText(this.detail, `Not live · ${detail}`);
    this.review.hidden = true;
    this.node.hidden = false;
    this.node.scrollIntoView({ block: "nearest" });
  }

  /** As on paper, the span runs on in the next row. The first two waves stay together. */
  #rows(waves, rowS) {
    const { episode, spanS: [firstS, lastS] } = this.#shown;
    const starts = Array.from({ length: Math.round((lastS - firstS) / rowS) }, (_, row) => firstS + row * rowS);
    const marks = episode ? [{ t: episode.time_s, text: "Alarm" }] : [];
    return [waves.slice(0, 2), ...waves.slice(2).map((wave) => [wave])].flatMap((group) =>
      starts.flatMap((fromS, row) => group.map((wave, index) => ({
        ...wave, fromS,
        key: `${wave.key} ${row}`,
        toS: fromS + rowS,
        sizedS: [firstS, lastS],
        title: index ? wave.title : `${moment(this.link.dateOf(fromS))}   ${wave.title}`,
        marks: index ? marks.map(({ t }) => ({ t, text: "" })) : marks,
        isFirst: !index,
      }))));
  }
}
