// Joins the link to the two views, and runs what they share: header, footer, keys and sound.

import { Alarms, byUrgency } from "./alarms.js";
import { colour, showBanner } from "./banner.js";
import { BedView } from "./bed.js";
import { List, el, set, setText } from "./dom.js";
import { Link } from "./link.js";
import { clock, duration } from "./names.js";
import { Notes } from "./notes.js";
import { Sound } from "./sound.js";
import { Store } from "./store.js";
import { WardView } from "./ward.js";

const REFRESH_MS = 200;
const NOTICE_MS = 15_000;
const START_MS = 2500;

const $ = (id) => document.getElementById(id);
const byName = new Intl.Collator("en", { numeric: true }).compare;

const store = new Store();
const sound = new Sound();
const link = new Link(() => store.clear(), take);
const alarms = new Alarms(link, notify);
const notes = new Notes(link, notify);
const others = new List($("others"), bedButton);
let heard = null;
let view = null;
let beds = [];
let bannered = [];
let noticeTimer = 0;
let refreshedMs = 0;

function take(frame) {
  store.take(frame);
  heard = frame.ward ?? heard;
  notes.confirm(frame.noted);
  frame.notices.forEach(notify);
  // A hidden tab's timers are slowed, and its alarms must not be.
  if (performance.now() - refreshedMs > 2 * REFRESH_MS) refresh();
}

function notify(text) {
  setText($("notice"), text);
  $("notice").hidden = false;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => ($("notice").hidden = true), NOTICE_MS);
}

/** The ward as it may be shown now. */
function present() {
  const known = (heard?.beds ?? []).toSorted((a, b) => byName(a.id, b.id));
  if (link.isLive) {
    const outage = heard.connected ? null : "no connection to the broker";
    return { outage, beds: known.map((bed) => ({ ...bed })) };
  }
  const outage = "no connection to the monitor's server";
  const withdrawn = ([name, { unit }]) => [name, { unit, value: null, label: null }];
  return {
    outage,
    beds: known.map((bed) => ({
      ...bed,
      devices: bed.devices.map(({ id, signals }) => ({ id, signals, fault: outage })),
      vitals: Object.fromEntries(Object.entries(bed.vitals).map(withdrawn)),
      alarms: bed.alarms.map((alarm) => ({ ...alarm, current: false })),
    })),
  };
}

function refresh() {
  refreshedMs = performance.now();
  if (!heard && refreshedMs < START_MS) return;
  const ward = present();
  const all = alarms.review(ward);
  beds = ward.beds;
  view.update({ ...ward, review: heard?.review });
  sound.update(all.filter((alarm) => alarm.sounds));
  showHeader(all);
  const overflow = heard?.overflowed ? "There is more than this monitor can hold; some is not shown." : "";
  setText($("outage"), ward.outage ? `NO LIVE DATA: ${ward.outage}` : overflow);
  $("outage").hidden = !$("outage").textContent;
  others.update(link.bed === null ? [] : beds, (bed) => bed.id);
}

function showHeader(all) {
  const isWard = link.bed === null;
  const title = isWard ? "Ward" : (beds.find((bed) => bed.id === link.bed)?.label ?? link.bed);
  setText($("title"), title);
  const shown = all.filter((alarm) => isWard || alarm.bed === link.bed || !alarm.bed);
  const technical = shown.filter((alarm) => alarm.category === "technical");
  const physiological = shown.filter((alarm) => alarm.category !== "technical");
  showBanner($("physiological"), physiological, { withBed: isWard });
  showBanner($("technical"), technical, { withBed: isWard });
  bannered = shown.filter((a) => a.canAnswer && (a === physiological[0] || a === technical[0]));
  $("acknowledge").disabled = !bannered.length;

  const paused = sound.pausedS ? `Sound paused ${duration(sound.pausedS)}` : null;
  setText($("sound"), sound.isBlocked ? "Sound is OFF: press" : (paused ?? "Pause sound"));
  set($("sound"), { "data-quiet": sound.isBlocked || Boolean(paused) });
  setText($("clock"), clock.format());
  const tab = `${all[0]?.isNew ? `${all[0].mark} ${all[0].title} · ` : ""}${title} · vitalgate`;
  if (document.title !== tab) document.title = tab;
}

/** In a bed's view, the other beds' alarms still show. */
function bedButton({ id }) {
  const node = set(el("a.banner"), { href: `#${id}` });
  const update = ({ label, alarms }) => {
    const [first] = alarms.toSorted(byUrgency);
    setText(node, first ? `${first.mark} ${label}` : label);
    colour(node, first);
    set(node, { "aria-current": id === link.bed && "page", title: first?.title });
  };
  return { node, update };
}

function route() {
  const left = link.bed;
  link.bed = /^#([\w-]{1,64})$/.exec(location.hash)?.[1] ?? null;
  view?.close();
  view = link.bed === null ? new WardView(store) : new BedView(link.bed, { store, alarms, notes, link });
  document.querySelector("main").replaceChildren(view.node);
  $("back").hidden = link.bed === null;
  refresh();
  if (left) view.node.querySelector(`[data-bed="${left}"]`)?.focus();
}

function step(by) {
  const index = beds.findIndex((bed) => bed.id === link.bed);
  if (index >= 0) location.hash = beds.at((index + by) % beds.length).id;
}

function acknowledge() {
  if (bannered.length) alarms.answer(bannered[0], "acknowledge");
  refresh();
}

// The press that lets sound through must not also pause it.
function pressSound() {
  if (!sound.isBlocked) sound.togglePause();
}

const KEYS = new Map(Object.entries({
  a: acknowledge,
  p: pressSound,
  f: () => view.toggleFreeze?.(),
  n: () => view.beginNote?.(),
  escape: () => view.thaw?.() || (location.hash = ""),
  arrowleft: () => step(-1),
  arrowright: () => step(1),
}));

$("acknowledge").onclick = acknowledge;
$("sound").onclick = pressSound;
$("notice").onclick = () => ($("notice").hidden = true);
addEventListener("click", () => sound.unblock());
addEventListener("keyup", () => setTimeout(() => sound.unblock()));
addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (event.target.matches("input")) {
    if (event.key === "Escape") event.target.blur();
  } else if (KEYS.has(event.key.toLowerCase())) {
    event.preventDefault();
    KEYS.get(event.key.toLowerCase())();
  }
});
// All that flashes does so in step.
addEventListener("animationstart", ({ target }) => {
  for (const animation of target.getAnimations()) animation.startTime = 0;
});
addEventListener("hashchange", route);
document.addEventListener("visibilitychange", refresh);
route();
setInterval(refresh, REFRESH_MS);
requestAnimationFrame(function draw() {
  requestAnimationFrame(draw);
  view.draw(link.nowS);
});
