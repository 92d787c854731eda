// Notes on their way to a gateway's journal. Only the gateway's own word counts as recorded.

import { CONFIRM_MS } from "./alarms.js";

export const MAX_NOTE_CHARS = 200;

export class Notes {
  /** By id, those that no gateway has confirmed: `{id, bed, text, time_s, fault}`. */
  #unconfirmed = new Map();

  constructor(link, notify) {
    Object.assign(this, { link, notify });
  }

  send(bed, text) {
    const id = crypto.getRandomValues(new Uint32Array(2)).join("-");
    const note = { id, bed, text, time_s: this.link.nowS, isPending: true };
    this.#unconfirmed.set(id, note);
    this.link.send({ action: "note", bed, id, text });
    setTimeout(() => this.#unconfirmed.has(id) && this.#fail(note, "the gateway did not confirm it"), CONFIRM_MS);
  }

  /** A confirmation counts however late it comes. */
  confirm(noted) {
    for (const { id, fault } of noted) {
      const note = this.#unconfirmed.get(id);
      this.#unconfirmed.delete(id);
      if (note && fault) this.#fail(note, fault);
      else if (note?.fault) this.notify(`Note recorded after all: “${note.text}”`);
    }
  }

  /** The notes that the gateway has confirmed, and this page's own that it has not. */
  of(bed, confirmed) {
    // The confirmation itself may have been missed while the page had no connection.
    this.confirm(confirmed);
    return [...confirmed, ...[...this.#unconfirmed.values()].filter((note) => note.bed === bed)];
  }

  #fail(note, fault) {
    Object.assign(note, { fault, isPending: false });
    this.notify(`Note NOT recorded at ${note.bed}: ${fault}. “${note.text}”`);
  }
}
