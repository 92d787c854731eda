// The page: the server's state, the address, and one painting of all the parts.

import { Clock, lasting } from "./clock.js";
import { Feed, ask } from "./data.js";
import { el, set, setText } from "./dom.js";
import { Events } from "./events.js";
import { Tools, byId } from "./tools.js";
import { Around, Overview } from "./trends.js";
import { Values } from "./values.js";
import { View } from "./view.js";
import { Waves } from "./waves.js";

const [EAGER_POLL_MS, POLL_MS, ADDRESS_MS] = [300, 1500, 300];
const LIVE_S = 30;

const view = new View(changed);
const overview = new Overview(byId("overview"), view);
const waves = new Waves(byId("waves"), byId("signals").querySelector("ul"), view);
const around = new Around(byId("around"), view);
const values = new Values(byId("values"), view, around.chosen);
const events = new Events(byId("events"), view);
const tools = new Tools(view, waves, events, (error) => report("tools", error));

const problems = { server: null, tools: null };
let state = null;
let frameRequest = null;
let addressTimer = null;
/** Until the index has reached the bed and time that the address names. */
let isAddressDue = true;

function report(source, error) {
  problems[source] = error?.message;
  const text = problems.server ?? problems.tools ?? (state?.fault && `The indexing has stopped: ${state.fault}`);
  setText(byId("problem"), text ?? "");
  byId("problem").hidden = !text;
  if (!problems.server) changed(false);
}

function changed(isJump) {
  if (!view.bed) return;
  if (isJump) writeAddress("pushState");
  set(document.body, { "aria-busy": "true" });
  frameRequest ??= requestAnimationFrame(paint);
}

function paint() {
  frameRequest = null;
  if (!view.bed) return;
  waves.layOut();
  for (const part of [waves, overview, around, values, events, tools]) part.paint();
  set(document.body, { "aria-busy": String(Feed.pending > 0 || view.isIndexing || frameRequest !== null) });
  addressTimer ??= setTimeout(() => writeAddress("replaceState"), ADDRESS_MS);
}

/** Two gateways may have recorded a bed of one name. */
const keyOf = (bed) => (state.beds.some((other) => other.id !== bed.id && other.name === bed.name) ? `${bed.gateway}/${bed.name}` : bed.name);

function writeAddress(method) {
  clearTimeout(addressTimer);
  addressTimer = null;
  if (!view.bed || isAddressDue) return;
  const hash = `#${[
    state.is_journal && `bed=${encodeURIComponent(keyOf(view.bed))}`,
    `t=${view.isFollowing ? "live" : view.clock.write(view.momentS)}`,
    !view.isPaper && `span=${Number(view.spanS.toFixed(2))}`,
  ].filter(Boolean).join("&")}`;
  if (hash !== location.hash) history[method](null, "", hash);
}

/** A bed or a time that is not recorded is never replaced by another in silence. */
function readAddress() {
  const wanted = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B"));
  const name = wanted.get("bed");
  const bed = name ? state.beds.find((one) => [one.name, keyOf(one)].includes(name)) : state.beds[0];
  const moment = wanted.get("t") || "live";
  const timeS = view.clock.read(moment, bed ?? {});
  const isUnread = Number.isNaN(timeS) && moment !== "live";
  const isBeyond = bed && (timeS < bed.first_s - LIVE_S || timeS > bed.last_s + LIVE_S);
  isAddressDue = !bed || (view.isIndexing && (isBeyond || Number.isNaN(timeS)));
  const fault = !bed ? name && `There is no bed “${name}” here.`
    : isUnread ? `The address has “${moment}”, which is no time.`
    : isBeyond && `Nothing was recorded at ${moment}. This is the nearest time.`;
  report("tools", fault && !view.isIndexing ? new Error(fault) : null);
  open(bed);
  if (!bed) return;
  waves.layOut();
  const spanS = Number(wanted.get("span")) > 0 ? Number(wanted.get("span")) : null;
  view.show(Math.abs(timeS) < 1e10 ? timeS : bed.first_s + (spanS ?? view.paperS) / 2, spanS);
  if (moment === "live" && !view.isIndexing && isLive()) view.isFollowing = true;
}

