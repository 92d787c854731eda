// A bed's recent alarms and notes, newest first, under the field for a new note.

import { MARKS, priorityOf } from "./alarms.js";
import { List, el, set, setText } from "./dom.js";
import { alarmInfo, duration, moment } from "./names.js";
import { MAX_NOTE_CHARS } from "./notes.js";

export const titleOf = (episode) => `${MARKS[priorityOf(episode)]} ${alarmInfo(episode.name).title}`;

/** A fault of the gateway is an alarm of each of its devices. */
const isEcho = (episode, last) =>
  episode.name === last?.name && episode.cause === last.cause && Math.abs(episode.time_s - last.time_s) < 1;

function episodeRow(episode, link, open) {
  const lasted = el("span.lasted");
  const button = el("button", el("time", moment(link.dateOf(episode.time_s))), el("span.title", titleOf(episode)), lasted);
  set(button, { "data-priority": priorityOf(episode), "data-episode": episode.name, title: "Show its waves" });
  button.onclick = () => open(episode);
  const update = ({ time_s, ended_s, isOpen }) => {
    setText(lasted, ended_s === null ? "" : duration(ended_s - time_s));
    set(button, { "aria-pressed": String(isOpen) });
  };
  return { node: el("li", button), update };
}

function noteRow(note, link) {
  const [time, text, state] = [el("time"), el("span.text"), el("span.state")];
  const node = el("li.note", time, el("span", text, state));
  let shownS = null;
  const update = ({ time_s, text: words, fault, isPending }) => {
    if (time_s !== shownS) setText(time, moment(link.dateOf((shownS = time_s))));
    setText(text, words ?? "");
    setText(state, fault ? ` Not recorded: ${fault}` : isPending ? " Sending…" : "");
    set(node, { "data-fault": Boolean(fault) });
  };
  return { node, update };
}

export class RecentPanel {
  /** `open(episode)` shows an alarm's waves. */
  constructor(bed, notes, link, open) {
    Object.assign(this, { bed, notes });
    this.rows = new List(el("ul.recent"), (row) => (row.span_s ? episodeRow : noteRow)(row, link, open));
    this.input = set(el("input"), {
      maxlength: MAX_NOTE_CHARS,
      placeholder: "Note, such as “drug given”",
      "aria-label": `A note for the journal, of up to ${MAX_NOTE_CHARS} characters`,
      "aria-keyshortcuts": "N",
      enterkeyhint: "send",
    });
    const form = el("form.noting", this.input, el("button", "Add"));
    form.onsubmit = (event) => {
      event.preventDefault();
      const text = this.input.value.trim();
      if (text) notes.send(bed, text);
      // The keys answer alarms again.
      this.input.value = "";
      this.input.blur();
    };
    this.node = el("section.panel", el("h2", "Recent alarms and notes"), this.rows.node, form);
  }

  update({ episodes, notes }, openId) {
    const rows = [
      ...episodes.filter((episode, index) => !isEcho(episode, episodes[index - 1])).map((episode) => ({ ...episode, key: episode.id, isOpen: episode.id === openId })),
      ...this.notes.of(this.bed, notes).map((note) => ({ ...note, key: `note ${note.id || note.time_s}` })),
    ];
    this.rows.update(rows.sort((a, b) => b.time_s - a.time_s));
  }
}