const isLive = () => state.is_journal && Boolean(view.bed) && Math.abs(state.now_s - view.bed.last_s) < LIVE_S;

function open(bed) {
  const isNew = bed?.id !== view.bed?.id;
  // The same object as before spares every row a painting.
  if (JSON.stringify(bed) !== JSON.stringify(view.bed)) view.bed = bed ?? null;
  if (isNew) {
    for (const part of [overview.feed, waves.feed, around.feed, values.feed, events]) part.clear();
    for (const stack of [overview, waves, around]) stack.rows.close();
    Object.assign(view, { selection: null, calipers: null });
  }
  if (bed) around.chooseUsual();
  showHeader();
}

function showHeader() {
  const { bed, clock } = view;
  const titleOf = (one) => [one.label, keyOf(one)].filter(Boolean).join(" · ");
  const title = state.is_journal && bed ? titleOf(bed) : state.title;
  const menu = byId("bed");
  menu.hidden = state.beds.length < (bed ? 2 : 1);
  if (menu.length !== state.beds.length) menu.replaceChildren(...state.beds.map((one) => set(el("option", titleOf(one)), { value: keyOf(one) })));
  if (document.activeElement !== menu) menu.selectedIndex = state.beds.findIndex(({ id }) => id === bed?.id);
  setText(byId("title"), title);
  document.title = `${title} · vitalgate review`;
  const when = (timeS) => `${clock.day(timeS).slice(0, 3)} ${clock.full(timeS).slice(0, -3)}`;
  const until = () => (view.wholeS < 43200 ? clock.time(bed.last_s).slice(0, -3) : when(bed.last_s));
  const span = bed && [clock.isDated && `${when(bed.first_s)} to ${until()}`, clock.zone(bed.last_s), lasting(view.wholeS)];
  setText(byId("whole"), span ? span.filter(Boolean).join(" · ") : view.isIndexing || state.beds.length ? "" : "Nothing has been recorded yet.");
  byId("live").hidden = !isLive() && !view.isFollowing;
  setText(set(byId("live"), { "data-stale": !isLive() }), isLive() ? "● Live" : "Not recording");
  document.querySelector("main").hidden = !bed;
}

function take(next) {
  const isAnew = next.edition !== state?.edition;
  state = next;
  view.clock = new Clock(state);
  view.isIndexing = state.progress !== null;
  if (isAnew) {
    waves.bandsHz = state.bands_hz;
    isAddressDue = true;
    open(null);
  }
  byId("progress").hidden = !view.isIndexing;
  setText(byId("progress").firstChild, `${state.is_journal ? "Indexing" : "Analysing"}: ${Math.floor(100 * state.progress)} %`);
  byId("progress").lastChild.value = state.progress ?? 1;
  const remarks = byId("remarks");
  if (remarks.textContent !== state.remarks.join("")) remarks.replaceChildren(...state.remarks.map((text) => el("li", text)));
  if (isAddressDue) readAddress();
  else open(state.beds.find(({ id }) => id === view.bed?.id));
}

async function poll() {
  try {
    take(await ask("state"));
    report("server", null);
  } catch (error) {
    report("server", error);
  }
  setTimeout(poll, view.bed ? POLL_MS : EAGER_POLL_MS);
}

// After a failure nothing is asked again until the next poll has been answered.
Feed.onChange = (error) => (error ? report("server", error) : problems.server || changed(false));
// Whoever moves while the index grows is not taken back to the address.
for (const type of ["pointerdown", "wheel", "keydown"]) {
  document.addEventListener(type, () => (isAddressDue &&= !view.bed), { capture: true, passive: true });
}
window.onhashchange = () => state && readAddress();
byId("bed").onchange = ({ target }) => {
  const bed = state.beds[target.selectedIndex];
  const isThere = view.bed && view.momentS >= bed.first_s && view.momentS <= bed.last_s;
  const rest = isThere ? location.hash.replace(/^#bed=[^&]*/, "") : "";
  location.hash = `#bed=${encodeURIComponent(target.value)}${rest}`;
  target.blur();
};
poll();
